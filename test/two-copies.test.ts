import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as host from 'broadcast-center';
import { bridge, messagePortTransport, servePort } from 'broadcast-center/bridge';
import { createEmitter } from 'broadcast-center/emitter';
import { reclaimUnderLoad } from 'broadcast-center/node';
import { buildSync } from 'esbuild';
import { describe, expect, it, vi } from 'vitest';
import { root } from './programs.js';

/** Loads a bundle of these entries, as a plugin that brings its own copy would. */
function loadCopy(...entries) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'copy-'));
  const stdin = { contents: entries.map((entry) => `export * from '${entry}';`).join(''), resolveDir: root };
  buildSync({ stdin, bundle: true, minify: true, platform: 'node', outfile: join(folder, 'copy.cjs') });
  const copy = createRequire(import.meta.url)(join(folder, 'copy.cjs'));
  fs.rmSync(folder, { recursive: true });
  return copy;
}

const bundled = loadCopy('broadcast-center', 'broadcast-center/emitter');
// The build shortens internal names, and each version differently. The source stands for such another version.
const otherVersion = loadCopy('./lib/index.ts', './lib/emitter/index.ts');
const built = { ...host, createEmitter };

const twoCopies = /Another copy of broadcast-center/;
const fail = () => {
  throw new Error('failed');
};

describe.each([
  ['a bundled copy', built, bundled],
  ['another version', built, otherVersion],
  ['the built package, with another version as host', otherVersion, built],
])('a plugin with %s', (_name, ours, theirs) => {
  function setUp(grants = { send: [Object], receive: [Object] }) {
    const center = new ours.BroadcastCenter({ onError() {} });
    const owner = center.createPrivateChannel({}, 'plugins');
    return { center, owner, port: owner.invite(grants) };
  }

  it('is a copy', () => expect(theirs.BroadcastCenter).not.toBe(ours.BroadcastCenter));

  it('has its declarations found, with their options, defaults and producers', () => {
    const calls = [];
    @theirs.Listener({ channelId: 'plugins' })
    class Plugin {
      @theirs.OnMessage('text') late() {
        calls.push('late');
      }
      @theirs.OnMessage('text', { priority: 1, once: true }) #early() {
        calls.push('early');
      }
      @theirs.Produces(Number) version() {
        return this.#early && 2;
      }
    }
    const { owner, port } = setUp();
    port.addSubscriber(new Plugin(), { weak: false });
    owner.broadcast({ type: 'text' });
    owner.broadcast({ type: 'text' });
    owner.on(Number, (n) => calls.push(n));
    expect(calls).toEqual(['early', 'late', 'late', 2]);
  });

  it("extends a host's class, in the order declared, even after that was used", () => {
    const calls = [];
    class Base {
      first = () => calls.push('first');
    }
    class Plugin extends Base {
      second = () => calls.push('second');
    }
    ours.declareHandlers(Base, { first: String });
    const center = new ours.BroadcastCenter();
    center.addSubscriber(new Plugin()).unsubscribe();
    theirs.declareHandlers(Plugin, { second: String });
    center.defaultChannel.addSubscriber(new Plugin(), { weak: false });
    center.broadcast('x');
    expect(calls).toEqual(['first', 'second']);
  });

  it('hears system messages, which are instances of its own classes', () => {
    const { center, owner, port } = setUp({});
    const heard = [];
    const listener = theirs.declareHandlers({ hear: (message) => heard.push(message) }, { hear: theirs.Unhandled });
    center.defaultChannel.addSubscriber(listener, { weak: false });
    center.on(theirs.HandlerFailed, listener.hear);
    owner.on(theirs.PortRefused, listener.hear);
    center.on(String, fail);
    center.broadcast('x');
    center.broadcast(1);
    expect(() => port.broadcast(1)).toThrow(theirs.PermissionError);
    const classes = ['HandlerFailed', 'Unhandled', 'PortRefused'];
    expect(heard.map((message) => classes.filter((name) => message instanceof theirs[name]))).toEqual(
      classes.map((name) => [name]),
    );
  });

  it('can neither send nor receive a system message through its port', () => {
    const { port } = setUp();
    expect(() => port.broadcast(new theirs.HandlerFailed(1, 2, 3))).toThrow(ours.PermissionError);
    expect(() => port.on(theirs.HandlerFailed, () => {})).toThrow(ours.PermissionError);
  });

  it('tells errors apart by its own classes', () => {
    class Mine extends theirs.LimitError {}
    const classes = { Error, Mine, ...theirs };
    const classesOf = (value) =>
      ['Error', 'BroadcastError', 'LimitError', 'TimeoutError', 'Mine'].filter(
        (name) => value instanceof classes[name],
      );
    expect(classesOf(new ours.LimitError(''))).toEqual(['Error', 'BroadcastError', 'LimitError']);
    expect(new Mine('')).toBeInstanceOf(ours.LimitError);
    expect(classesOf(Object.assign(new Error(), { name: 'LimitError', code: 'ERR_LIMIT' }))).toEqual(['Error']);
    expect([null, undefined, 1, 'text', Object.create(null)].flatMap(classesOf)).toEqual([]);
  });

  it.each([{}, { to: ['id'] }])('routes errors that are messages by class, with %o', (options) => {
    const channel = new ours.BroadcastCenter().defaultChannel;
    const heard = [];
    const listener = { base: () => heard.push('base'), exact: () => heard.push('exact') };
    theirs.declareHandlers(listener, { base: theirs.BroadcastError, exact: { type: theirs.LimitError, exact: true } });
    channel.addSubscriber(listener, { id: 'id', weak: false });
    for (const error of [new ours.LimitError(''), new theirs.LimitError(''), new theirs.TimeoutError(''), new Error()])
      channel.broadcast(error, options);
    expect(heard).toEqual(['base', 'exact', 'base', 'exact', 'base']);
  });

  it('makes an emitter of its port, with symbols as names too', () => {
    const { owner, port } = setUp();
    const [name, listener] = [Symbol('name'), vi.fn()];
    theirs.createEmitter(port).on(name, listener).on('text', listener);
    ours.createEmitter(owner).emit(name, 1);
    ours.createEmitter(owner).emit('text', 2);
    expect(listener.mock.calls).toEqual([[1], [2]]);
  });

  it('is told of the two copies by each helper that cannot work', async () => {
    const { center, owner, port } = setUp();
    let context;
    const subscription = port.on(Number, (_, given) => void (context = given));
    owner.broadcast(1);
    const calls = [
      ...[owner, port, context, owner.to('a')].map((channel) => () => theirs.request(channel, 1)),
      ...[port, center.match('*'), ours.subscriberOf(port)].map((channel) => () => theirs.waitFor(channel, Number)),
      () => theirs.collect(port, 1),
      () => theirs.messages(port, Number),
      () => theirs.schedule(port, 1, { delay: 1 }),
      () => theirs.publisherOf(port),
      () => theirs.publisherOf(new theirs.BroadcastCenter().defaultChannel, context),
      () => theirs.subscriberOf(port),
      () => theirs.savePoint(subscription),
      () => theirs.latest(1, () => {})(1, context),
      () => new theirs.StateMachine(port, { states: ['a'] }),
    ];
    for (const call of calls) await expect((async () => call())()).rejects.toThrow(twoCopies);
  });
});

