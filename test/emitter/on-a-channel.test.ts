import events from 'node:events';
import { BroadcastCenter, NotRunningError, PermissionError } from 'broadcast-center';
import { bridge, connectPort, messagePortTransport, servePort } from 'broadcast-center/bridge';
import { createEmitter } from 'broadcast-center/emitter';
import { expect, it, vi } from 'vitest';
import { collectGarbage, nextTurn, Overlap, times } from '../support.js';

function setUp(options?) {
  const center = new BroadcastCenter(options);
  return { center, channel: center.defaultChannel, emitter: createEmitter(center.defaultChannel) };
}

it("its events are messages of the channel, and the channel's are its events", () => {
  const { channel, emitter } = setUp();
  const [handler, listener] = [vi.fn(), vi.fn()];
  channel.on('user.*', handler);
  channel.use((message) => ({ ...message, payload: message.payload + 1 }));
  emitter.on('user.created', listener).emit('user.created', 1);
  channel.broadcast({ type: 'user.created', payload: 2 });
  expect(handler.mock.calls[0][0]).toEqual({ type: 'user.created', payload: 2 });
  expect(listener.mock.calls).toEqual([[2], [3]]);
});

it('has targets, priorities, filters and sticky events', () => {
  const { emitter } = setUp();
  const heard = [];
  const hear = (who) => (payload) => heard.push(`${who} ${payload}`);
  emitter.on('a', hear('left'), { id: 'left' }).on('a', hear('right'), { id: 'right', priority: 1 });
  emitter.once('a', hear('even'), { filter: (n) => n % 2 === 0 });
  emitter.emit('a', 1, { to: ['left'] });
  emitter.emit('a', 3, { except: ['left'] });
  emitter.emit('a', 4, { sticky: true });
  emitter.on('a', hear('late'), { sticky: true });
  expect(heard).toEqual(['left 1', 'right 3', 'right 4', 'left 4', 'even 4', 'late 4']);
});

it('a listener can remove itself during its sticky replay', () => {
  const { channel, emitter } = setUp();
  const listener = () => emitter.off('a', listener);
  emitter.emit('a', 1, { sticky: true });
  emitter.on('a', listener, { sticky: true });
  expect([emitter.listenerCount('a'), channel.hasSubscribers('a')]).toEqual([0, false]);
});

it('isolates a listener that fails, or throws as the center says', async () => {
  const [onError, after, error] = [vi.fn(), vi.fn(), new Error('boom')];
  const fail = () => {
    throw error;
  };
  const { emitter } = setUp({ onError });
  expect(emitter.on('a', fail).emit('a')).toBe(false);
  expect(await emitter.on('a', after).emitAsync('a')).toMatchObject({ delivered: 1, errors: [error] });
  expect(onError).toHaveBeenCalledTimes(2);
  expect(() => setUp({ errors: 'throw' }).emitter.on('a', fail).emit('a')).toThrow(error);
});

it('runs nested events in a full pool, within its bound, and through a shutdown', async () => {
  const { center, emitter } = setUp({ concurrency: 2 });
  const mails = new Overlap();
  emitter.on('order', async (n) => (await nextTurn(), emitter.emitAsync('mail', n)));
  emitter.on('mail', () => mails.during(nextTurn));
  for (let n = 0; n < 20; n++) void emitter.emitAsync('order', n);
  await center.shutdown();
  expect([mails.count, mails.peak]).toEqual([20, 2]);
  await expect(emitter.emitAsync('order', 0)).rejects.toThrow(NotRunningError);
});

it('follows an async listener from its first call, as the channel does', async () => {
  const { center, emitter } = setUp();
  const mail = vi.fn();
  emitter.on('mail', mail).on('order', async () => {
    await nextTurn();
    await emitter.emitAsync('mail');
  });
  emitter.emit('order');
  await center.shutdown({ waitForHandlers: true });
  expect(mail).toHaveBeenCalledOnce();
});

it("keeps to a port's grants, and ends with it", () => {
  const owner = new BroadcastCenter().createPrivateChannel({}, 'plugins');
  const host = createEmitter(owner);
  const plugin = createEmitter(owner.invite({ id: 'plugin', send: ['done'], receive: ['text'] }));
  const heard = vi.fn();
  plugin.onAny(heard);
  for (const name of ['text', 'secret', Symbol('secret')]) host.emit(name, 1);
  expect(heard.mock.calls).toEqual([['text', 1]]);
  expect(() => plugin.on('secret', heard)).toThrow(PermissionError);
  for (const name of ['text', '*', '**', Symbol('done')]) expect(() => plugin.emit(name)).toThrow(PermissionError);
  expect(plugin.listenerCount()).toBe(1);
  owner.revoke('plugin');
  expect(plugin.listenerCount()).toBe(0);
});

it.each(['devalue', 'json'])('crosses a bridge that writes %s', async (format) => {
  const [left, right, { port1, port2 }] = [setUp(), setUp(), new MessageChannel()];
  const options = { types: ['file.*'], format };
  const bridges = await Promise.all([
    bridge(left.channel, messagePortTransport(port1), options),
    bridge(right.channel, messagePortTransport(port2), options),
  ]);
  const heard = [];
  const sent = [
    ['file.added', { type: 'pdf' }],
    ['file.size', 42],
    ['file.*', null],
    ['file.closed', undefined],
  ];
  right.emitter.onAny((...args) => heard.push(args));
  for (const [name, payload] of sent) await left.emitter.emitAsync(name, payload);
  await expect.poll(() => heard).toEqual(sent);
  await Promise.all(bridges.map((each) => each.close()));
});

