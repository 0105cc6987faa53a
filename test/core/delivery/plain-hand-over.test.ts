// What happens when a handler on the plain path does more than return.
import { BroadcastCenter, declareHandlers, HandlerFailed, Unhandled } from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';
import { callingLoop, PLAIN_LOOPS, warmUp } from '../../plain-path.js';
import { deferred, nextTurn } from '../../support.js';

const error = new Error('on purpose');
const fail = () => {
  throw error;
};

const forms = {
  functions: (channel, take, id) => channel.on(String, take, { id }),
  'weak objects': (channel, take, id) =>
    channel.addSubscriber(declareHandlers(Object.assign(take, { take }), { take: String }), { id }),
};

describe.each(PLAIN_LOOPS.flatMap((loop) => Object.keys(forms).map((form) => [loop, form])))(
  'in the %s loop, among %s',
  (loop, form) => {
    /** Subscribes a, b, c and d. `send` has b run `action`, and returns the receipt with the ids that were called. */
    async function setUp(options = {}) {
      const onError = vi.fn();
      const channel = new BroadcastCenter({ onError, ...options }).defaultChannel;
      const [called, subscriptions] = [[], {}];
      let pending;
      let loopOfAction;
      const handlers = ['a', 'b', 'c', 'd'].map((id) => {
        const take = (_, context) => {
          called.push(id);
          if (id !== 'b' || !pending) return undefined;
          loopOfAction = callingLoop();
          return pending(context);
        };
        subscriptions[id] = forms[form](channel, take, id);
        return take;
      });
      await warmUp(loop, () => channel.broadcast('warm'));
      function send(action = undefined) {
        [pending, called.length] = [action, 0];
        try {
          return { ...channel.broadcast('x'), called: called.join('') };
        } finally {
          pending = undefined;
          if (action) expect(loopOfAction).toBe(loop);
        }
      }
      return { channel, subscriptions, send, called, onError, handlers };
    }

    it('a throw is a failure of that handler alone', async () => {
      const { channel, send, onError } = await setUp();
      const failures = [];
      channel.on(HandlerFailed, ({ subscriberId }) => failures.push(subscriberId));
      expect(send(fail)).toEqual({ status: 'done', delivered: 3, failed: 1, errors: [error], called: 'abcd' });
      expect(onError.mock.calls).toEqual([[error, { message: 'x', channelId: channel.id, subscriberId: 'b' }]]);
      expect(failures).toEqual(['b']);
      expect(send()).toEqual({ status: 'done', delivered: 4, failed: 0, errors: [], called: 'abcd' });
    });

    it("a throw ends the broadcast under errors: 'throw'", async () => {
      const { send, called } = await setUp({ errors: 'throw' });
      expect(() => send(fail)).toThrow(error);
      expect(called).toEqual(['a', 'b']);
      expect(send().called).toBe('abcd');
    });

    it('a promise counts as delivered, and its rejection is reported later', async () => {
      const { send, onError } = await setUp();
      const { promise, reject } = deferred();
      expect(send(() => promise)).toMatchObject({ delivered: 4, failed: 0, called: 'abcd' });
      reject(error);
      await nextTurn();
      expect(onError.mock.calls).toMatchObject([[error, { subscriberId: 'b' }]]);
    });

    it('a cancel skips the later handlers, for that message only', async () => {
      const { send } = await setUp();
      expect(send(({ cancel }) => cancel())).toMatchObject({ status: 'cancelled', delivered: 2, called: 'ab' });
      expect(send()).toMatchObject({ status: 'done', delivered: 4, called: 'abcd' });
    });

    it.each([
      ['a', 'abcd', 'bcd'],
      ['b', 'abcd', 'acd'],
      ['c', 'abd', 'abd'],
      ['d', 'abc', 'abc'],
    ])('a removal of %s calls %s, and then %s', async (id, now, next) => {
      const { channel, send } = await setUp();
      expect(send(() => channel.removeSubscriber(id))).toMatchObject({ delivered: now.length, called: now });
      expect(send()).toMatchObject({ delivered: next.length, called: next });
    });

    it('a pause keeps the call of a later handler', async () => {
      const { subscriptions, send, called } = await setUp();
      expect(send(() => subscriptions.c.pause())).toMatchObject({ delivered: 3, called: 'abd' });
      subscriptions.c.resume();
      expect(called.join('')).toBe('abdc');
    });

    it.each([
      [1, 'eabcd'],
      [0, 'abcde'],
    ])('a new handler with priority %i gets only the next message', async (priority, next) => {
      const { channel, send, called } = await setUp();
      const subscribe = () => void channel.on(String, () => called.push('e'), { priority });
      expect(send(subscribe)).toMatchObject({ delivered: 4, called: 'abcd' });
      expect(send().called).toBe(next);
    });

    it('a new observer sees the later handlers', async () => {
      const { channel, send } = await setUp();
      const before = vi.fn();
      expect(send(() => void channel.observe({ before })).called).toBe('abcd');
      expect(before).toHaveBeenCalledTimes(2);
    });

    it("a nested broadcast waits for the later handlers under nested: 'queue'", async () => {
      const { channel, send, called } = await setUp({ nested: 'queue' });
      channel.on(Number, () => called.push('!'));
      expect(send(() => void channel.broadcast(1))).toMatchObject({ delivered: 4, called: 'abcd!' });
    });

    it('a message that nobody takes any more is announced', async () => {
      const { channel, subscriptions, send } = await setUp();
      const unhandled = [];
      channel.on(Unhandled, ({ message }) => unhandled.push(message));
      for (const subscription of Object.values(subscriptions)) subscription.unsubscribe();
      expect([send().delivered, channel.to('a').broadcast('y').delivered, unhandled]).toEqual([0, 0, ['x', 'y']]);
    });

    it('a result whose `then` cannot be read is a failure of that handler', async () => {
      const { send } = await setUp();
      const result = Object.defineProperty({}, 'then', { get: fail });
      expect(send(({ flow }) => flow && result)).toMatchObject({ delivered: 3, errors: [error], called: 'abcd' });
    });
  },
);

it.each(['unsubscribe', 'pause'])('a message to one id skips its second handler after %s()', (verb) => {
  const channel = new BroadcastCenter().defaultChannel;
  const called = [];
  const subscriber = {
    first: (text) => void (called.push('first'), text === 'leave' && subscription[verb]()),
    second: () => void called.push('second'),
  };
  declareHandlers(subscriber, { first: String, second: String });
  const subscription = channel.addSubscriber(subscriber, { id: 'a', weak: false });
  const counts = ['warm', 'stay', 'leave'].map((text) => channel.to('a').broadcast(text).delivered);
  expect([counts, called.slice(2)]).toEqual([
    [2, 2, 1],
    ['first', 'second', 'first'],
  ]);
});

it.each(PLAIN_LOOPS)(
  'a method that returns a promise in the %s loop is plain no more, for any object',
  async (loop) => {
    const loops = [];
    class Loader {
      load(text) {
        loops.push(callingLoop());
        return text === 'async' ? Promise.resolve() : undefined;
      }
    }
    declareHandlers(Loader, { load: String });
    const [one, other] = [0, 1].map(() => new BroadcastCenter().defaultChannel);
    for (const channel of [one, other]) channel.addSubscriber(new Loader(), { weak: false });
    await warmUp(loop, () => [one, other].map((channel) => channel.broadcast('warm')));
    loops.length = 0;
    one.broadcast('async');
    other.broadcast('x');
    expect(loops).toEqual([loop, 'general']);
  },
);