it('the other entries tell of the two copies too', async () => {
  const center = new bundled.BroadcastCenter();
  const owner = center.createPrivateChannel({}, 'plugins');
  const { port1 } = new MessageChannel();
  const calls = [
    () => reclaimUnderLoad(center),
    () => bridge(center.defaultChannel, messagePortTransport(port1), { types: ['a'] }),
    () => bridge(owner, messagePortTransport(port1), { types: ['a'] }),
    () => servePort(owner.invite(), port1, { types: ['a'] }),
  ];
  for (const call of calls) await expect((async () => call())()).rejects.toThrow(twoCopies);
  port1.close();
});

it('an ordinary wrong argument is not blamed on a copy', async () => {
  const error = await host.request(new host.BroadcastCenter(), 1).catch((error) => error);
  expect(error.message).toMatch(/^Expected channel.*BroadcastCenter\.$/);
});

it('all copies have one shared center, which the first call configures', async () => {
  const onError = vi.fn();
  const center = otherVersion.getBroadcastCenter({ concurrency: 2, onError });
  expect(host.getBroadcastCenter({ concurrency: 2, onError() {} })).toBe(center);
  expect(bundled.getBroadcastCenter()).toBeInstanceOf(bundled.BroadcastCenter);
  expect(() => host.getBroadcastCenter({ concurrency: 3 })).toThrow('with concurrency: 2');
  expect(() => host.getBroadcastCenter({ onCollected() {} })).toThrow('with onCollected: undefined');
  center.on(String, fail);
  center.broadcast('x');
  expect(onError).toHaveBeenCalledOnce();
  await bundled.shutdown();
  expect(center.inspect().pool.accepting).toBe(false);
});

it('the copies share nothing else', () => {
  const shared = Object.getOwnPropertySymbols(globalThis).map(({ description }) => description);
  expect(shared.filter((name) => name.startsWith('broadcast-center')).sort()).toEqual([
    'broadcast-center.center.1',
    'broadcast-center.declarations.1',
    'broadcast-center.symbol-types.1',
  ]);
});
