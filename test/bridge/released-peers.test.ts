// A peer of an earlier release must read what this build writes by default, and the other way round.
//
// Each file in test/fixtures/releases is made in a built checkout of its commit:
//
//   echo "export * from './dist/index.js'; export * from './dist/bridge/index.js';" |
//     npx esbuild --bundle --format=esm --packages=external | gzip -9n
import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import * as main from 'broadcast-center';
import * as bridges from 'broadcast-center/bridge';
import { describe, expect, it, onTestFinished } from 'vitest';
import { AutoSaved, Closed, Saved } from '../messages.js';
import { root } from '../programs.js';
import { portPair } from './support.js';

/** It is unpacked where it finds the package's dependencies. */
function load(commit) {
  const folder = join(root, 'node_modules/.cache/releases');
  const file = join(folder, `${commit}.mjs`);
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(file, gunzipSync(fs.readFileSync(join(root, `test/fixtures/releases/${commit}.js.gz`))));
  return import(pathToFileURL(file).href);
}

const [current, released] = [{ ...main, ...bridges }, await load('3860ceb')];

class Failure extends Error {
  status = 500;
}
const types = { saved: Saved, closed: Closed, failure: Failure, text: String };

const rich = () => ({
  values: [1, 'é<', null, undefined, NaN, 5n, new Date(0), /a/g, new Map([[1, new Set([2])]]), new Closed()],
  bytes: [Uint16Array.of(1, 2, 3).subarray(1), Buffer.from('abc')],
  errors: [new TypeError('outer', { cause: new Error('inner', { cause: new Headers() }) }), new Failure('listed')],
});

function expectRich({ values, bytes, errors }) {
  expect(values).toStrictEqual(rich().values);
  expect(bytes.map((view) => [...view])).toEqual([
    [2, 3],
    [97, 98, 99],
  ]);
  expect(errors).toMatchObject([
    { name: 'TypeError', message: 'outer' },
    { message: 'listed', status: 500 },
  ]);
}

function textTransports() {
  const receivers = [];
  const send = async ({ text }) => receivers.forEach(({ receive }) => setImmediate(receive, text));
  return [0, 1].map(() => ({ reach: 'all', open: (receiver) => (receivers.push(receiver), { send, close() {} }) }));
}

describe.each([
  ['this build', 'the release', current, released],
  ['the release', 'this build', released, current],
])('from %s to %s', (_from, _to, near, far) => {
  function centerOf({ BroadcastCenter }) {
    const errors = [];
    onTestFinished(() => expect(errors.filter(({ name }) => name !== 'RangeError')).toEqual([]));
    return new BroadcastCenter({ onError: (error) => errors.push(error) });
  }

  function answer(channel) {
    channel.on(Saved, ({ path }, { reply, flow }) => reply(new Saved([path, flow.data])));
    channel.on(Failure, ({ message, status }, { reply }) => reply(`${message} ${status}`));
    channel.on(Closed, () => Promise.reject(new RangeError('no', { cause: 1 })));
  }

  async function expectAnswers(channel, { request }) {
    const { path } = await request(channel, new AutoSaved(rich()), { flow: { data: rich() } });
    path.forEach(expectRich);
    expect(await request(channel, new Failure('whole'))).toBe('whole 500');
    await expect(request(channel, new Closed())).rejects.toMatchObject({ name: 'RangeError', message: 'no' });
  }

  it.each(['text', 'a MessagePort'])('messages, replies and errors cross a bridge over %s', async (way) => {
    const [here, there] = [near, far].map((build) => centerOf(build).defaultChannel);
    const ports = portPair();
    const [first, second] =
      way === 'text' ? textTransports() : [near, far].map((build, at) => build.messagePortTransport(ports[at]));
    answer(there);
    await near.bridge(here, first, { types });
    await far.bridge(there, second, { types });
    await expectAnswers(here, near);
  });

  it('a host and its guest ask each other', async () => {
    const host = centerOf(near).createPrivateChannel({}, 'plugins', 'host');
    const [first, second] = portPair();
    near.servePort(host.invite({ send: [Object], receive: [Object] }), first, { types });
    const guest = await far.connectPort(second, { types });
    const subscription = guest.on(String, () => {}, { runOn: 'mailbox' });
    const controller = new AbortController();
    answer({ on: (type, handler) => host.on(type, handler, { signal: controller.signal }) });
    await expectAnswers(guest, far);
    controller.abort();
    answer(guest);
    expect((await guest.broadcastAsync('subscribed')).delivered).toBe(1);
    await expectAnswers(host, near);
    expect(subscription.active).toBe(true);
  });
});
