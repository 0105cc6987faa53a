import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { BroadcastCenter, InvalidArgumentError, request } from 'broadcast-center';
import { bridge, connectPort, messagePortTransport, servePort, transfer } from 'broadcast-center/bridge';
import { describe, expect, it } from 'vitest';
import { Saved } from '../messages.js';
import { node, portPair, types } from './support.js';

/**
 * Behaves as Electron documents `MessagePortMain`: an emitter of `{ data, ports }` that waits for `start`.
 * Like the real one, it moves no buffers, and loses the data of a message that comes with some moved.
 */
function electronPair() {
  const [inner, renderer] = portPair();
  const main = Object.assign(new EventEmitter(), {
    postMessage(data, moved) {
      if (moved) throw new TypeError('Port at index 0 is not a valid port');
      inner.postMessage(data);
    },
    start: () => inner.on('message', (data) => main.emit('message', { data, ports: [] })),
  });
  inner.on('close', () => main.emit('close'));
  const post = renderer.postMessage.bind(renderer);
  renderer.postMessage = (data, moved) => post(moved?.length ? null : data);
  return [main, renderer];
}

/** Two emitters that hand each other what `carry` makes of the data. */
function emitterPair(carry) {
  const ends = [0, 1].map((at) =>
    Object.assign(new EventEmitter(), {
      postMessage: (data) => carry(data, (copy) => ends[1 - at].emit('message', copy)),
    }),
  );
  return ends;
}

const pairs = {
  "Electron's ports": electronPair,
  'endpoints that use JSON': () => emitterPair((data, emit) => setImmediate(emit, JSON.parse(JSON.stringify(data)))),
};

describe.each(Object.keys(pairs))('%s', (kind) => {
  const echo = ({ path }, { reply }) => reply(new Saved(transfer(path)));
  const ask = async (channel, options?) =>
    (await request(channel, new Saved(transfer(Buffer.alloc(2, 7))), options)).path;

  it('carry a bridge, with binary data from its first message on', async () => {
    const [[first, second], a, b] = [pairs[kind](), node(), node()];
    b.channel.on(Saved, echo);
    await bridge(a.channel, messagePortTransport(first), { types });
    const early = ask(a.channel);
    await bridge(b.channel, messagePortTransport(second), { types });
    expect([await early, await ask(a.channel)]).toStrictEqual(Array(2).fill(Buffer.of(7, 7)));
  });

  it('carry a served port', async () => {
    const [first, second] = pairs[kind]();
    const host = new BroadcastCenter().createPrivateChannel({}, 'plugins');
    const { closed } = servePort(host.invite({ send: [Saved], receive: [Saved] }), first, { types });
    host.on(Saved, echo);
    const guest = await connectPort(second, { types });
    expect(await ask(guest)).toStrictEqual(Buffer.of(7, 7));
    guest.leave();
    await closed;
    expect(first.listenerCount('message')).toBe(0);
  });
});

it('an early message fails alone if it is too large for a side that turns out to take only text', async () => {
  const [[first, second], a, b] = [pairs['endpoints that use JSON'](), node(), node()];
  await bridge(a.channel, messagePortTransport(first), { types });
  const receipts = Promise.all(
    [new Saved(new Uint8Array(800_000)), 'next'].map((each) => a.channel.broadcastAsync(each)),
  );
  await bridge(b.channel, messagePortTransport(second), { types });
  expect(await receipts).toMatchObject([
    { errors: [{ message: expect.stringContaining('over 1000000') }] },
    { failed: 0 },
  ]);
  expect(b.got).toEqual(['next']);
});

it('a transport that wraps the one over a port sees every envelope, as text', async () => {
  const reverse = (text) => [...text].reverse().join('');
  const reversing = (inner) => ({
    ...inner,
    open(receiver) {
      const connection = inner.open({ ...receiver, receive: (text) => receiver.receive(reverse(text)) });
      const send = (envelope) => connection.send({ ...envelope, text: reverse(envelope.text) });
      return { ...connection, send, close: () => connection.close() };
    },
  });
  const [[first, second], a, b] = [portPair(), node(), node()];
  await bridge(a.channel, reversing(messagePortTransport(first)), { types });
  await bridge(b.channel, reversing(messagePortTransport(second)), { types });
  for (const path of ['x'.repeat(100_000), Uint8Array.of(1)]) a.channel.broadcast(new Saved(path));
  await expect.poll(() => b.got).toEqual(a.got);
});

it('a child process that has ended already, or cannot start, ends its bridge', async () => {
  const ended = fork('--version', { execArgv: [], stdio: 'ignore' });
  await once(ended, 'close');
  const { channel, errors } = node();
  for (const start of [() => ended, () => fork('a.js', { execPath: 'no-such-program' })])
    await (
      await bridge(channel, messagePortTransport(start()), { types })
    ).closed;
  await expect.poll(() => errors).toMatchObject([{ cause: { code: 'ENOENT' } }]);
});

const method = () => {};
it.each([
  ['an emitter', new EventEmitter()],
  ['a socket', Object.assign(new EventEmitter(), { send: method, disconnect: method, connected: true })],
  ["Electron's ipcRenderer", Object.assign(new EventEmitter(), { postMessage: method, send: method, invoke: method })],
  ['a process that was not forked', Object.assign(new EventEmitter(), { pid: 1 })],
  ['an object that cannot be listened to', { postMessage: method }],
  ['an object whose listeners cannot be removed', { postMessage: method, on: method }],
])('%s is refused at once, and the port stays as it was', (_name, endpoint) => {
  const port = new BroadcastCenter().createPrivateChannel({}, 'plugins').invite({ send: [String] });
  expect(() => messagePortTransport(endpoint)).toThrow(InvalidArgumentError);
  expect(() => servePort(port, endpoint, { types })).toThrow(/Expected endpoint to be a MessagePort/);
  expect(port.broadcast('still here').status).toBe('done');
});
