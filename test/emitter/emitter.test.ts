import events, { EventEmitter } from 'node:events';
import { BroadcastCenter, InvalidArgumentError, latest, NoSuchChannelError } from 'broadcast-center';
import { createEmitter } from 'broadcast-center/emitter';
import fc from 'fast-check';
import { firstValueFrom, fromEvent, take, toArray } from 'rxjs';
import { afterEach, expect, it, vi } from 'vitest';

afterEach(() => vi.restoreAllMocks());

const SYMBOLS = [Symbol('a'), Symbol('a'), Symbol(), Symbol('*.*'), Symbol.for('a'), Symbol.iterator];
const NAMES = [
  ...['a', 'a.b', 'a.*', 'a.**', '*', '**', 'a*b', '*.b', 'a..*', '', '.', 'error', 'error.b', 'Symbol(a)'],
  ...['__proto__', 'constructor', 'toString', 'type', ...SYMBOLS],
];

it.each([[{ type: 'pdf' }], [42], [0], [''], [null], [undefined], [false], [[1, 2]], [new Error('e')], [() => {}]])(
  'the payload %o arrives as it is, and alone',
  async (payload) => {
    const [emitter, listener, other] = [createEmitter(), vi.fn(), vi.fn()];
    emitter.on('upload', listener).on('pdf', other).emit('upload', payload);
    await emitter.emitAsync('upload', payload);
    expect(listener.mock.calls.map((args) => args.length === 1 && args[0] === payload)).toEqual([true, true]);
    expect(other).not.toHaveBeenCalled();
  },
);

it('a payload that is a promise is not awaited', async () => {
  const [emitter, listener, payload] = [createEmitter(), vi.fn(), new Promise(() => {})];
  await emitter.on('a', listener).emitAsync('a', payload);
  expect(listener.mock.calls[0][0]).toBe(payload);
});

it.each(['a public channel', 'a port'])('each name is taken literally on %s', (kind) => {
  const owner = new BroadcastCenter().createPrivateChannel({}, 'c');
  const emitter = createEmitter(kind === 'a port' ? owner.invite({ send: ['**'], receive: ['**'] }) : undefined);
  const heard = [];
  for (const name of NAMES) emitter.on(name, (payload) => heard.push([name, payload]));
  emitter.onAny((name, payload) => heard.push([name, payload]));
  for (const name of NAMES) emitter.emit(name, name);
  expect(heard).toEqual(NAMES.flatMap((name) => Array(2).fill([name, name])));
  expect(emitter.eventNames()).toEqual(NAMES);
});

it('does what node:events does, in any sequence of calls', () => {
  const verbs = ['on', 'addListener', 'once', 'prependListener', 'prependOnceListener', 'off', 'removeListener'];
  const step = fc.tuple(
    fc.constantFrom(...verbs, 'emit', 'emit', 'emit', 'removeAllListeners'),
    fc.constantFrom('a', 'a.*', '*', SYMBOLS[0], SYMBOLS[1]),
    fc.nat(2),
  );
  function play(emitter, steps) {
    const log = [];
    const listeners = [0, 1, 2].map(
      (n) =>
        function (payload) {
          log.push(['called', n, payload, this === emitter]);
        },
    );
    for (const [verb, name, n] of steps) {
      const args = verb === 'emit' ? [n] : verb === 'removeAllListeners' ? [] : [listeners[n]];
      const result = emitter[verb](name, ...args);
      log.push(result === emitter || result, emitter.listenerCount(name), emitter.listenerCount(name, listeners[n]));
      log.push(
        new Set(emitter.eventNames()),
        emitter.listeners(name).map((each) => listeners.indexOf(each)),
      );
    }
    return log;
  }
  const agrees = (steps) =>
    void expect(play(createEmitter(), steps)).toEqual(play(new EventEmitter().setMaxListeners(0), steps));
  fc.assert(fc.property(fc.array(step, { maxLength: 60, size: 'max' }), agrees), { seed: 14, numRuns: 300 });
});

it('its methods work when destructured, and off(name) removes all of that name', () => {
  const { on, off, emit, listenerCount } = createEmitter();
  for (const name of ['a', 'a', 'b']) on(name, () => {});
  off('a');
  expect([emit('a'), emit('b'), listenerCount()]).toEqual([false, true, 1]);
});

it('offAny and removeAllListeners remove what onAny added, and nothing of others', () => {
  const channel = new BroadcastCenter().defaultChannel;
  const [mine, other, any] = [createEmitter(channel), createEmitter(channel), vi.fn()];
  other.on('a', () => {});
  mine.onAny(any).offAny(any).emit('a');
  mine.onAny(any).on('a', any);
  expect([mine.listenerCount('a'), mine.listenerCount(), mine.eventNames()]).toEqual([1, 2, ['a']]);
  mine.removeAllListeners().emit('a');
  expect(any).not.toHaveBeenCalled();
  expect(channel.inspect().subscribers).toHaveLength(1);
});

