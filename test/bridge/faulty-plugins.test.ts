import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import * as bus from 'broadcast-center';
import { bridge, messagePortTransport, servePort } from 'broadcast-center/bridge';
import { describe, expect, it, onTestFinished } from 'vitest';
import { settle, times } from '../support.js';
import { node, portPair } from './support.js';

const { BroadcastCenter, PortRefused, request, TimeoutError, TransportError, waitFor } = bus;

const plugin = new URL('../fixtures/plugins/faulty.js', import.meta.url);
const types = { text: String, number: Number, bytes: 'bytes' };
const bug = { constructor: TypeError, message: 'plugin bug', code: 'E_BUG', cause: 'a typo' };

function startWorker() {
  const worker = new Worker(plugin);
  onTestFinished(() => worker.terminate());
  return worker;
}

function startChild(serialization) {
  const child = fork(plugin, { serialization, stdio: 'ignore', execArgv: [] });
  onTestFinished(() => void child.kill());
  return child;
}

const starters = {
  'a worker': startWorker,
  'a child process': () => startChild('json'),
  'a child process with advanced serialization': () => startChild('advanced'),
};

function serve(endpoint, grants?) {
  const failures = [];
  const center = new BroadcastCenter({ onError: (error, { subscriberId }) => failures.push({ error, subscriberId }) });
  const host = center.createPrivateChannel({}, 'plugins', 'host');
  const port = host.invite({ id: 'plugin', send: [Object], receive: [Object], ...grants });
  const { closed } = servePort(port, endpoint, { types });
  return { host, closed, failures, members: () => host.inspect().subscribers.map(({ id }) => id) };
}

async function serveWhenReady(endpoint, grants?) {
  const served = serve(endpoint, grants);
  await waitFor(served.host, String);
  return served;
}

describe.each(Object.keys(starters))('a plugin in %s', (place) => {
  it('exchanges binary data, and ends by itself when it is revoked', async () => {
    const endpoint = starters[place]();
    const { host, failures } = await serveWhenReady(endpoint);
    expect((await request(host, { type: 'bytes', bytes: Buffer.from('abc') })).bytes).toStrictEqual(Buffer.from('cba'));
    const large = await host.broadcastAsync({ type: 'bytes', bytes: new Uint8Array(800_000) });
    expect(large.errors.map(({ name }) => name)).toEqual(place === 'a child process' ? ['EnvelopeError'] : []);
    host.revoke('plugin');
    expect([(await once(endpoint, 'exit'))[0], failures.length]).toEqual([0, large.failed]);
  });

  it("shows the host its handler's error whole, after a job and after a broadcast", async () => {
    const { host, failures } = await serveWhenReady(starters[place]());
    host.broadcast('fail');
    await host.broadcastAsync('fail');
    const error = { ...bug, stack: expect.stringContaining('faulty.js') };
    expect(failures).toMatchObject(Array(2).fill({ error, subscriberId: 'plugin' }));
  });

  it.each(['crash', 'reject'])('ends its own port on a %s, and is reported', async (order) => {
    const { host, closed, failures, members } = await serveWhenReady(starters[place]());
    const texts = [];
    host.on(String, (text) => texts.push(text));
    host.broadcast(order, { to: ['plugin'] });
    await closed;
    const error =
      place === 'a worker' ? bug : { constructor: TransportError, message: expect.stringContaining('code 1') };
    await expect.poll(() => failures).toMatchObject([{ error, subscriberId: 'plugin' }]);
    expect([members(), texts]).toEqual([['host'], order === 'crash' ? ['last words'] : []]);
  });

  it.each(['flood', 'flood with jobs', 'flood with an unlisted type'])(
    'has all of a %s accounted for, in few reports',
    async (order) => {
      // The plugin gets its own numbers too, and answers none while it floods.
      const grants = { maxPerSecond: 100, timeout: Infinity };
      const { host, closed, failures } = await serveWhenReady(starters[place](), grants);
      const counts = [];
      let delivered = 0;
      host.on(Number, () => void delivered++);
      host.on(PortRefused, ({ count }) => counts.push(count));
      host.broadcast(order, { to: ['plugin'] });
      await closed;
      const summed = (numbers) => numbers.reduce((sum, count) => sum + count, 0);
      const reported = failures.map(({ error }) => Number(/had (\d+) more/.exec(error.message)?.[1] ?? 1));
      // The jobs that were still waiting when it left are dropped.
      expect(delivered + summed(counts) + summed(reported)).toBeGreaterThanOrEqual(
        order === 'flood with jobs' ? 89_000 : 90_000,
      );
      expect(counts.length + reported.length).toBeLessThan(500);
    },
  );
});