it('works on a connected port, with events.once too', async () => {
  const owner = new BroadcastCenter().createPrivateChannel({}, 'plugins');
  const [{ port1, port2 }, options] = [new MessageChannel(), { types: ['ping', 'pong'] }];
  const [served, port] = await Promise.all([
    servePort(owner.invite({ send: ['ping'], receive: ['pong'] }), port1, options),
    connectPort(port2, options),
  ]);
  const [host, guest] = [createEmitter(owner), createEmitter(port)];
  host.on('ping', (n) => host.emit('pong', n + 1));
  const pong = events.once(guest, 'pong');
  expect(guest.emit('ping', 1)).toBe(true);
  expect(await pong).toEqual([2]);
  await served.close();
});

it('a listener that is tiedTo an object has it as this, and goes with it', async () => {
  const { emitter } = setUp();
  const kept = { count: 0 };
  const tie = (view) =>
    emitter
      .on('a', () => view.count++, { tiedTo: view, filter: () => view.count >= 0 })
      .onAny(
        function () {
          this.count += view.count;
        },
        { tiedTo: view },
      );
  tie(kept);
  tie({ count: 0 });
  await collectGarbage();
  emitter.emit('a');
  expect([kept.count, emitter.listenerCount()]).toEqual([2, 2]);
});

it('keeps no listener that has ended, and no symbol that was dropped', async () => {
  const { emitter } = setUp();
  const controller = new AbortController();
  const ways = [
    (listener) => emitter.on('a', listener).off('a', listener),
    (listener) => emitter.once('a', listener).emit('a'),
    (listener) => emitter.on('b', listener, { signal: controller.signal }),
  ];
  const refs = ways.map((way) => new WeakRef(((listener) => (way(listener), listener))(() => {})));
  refs.push(new WeakRef(((name) => (emitter.emit(name), name))(Symbol())));
  controller.abort();
  await collectGarbage();
  expect(refs.map((ref) => ref.deref())).toEqual(times(4, () => undefined));
});

it('does not grow with names that are used once', async () => {
  const { emitter } = setUp();
  const useNames = async (from) => {
    for (let n = from; n < from + 50_000; n++) emitter.once(`reply.${n}`, () => {}).emit(`reply.${n}`);
    await collectGarbage();
    return process.memoryUsage().heapUsed;
  };
  const before = await useNames(0);
  expect((await useNames(50_000)) - before).toBeLessThan(2_000_000);
});

it('a burst treats listeners as a single event does: this, failures, removals and promises', async () => {
  const { channel, emitter } = setUp({ onError() {} });
  const [view, calls] = [{}, []];
  const hear = (who) =>
    function (...args) {
      calls.push([who, this === (who === 'tied' ? view : emitter), ...args]);
    };
  const last = hear('last');
  emitter.on('a', hear('first')).on('a', hear('tied'), { tiedTo: view });
  channel.on('a', ({ payload }, { channelId }) => void calls.push(['handler', channelId === 'default', payload]));
  emitter.on('a', (n) => {
    if (n === 5) throw new Error('boom');
    if (n === 7) emitter.off('a', last);
    if (n === 9) return nextTurn().then(() => calls.push('settled'));
  });
  emitter.on('a', last);
  const receipts = times(10, (payload) => channel.broadcast({ type: 'a', payload }));
  const called = (n) => ['first', 'tied', 'handler', 'last'].slice(0, n < 7 ? 4 : 3).map((who) => [who, true, n]);
  expect(calls).toEqual(times(10, called).flat());
  expect(receipts.map(({ delivered }) => delivered)).toEqual([5, 5, 5, 5, 5, 4, 5, 4, 4, 4]);
  await expect.poll(() => calls.at(-1)).toBe('settled');
});

it('an observer sees each call of a burst, under the name of the listener', () => {
  const { channel, emitter } = setUp();
  const before = vi.fn();
  emitter.on('a', function reload() {});
  times(3, () => emitter.emit('a'));
  channel.observe({ before });
  times(3, () => emitter.emit('a'));
  expect(before.mock.calls.map(([{ handler }]) => handler)).toEqual(['reload', 'reload', 'reload']);
});

it('off with tiedTo removes the listener of that object alone', () => {
  const { emitter } = setUp();
  const heard = [];
  function hear() {
    heard.push(this.name);
  }
  const [alice, bob] = [{ name: 'alice' }, { name: 'bob' }];
  for (const tiedTo of [alice, bob]) emitter.on('a', hear, { tiedTo }).onAny(hear, { tiedTo });
  emitter.off('a', hear, { tiedTo: alice }).offAny(hear, { tiedTo: alice }).off('a', hear, { tiedTo: {} });
  emitter.emit('a');
  expect(heard).toEqual([bob.name, bob.name]);
});

it("an event that a symbol names stays here beside a bridge of '**', and one that is lost does not count as taken", async () => {
  const onError = vi.fn();
  const [left, right, { port1, port2 }] = [setUp({ onError }), setUp(), new MessageChannel()];
  const bridges = await Promise.all([
    bridge(left.channel, messagePortTransport(port1), { types: ['**'] }),
    bridge(right.channel, messagePortTransport(port2), { types: ['**'] }),
  ]);
  const [name, here, there] = [Symbol.for('shared'), vi.fn(), vi.fn()];
  right.emitter.onAny(there);
  expect(await left.emitter.on(name, here).emitAsync(name)).toMatchObject({ delivered: 1, failed: 0 });
  await left.emitter.emitAsync('symbol.text', 1);
  await expect.poll(() => there.mock.calls).toEqual([['symbol.text', 1]]);
  expect([left.emitter.emit('callback', () => {}), onError.mock.calls.length]).toEqual([false, 1]);
  await Promise.all(bridges.map((each) => each.close()));
});