it('emitters that were given no channel are apart', () => {
  createEmitter().on('a', () => {});
  expect(createEmitter().emit('a')).toBe(false);
});

it('warns once past setMaxListeners, and never by default', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const [free, limited] = [createEmitter(), createEmitter().setMaxListeners(2)];
  for (let n = 0; n < 20; n++) for (const emitter of [free, limited]) emitter.on('a', () => {});
  expect(warn.mock.calls).toEqual([['%s', 'broadcast-center: the event "a" has over 2 listeners.']]);
  expect([free.getMaxListeners(), limited.getMaxListeners()]).toEqual([0, 2]);
});

it.each(['a channel', "a port with no grant for 'error'"])(
  'events.once, events.on and fromEvent work on %s',
  async (kind) => {
    const owner = new BroadcastCenter().createPrivateChannel({}, 'c');
    const emitter = createEmitter(kind === 'a channel' ? owner : owner.invite({ receive: ['tick'] }));
    const once = events.once(emitter, 'tick');
    const stream = events.on(emitter, 'tick');
    const observed = firstValueFrom(fromEvent(emitter, 'tick').pipe(take(2), toArray()));
    for (const n of [1, 2]) createEmitter(owner).emit('tick', n);
    expect([await once, await observed]).toEqual([[1], [1, 2]]);
    expect([(await stream.next()).value, (await stream.next()).value]).toEqual([[1], [2]]);
    await stream.return();
    expect([emitter.listenerCount(), owner.inspect().handlers]).toEqual([0, []]);
  },
);

it("events.once rejects on 'error' and on its signal", async () => {
  const [emitter, controller, error] = [createEmitter(), new AbortController(), new Error('broken')];
  const failed = events.once(emitter, 'ready');
  emitter.emit('error', error);
  await expect(failed).rejects.toBe(error);
  const aborted = events.once(emitter, 'ready', { signal: controller.signal });
  controller.abort();
  await expect(aborted).rejects.toThrow('aborted');
  expect(emitter.listenerCount()).toBe(0);
});

it.each([
  [() => createEmitter(new BroadcastCenter()), 'center.defaultChannel'],
  [() => createEmitter(new EventEmitter()), 'an instance of EventEmitter'],
  [() => createEmitter(null), 'got null'],
  [(emitter) => emitter.emit(undefined), 'name to be a string or a symbol'],
  [(emitter) => emitter.emitAsync(1), 'name to be a string or a symbol'],
  [(emitter) => emitter.emit('a', 1, 2), 'an event has one payload'],
  [(emitter) => emitter.emitAsync('a', 1, new Map()), 'an event has one payload'],
  [(emitter) => emitter.emit('a', 1, { too: [] }), 'got "too"'],
  [(emitter) => emitter.on('a'), 'listener to be a function'],
  [(emitter) => emitter.on('a', () => {}, new (class View {})()), 'pass { tiedTo }'],
  [(emitter) => emitter.once('a', () => {}, true), 'pass { tiedTo }'],
  [(emitter) => emitter.on('a', () => {}, { filter: 1 }), 'options.filter'],
  [(emitter) => emitter.on('a', () => {}, { ones: true }), 'got "ones"'],
  [
    (emitter) =>
      emitter.on(
        'a',
        latest(1, () => {}),
      ),
    'a handler of latest()',
  ],
  [(emitter) => emitter.off('a', emitter.listeners('a')[0], new (class View {})()), 'pass { tiedTo }'],
  [(emitter) => emitter.off('a', undefined), 'listener to be a function'],
  [(emitter) => emitter.removeAllListeners(undefined), 'name to be a string or a symbol'],
  [(emitter) => emitter.setMaxListeners(-1), 'from 0 up'],
])('%s is refused, and changes nothing', async (call, cause) => {
  const listener = vi.fn();
  const emitter = createEmitter().on('a', listener);
  const error = await (async () => call(emitter))().catch((error) => error);
  expect(error).toBeInstanceOf(InvalidArgumentError);
  expect(error.message).toContain(cause);
  expect([emitter.listeners('a'), listener.mock.calls]).toEqual([[listener], []]);
});

it("an emitter's call on a center, handle or port points to the emitter", async () => {
  const center = new BroadcastCenter();
  const port = center.createPrivateChannel({}, 'c').invite({ send: [Object] });
  for (const sender of [center, center.defaultChannel, center.defaultChannel.to('a'), port]) {
    for (const verb of ['broadcast', 'broadcastAsync']) {
      for (const data of [{ id: 1 }, 42]) {
        const error = await (async () => sender[verb]('user.created', data))().catch((error) => error);
        expect(error).toBeInstanceOf(sender === center ? NoSuchChannelError : InvalidArgumentError);
        expect(error.message).toContain("createEmitter() of 'broadcast-center/emitter'");
      }
    }
  }
  expect(() => center.stopChannel('unknown')).toThrow(/Create it first\.$/);
  expect(() => center.defaultChannel.broadcast({ type: 'a' }, { id: 1 })).toThrow(/got "id"\.$/);
});