describe('a worker', () => {
  it('that is revoked as soon as it has replied has not failed', async () => {
    const { host, failures } = await serveWhenReady(startWorker());
    await request(host, { type: 'bytes', bytes: Buffer.of(1) });
    host.revoke('plugin');
    await settle();
    expect(failures).toEqual([]);
  });

  it('that throws after it was revoked does not end the host', async () => {
    const worker = startWorker();
    const { host, failures } = await serveWhenReady(worker);
    await host.broadcastAsync('crash when asked');
    host.revoke('plugin');
    worker.postMessage('now');
    await expect.poll(() => failures).toMatchObject([{ error: bug }]);
  });

  it('that cannot start ends its port, or its bridge, and is reported', async () => {
    const start = () => new Worker('throw new RangeError("at load")', { eval: true });
    const { closed, failures } = serve(start());
    const { channel, errors } = node();
    await Promise.all([closed, (await bridge(channel, messagePortTransport(start()), { types })).closed]);
    expect([failures[0].error, errors[0].cause]).toEqual(Array(2).fill(new RangeError('at load')));
  });

  it.each(['broadcast', 'broadcastAsync'])('is not timed out while it works through what came by %s', async (verb) => {
    const { host, failures } = await serveWhenReady(startWorker(), { timeout: 600 });
    const receipts = [...times(40, () => host[verb](40)), host.broadcastAsync(40)];
    expect(await Promise.all(receipts)).toMatchObject(Array(41).fill({ delivered: 1 }));
    expect(failures).toEqual([]);
  });

  it('that is stuck fails all its calls', async () => {
    const { host } = await serveWhenReady(startWorker(), { timeout: 200 });
    const receipts = await Promise.all(times(1000, () => host.broadcastAsync('hang')));
    expect(receipts).toMatchObject(Array(1000).fill({ errors: [expect.any(TimeoutError)] }));
  });
});

describe('a backlog', () => {
  const frame = (texts) => ['broadcast-center', '_port', 'batch', texts, 0];
  const envelope = (text) => JSON.stringify({ v: 1, id: 'a', origin: 'guest', type: 'text', body: [text] });

  it('is read in order over many turns, and holds up no other port', async () => {
    const [[near, far], [otherNear, otherFar]] = [portPair(), portPair()];
    const [busy, quiet] = [serve(near, { maxPerSecond: Infinity }), serve(otherNear)];
    const [got, perTurn] = [[], new Map()];
    let turn = 0;
    const countTurn = () => got.length <= 100 && (turn++, setImmediate(countTurn));
    busy.host.on(String, (text) => {
      got.push(text);
      perTurn.set(turn, (perTurn.get(turn) ?? 0) + 1);
      // Each takes a millisecond at least, so that a count bounds the time on any machine.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    });
    quiet.host.on(String, (text) => got.push(text));
    countTurn();
    far.postMessage(frame(times(100, String).map(envelope)));
    far.close();
    otherFar.postMessage(frame([envelope('other')]));
    await busy.closed;
    expect(got.filter((text) => text !== 'other')).toEqual(times(100, String));
    expect(got.slice(0, 50)).toContain('other');
    expect(Math.max(...perTurn.values())).toBeLessThanOrEqual(8);
  });

  it('stays mostly with its sender, and arrives whole', async () => {
    const [[near, far], a, b] = [portPair(), node(), node()];
    let posted = 0;
    const post = near.postMessage.bind(near);
    near.postMessage = (data) => ((posted += data[3]?.length ?? 0), post(data));
    await bridge(a.channel, messagePortTransport(near), { types });
    await bridge(b.channel, messagePortTransport(far), { types });
    await a.channel.broadcastAsync('joined');
    const receipts = times(60, (n) => a.channel.broadcastAsync(`${n}`.padEnd(900_000)));
    expect(posted).toBeLessThan(6);
    await Promise.all(receipts);
    await b.center.whenIdle();
    expect(b.got.map((text) => text.trim())).toEqual(['joined', ...times(60, String)]);
  });

  it('that is one large envelope is decoded in steps, and refused like any other', async () => {
    const [near, far] = portPair();
    const { host, failures } = serve(near);
    const large = (items) => JSON.stringify({ v: 1, id: 'a', origin: 'guest', type: 'bytes', body: items });
    const text = 'x'.repeat(50_000);
    far.postMessage(frame([large([{}, text]), large([{ list: 1 }, [2], text])]));
    expect(await waitFor(host, 'bytes')).toEqual({ type: 'bytes', list: [text] });
    expect(failures).toMatchObject([{ error: { message: expect.stringContaining('Nothing refers to item 1') } }]);
  });

  it('of a side that does not wait for its confirmations ends the connection', async () => {
    let deliver;
    const endpoint = {
      postMessage() {},
      on: (event, listener) => event === 'message' && (deliver = listener),
      off() {},
    };
    const { closed, failures, members } = serve(endpoint, { maxPerSecond: Infinity });
    const text = envelope('x'.repeat(900_000));
    for (let count = 0; count < 200; count++) deliver(frame([text, text, text, text]));
    await closed;
    expect([members(), failures[0].error.message]).toEqual([['host'], expect.stringContaining('characters unread')]);
  });
});
