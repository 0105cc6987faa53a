// One suite for local and served ports. Where the manual lists a difference, a test accepts just that.
import * as bus from 'broadcast-center';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { deferred, never } from '../../support.js';
import {
  Circle,
  createHost,
  KINDS,
  label,
  listen,
  recorder,
  Shape,
  Square,
  subscriberFor,
  Tile,
  types,
} from './support.js';

const { collect, NoReplyError, PermissionError, request, savePoint, StateMachine, TimeoutError, waitFor } = bus;
const alarm = { type: 'alarm' };

afterEach(() => vi.useRealTimers());

describe.each(KINDS)('a %s port', (kind) => {
  /** What to expect, where the manual lists a difference. */
  const byKind = (expected) => expected[kind];

  async function setUp(grants) {
    const made = createHost();
    onTestFinished(made.close);
    const { host, settle, guestErrors } = made;
    const port = await made.invite(kind, { id: 'plugin', ...grants });

    /** Sends from the host, or from `sender`, once all subscriptions hold. Resolves when the messages have arrived. */
    async function send(messages, sender = host, options?) {
      await settle();
      for (const message of messages) sender.broadcast(message, options);
      await settle();
    }

    /** The name of the error that `act` meets. A local port throws it, and a served one may learn of it later. */
    async function refusalOf(act) {
      try {
        act();
      } catch (error) {
        return error.name;
      }
      await settle();
      return guestErrors.pop()?.name;
    }

    /** How `promise` stands when nothing is on its way: its value, the name of its error, or `'pending'`. */
    async function outcomeOf(promise) {
      let outcome = 'pending';
      promise.then(
        (value) => (outcome = value),
        (error) => (outcome = error.name),
      );
      await settle();
      return outcome;
    }

    /** Moves the fake clock, and lets each side act on it every 10 ms. */
    async function pass(ms) {
      await settle();
      for (let passed = 0; passed < ms; passed += 10) await vi.advanceTimersByTimeAsync(10).then(settle);
    }

    return { ...made, port, send, refusalOf, outcomeOf, pass };
  }

  const useFakeClock = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

  describe('sending', () => {
    it('sends granted classes, subclasses and patterns in order, under its id', async () => {
      const { host, port, send } = await setUp({ send: [Square, 'doc.*', Number] });
      const calls = [];
      host.on(Object, (message, { senderId }) => calls.push([message, senderId]));
      const messages = [new Square(), new Tile(), { type: 'doc.saved', size: 1 }, 5];
      await send(messages, port);
      expect(calls).toStrictEqual(messages.map((message) => [message, 'plugin']));
    });

    it.each([new Square(), new Circle(), alarm, 5].map((message) => [label(message), message]))(
      'is refused %s without a grant, and the owner is told',
      async (_, message) => {
        const { host, port, refusals, refusalOf } = await setUp({ send: [Tile, 'doc.*'] });
        const got = listen(host, Object);
        expect(await refusalOf(() => port.broadcast(message))).toBe('PermissionError');
        await expect(port.broadcastAsync(message)).rejects.toThrow(PermissionError);
        expect([got, refusals]).toEqual([[], ['plugin', 'plugin']]);
      },
    );

    it.each([
      ['its class', [Shape], [1, 0]],
      ['its type', ['alarm'], [0, 1]],
      ['both', [Square, 'alarm'], [1, 1]],
    ])('routes an instance with a type field by the grant for %s', async (_, granted, counts) => {
      const { host, port, send } = await setUp({ send: granted });
      const lists = [listen(host, Square), listen(host, 'alarm')];
      await send([new Square('alarm')], port);
      expect(lists.map(({ length }) => length)).toEqual(counts);
    });

    it('reaches only the ids of its grant, and fewer with to or except', async () => {
      const { host, port, send, refusalOf } = await setUp({ send: [Number], to: ['a', 'b'] });
      const lists = ['a', 'b', 'c'].map((id) => listen(host, Number, { id }));
      await send([1], port);
      await send([2], port, { to: ['b'] });
      await send([3], port, { except: ['b'] });
      expect(await refusalOf(() => port.broadcast(4, { to: ['c'] }))).toBe('PermissionError');
      expect(lists).toEqual([[1, 3], [1, 2], []]);
    });

    it.each([{ priority: 1 }, { cancellable: false }, { onCancel: 'ignore' }])('is refused %o', async (options) => {
      const { port } = await setUp({ send: [Number] });
      await expect(port.broadcastAsync(1, options)).rejects.toThrow(PermissionError);
    });

    it('is held to maxPending and maxPerSecond', async () => {
      useFakeClock();
      const { host, port, outcomeOf } = await setUp({ send: [Number], maxPending: 1, maxPerSecond: 2 });
      const gate = deferred();
      host.on(Number, () => gate.promise);
      const first = port.broadcastAsync(1);
      expect(await outcomeOf(port.broadcastAsync(2))).toBe('LimitError');
      gate.resolve();
      expect([await first, await port.broadcastAsync(3)]).toMatchObject([{ delivered: 1 }, { delivered: 1 }]);
      expect(await outcomeOf(port.broadcastAsync(4))).toBe('LimitError');
    });

    it('retains a message under its grants, until it is revoked', async () => {
      const { host, port, send } = await setUp({ send: [Square] });
      await send([new Square('alarm')], port, { sticky: true });
      expect([host.getSticky(Square), host.getSticky('alarm')]).toStrictEqual([new Square('alarm'), undefined]);
      host.revoke('plugin');
      expect(host.getSticky(Square)).toBeUndefined();
    });

    it('gets counts in the receipt of a job, and can abort one', async () => {
      const { host, port, settle } = await setUp({ send: [Number, 'alarm'] });
      const [controller, signals] = [new AbortController(), []];
      host.on(Number, () => {});
      host.on(Number, () => Promise.reject(new Error('private')));
      host.on('alarm', (_, { signal }) => (signals.push(signal), never()));
      expect(await port.broadcastAsync(1)).toEqual({ status: 'done', delivered: 1, failed: 1, errors: [] });
      const job = port.broadcastAsync(alarm, { signal: controller.signal });
      await settle();
      controller.abort();
      await settle();
      expect([(await job).status, signals[0].aborted]).toEqual(['aborted', true]);
    });
  });

  describe('receiving', () => {
    const all = () => [new Circle(), new Square(), new Tile(), { type: 'doc.saved' }, { type: 'doc.lost' }, alarm];

    it.each([
      ['a class', [Object], Circle, ['Circle']],
      ['a listed base class', [Object], Square, ['Square', 'Tile']],
      ['an unlisted base class', [Shape], Shape, ['Circle', 'Square', 'Tile']],
      ['a listed base class with one subclass granted', [Tile], Square, ['Tile']],
      ['an unlisted base class with one subclass granted', [Circle], Shape, ['Circle']],
      ['an unlisted base class with the subclass of a subclass granted', [Tile], Shape, ['Tile']],
      ['Object', [Tile, 'alarm'], Object, ['Tile', 'alarm']],
      ['a type that a pattern grants', ['doc.*'], 'doc.saved', ['doc.saved']],
      ['a pattern wider than the grant', ['doc.saved', Square], '**', ['doc.saved']],
      ['a pattern narrower than the grant', ['**'], 'doc.*', ['doc.saved', 'doc.lost']],
      ['a list that overlaps', [Object], [Shape, Tile, 'alarm'], ['Circle', 'Square', 'Tile', 'alarm']],
    ])('a handler of %s gets what is granted', async (_, receive, type, expected) => {
      const { port, send, refusals } = await setUp({ receive });
      const got = listen(port, type);
      await send(all());
      expect([got, refusals]).toEqual([expected, []]);
    });

    it.each([
      ['a sibling class', [Circle], Square],
      ['an unlisted base class', ['alarm'], Shape],
      ['a type', [Circle, 'doc.*'], 'alarm'],
      ['a list with one type too many', [Circle], [Circle, Square]],
    ])('a handler of %s with no grant is refused', async (_, receive, type) => {
      const { port, send, refusals, refusalOf } = await setUp({ receive });
      const { got, take } = recorder();
      expect(await refusalOf(() => port.on(type, take))).toBe('PermissionError');
      await send(all());
      expect([got, refusals]).toEqual([[], ['plugin']]);
    });

    it('an object with one handler that has no grant is refused whole', async () => {
      const { port, send, refusalOf } = await setUp({ receive: [Circle] });
      const { got, take } = recorder();
      const subscriber = subscriberFor([Circle, Square], take);
      expect(await refusalOf(() => port.addSubscriber(subscriber, { weak: false }))).toBe('PermissionError');
      await send(all());
      expect(got).toEqual([]);
    });

    it('exact leaves out subclasses', async () => {
      const { port, send } = await setUp({ receive: [Object] });
      const lists = [Square, Shape].map((type) => listen(port, type, { exact: true }));
      await send(all());
      expect(lists).toEqual([['Square'], []]);
    });

    it('an instance with a type field reaches the handlers of both, each once', async () => {
      const { port, send } = await setUp({ receive: [Square, 'alarm'] });
      const lists = [Square, 'alarm', [Square, 'alarm']].map((type) => listen(port, type));
      await send([new Square('alarm')]);
      expect(lists).toEqual([['Square:alarm'], ['Square:alarm'], ['Square:alarm']]);
    });

    it('a handler of an unlisted base class gets any subclass that is granted by its type field', async () => {
      const { port, send } = await setUp({ receive: [Circle, 'alarm'] });
      const got = listen(port, Shape);
      await send([new Square(), new Square('alarm')]);
      expect(got).toEqual(['Square:alarm']);
    });

    it("another port's message comes only by the part that was granted to that one", async () => {
      const { port, invite, send } = await setUp({ receive: [Object] });
      const lists = [Square, 'alarm'].map((type) => listen(port, type));
      await send([new Square('alarm')], await invite(kind, { send: [Square] }));
      await send([new Tile('alarm')], await invite(kind, { send: ['alarm'] }));
      expect(lists.map(({ length }) => length)).toEqual([1, 1]);
      expect(lists[0]).toEqual(['Square:alarm']);
    });

    it('gets what is addressed to it, and its own messages, with their sender, channel and flow', async () => {
      const { host, port, send } = await setUp({ send: [Number], receive: [Number] });
      const calls = [];
      port.on(Number, (n, { senderId, channelId, flow }) => calls.push([n, senderId, channelId, flow.data]));
      await send([1], host, { to: ['plugin'], flow: { data: 'a' } });
      await send([2], host, { to: ['host'] });
      await send([3], host, { except: ['plugin'] });
      await send([4], port, { flow: { data: 'b' } });
      expect(calls).toEqual([
        [1, 'host', 'plugins', 'a'],
        [4, 'plugin', 'plugins', 'b'],
      ]);
    });

    it('gets the retained messages that are granted and meant for it, oldest first', async () => {
      const { host, port, send, settle } = await setUp({ receive: [Square, 'doc.*'] });
      await send([new Tile(), new Circle(), { type: 'doc.saved' }], host, { sticky: true });
      await send([new Square()], host, { sticky: true, to: ['host'] });
      const lists = [listen(port, Object, { sticky: true }), listen(port, Object)];
      await settle();
      expect(lists).toEqual([['Tile', 'doc.saved'], []]);
    });

    it('an object gets them oldest first, or on a served port method by method', async () => {
      const { host, port, send, settle } = await setUp({ receive: [Shape] });
      const { got, take } = recorder();
      await send([new Square(), new Circle()], host, { sticky: true });
      port.addSubscriber(subscriberFor([Circle, Square], take, { sticky: true }), { weak: false });
      await settle();
      expect(got).toEqual(byKind({ local: ['Square', 'Circle'], served: ['Circle', 'Square'] }));
    });

    it("gets the value of a host's producer, if that is granted", async () => {
      const { host, port, settle } = await setUp({ receive: [Tile] });
      for (const type of [Tile, Circle]) host.addSubscriber(producerOf(type), { weak: false });
      const got = listen(port, Object);
      await settle();
      expect(got).toEqual(['Tile']);
    });

    it("its handlers run by priority, among the host's in a serial job", async () => {
      const { host, port, settle } = await setUp({ receive: [Number] });
      const order = [];
      for (const priority of [-1, 1, 3]) port.on(Number, () => order.push(priority), { priority });
      for (const priority of [0, 2]) host.on(Number, () => order.push(priority), { priority });
      await settle();
      await host.broadcastAsync(1, { serial: true });
      expect(order).toEqual([3, 2, 1, 0, -1]);
    });

    it('gets a cancelled message only if it asks, and cannot cancel', async () => {
      const { host, port, send } = await setUp({ receive: [Number] });
      const [got, marks] = [listen(port, Number), []];
      host.on(Number, (n, { cancel }) => n === 1 && cancel(), { priority: 1 });
      port.on(Number, (_, { cancelled }) => marks.push(cancelled), { receiveCancelled: true });
      await send([1, 2]);
      expect([got, marks]).toEqual([[2], [true, false]]);
      port.on(Number, (_, { cancel }) => cancel());
      await send([]);
      expect(await host.broadcastAsync(3)).toMatchObject({ status: 'done', errors: [{ name: 'PermissionError' }] });
    });

    it('filter, once and unsubscribe choose its messages', async () => {
      const { port, send } = await setUp({ receive: [Number] });
      const filter = (n) => n > 1;
      const lists = [{ filter }, { once: true }, { filter, once: true }].map((given) => listen(port, Number, given));
      const { got, take } = recorder();
      port.on(Number, take).unsubscribe();
      await send([1, 2, 3]);
      expect([...lists, got]).toEqual([[2, 3], [1], [2], []]);
    });
  });

  describe("the receipt of a host's job", () => {
    const twice = { take: [Square, Tile].map((type) => ({ type, isCommonReceiver: true })) };

    it.each([
      ['a handler that ran', (port) => port.on(Tile, async () => {}), [1, 1]],
      ['no handler that a filter skipped', (port) => port.on(Tile, () => {}, { filter: () => false }), [0, 0]],
      ['a once handler once', (port) => port.on(Tile, () => {}, { once: true }), [1, 0]],
      ['no handler that is paused', (port) => port.on(Tile, () => {}).pause(), [0, 0]],
      ['no exact handler of a base class', (port) => port.on(Shape, () => {}, { exact: true }), [0, 0]],
      [
        'a method with two declarations once',
        (port) => port.addSubscriber(bus.declareHandlers({ take() {} }, twice), { weak: false }),
        [1, 1],
      ],
    ])('counts %s', async (_, subscribe, counts) => {
      const { host, port, settle } = await setUp({ receive: [Shape] });
      subscribe(port);
      await settle();
      const receipts = await Promise.all([host.broadcastAsync(new Tile()), host.broadcastAsync(new Tile())]);
      expect(receipts).toMatchObject(counts.map((delivered) => ({ status: 'done', delivered, failed: 0 })));
    });

    it('is followed by Unhandled if a local filter skipped the message, but not if a pause kept it', async () => {
      const { host, port, settle } = await setUp({ receive: [Number, 'alarm'] });
      const unhandled = [];
      host.on(bus.Unhandled, ({ message }) => unhandled.push(message));
      port.on(Number, () => {}, { filter: () => false });
      port.on('alarm', () => {}).pause();
      await settle();
      await Promise.all([host.broadcastAsync(1), host.broadcastAsync(alarm)]);
      expect(unhandled).toEqual(byKind({ local: [1], served: [] }));
    });

    it('waits for the handler, as does the next job of its key', async () => {
      const { host, port, settle, outcomeOf } = await setUp({ receive: [Number] });
      const [gate, started] = [deferred(), []];
      port.on(Number, (n) => (started.push(n), gate.promise));
      await settle();
      const jobs = [1, 2].map((n) => host.broadcastAsync(n, { key: 'k' }));
      expect([await outcomeOf(jobs[0]), started]).toEqual(['pending', [1]]);
      gate.resolve();
      expect(await Promise.all(jobs)).toMatchObject([{ delivered: 1 }, { delivered: 1 }]);
    });
  });

  describe('requests', () => {
    it('it answers with what it may send, or with nothing', async () => {
      const { host, port, settle } = await setUp({ send: [Square], receive: [Number] });
      port.on(Number, (n, { reply }) => n < 3 && reply([new Tile(), undefined, new Circle()][n]));
      await settle();
      expect([await request(host, 0), await request(host, 1)]).toStrictEqual([new Tile(), undefined]);
      await expect(request(host, 2)).rejects.toThrow(PermissionError);
      await expect(request(host, 3)).rejects.toThrow(NoReplyError);
    });

    it('it is answered with what it may receive', async () => {
      const { host, port } = await setUp({ send: [Number, 'alarm'], receive: [Square] });
      host.on(Number, (n, { reply }) => reply([new Tile(), new Circle()][n]));
      expect(await request(port, 0)).toStrictEqual(new Tile());
      await expect(request(port, 1)).rejects.toThrow(PermissionError);
      await expect(request(port, alarm)).rejects.toThrow(NoReplyError);
      await expect(request(port, new Square())).rejects.toThrow(PermissionError);
    });

    it('it cannot answer a member that it may not reach', async () => {
      const { host, port, settle } = await setUp({ send: [Number], receive: [Number], to: ['other'] });
      port.on(Number, (n, { reply }) => reply(n));
      await settle();
      await expect(request(host, 1)).rejects.toThrow(PermissionError);
    });

    it('collect gathers its replies, and gathers for it', async () => {
      const { host, port, settle } = await setUp({ send: [Number], receive: [Number] });
      for (const [factor, channel] of [host, port, port].entries()) channel.on(Number, (n, c) => c.reply(n * factor));
      await settle();
      for (const asker of [host, port]) expect((await collect(asker, 2)).sort()).toEqual([0, 2, 4]);
    });

    it('its handler can ask back through its context, in the same flow', async () => {
      const { host, port, settle } = await setUp({ send: [Number], receive: ['alarm', Number] });
      host.on(Number, (n, { reply, flow }) => reply(n + flow.data));
      port.on('alarm', async (_, context) => context.reply(await request(context, 1)));
      await settle();
      expect(await request(host, alarm, { flow: { data: 2 } })).toBe(3);
    });
  });

  describe('errors', () => {
    const failure = { name: 'RangeError', message: 'too big' };
    const fail = () => Promise.reject(Object.assign(new RangeError('too big'), { secret: 1 }));

    it("its handler's failure is reported, and is in the receipt or rejects the request", async () => {
      const { host, port, errors, send } = await setUp({ receive: [Number] });
      port.on(Number, fail);
      await send([1]);
      expect(await host.broadcastAsync(2)).toMatchObject({ delivered: 0, failed: 1, errors: [failure] });
      await expect(request(host, 3)).rejects.toMatchObject(failure);
      expect(errors).toMatchObject([failure, failure, failure]);
    });

    it.each(['broadcast', 'broadcastAsync'])('HandlerFailed names it and the message, after %s', async (verb) => {
      const { host, port, settle } = await setUp({ receive: [Number] });
      const failures = [];
      host.on(bus.HandlerFailed, (each) => failures.push(each));
      port.on(Number, fail);
      await settle();
      host[verb](1);
      await settle();
      const message = byKind({ local: 1, served: verb === 'broadcast' ? undefined : 1 });
      expect(failures).toMatchObject([{ error: failure, subscriberId: 'plugin', message }]);
    });

    it("it gets only the name and the message of a host's error", async () => {
      const { host, port } = await setUp({ send: [Number] });
      host.on(Number, fail);
      await expect(request(port, 1)).rejects.toMatchObject(failure);
      await expect(request(port, 1)).rejects.not.toHaveProperty('secret');
    });

    it('it cannot send on a stopped channel', async () => {
      const { host, port, refusalOf } = await setUp({ send: [Number] });
      host.stop();
      expect(await refusalOf(() => port.broadcast(1))).toBe('IllegalChannelStateError');
      await expect(port.broadcastAsync(1)).rejects.toThrow(bus.IllegalChannelStateError);
    });
  });

  describe.each(['broadcast', 'broadcastAsync'])('with a timeout of 50 ms, after %s', (verb) => {
    /** Sends the numbers to a handler. Returns what the handler has noted after `ms`, and what the host has heard. */
    async function run(numbers, ms, handler, options?) {
      useFakeClock();
      const { host, port, errors, pass } = await setUp({ receive: [Number], timeout: 50 });
      const notes = [];
      port.on(Number, (n, context) => handler(n, (note) => notes.push(note), context), options);
      await pass(0);
      for (const n of numbers) host[verb](n);
      await pass(ms);
      return [notes, errors];
    }
    const timedOut = [expect.any(TimeoutError)];

    it('time in the mailbox does not count', async () => {
      const handler = (n, note, { signal }) => sleep(30).then(() => note(signal.aborted ? 'aborted' : n));
      expect(await run([1, 2, 3], 100, handler, { runOn: 'mailbox' })).toEqual([[1, 2, 3], []]);
    });

    it('a handler that hangs fails, and frees its mailbox', async () => {
      const handler = async (n, note) => (n === 1 ? never() : note(n));
      expect(await run([1, 2], 70, handler, { runOn: 'mailbox' })).toEqual([[2], timedOut]);
    });

    it('a handler that hangs is aborted only if a job waits for it', async () => {
      const handler = (_, note, { signal }) => ((signal.onabort = () => note('aborted')), never());
      expect(await run([1], 70, handler)).toEqual(verb === 'broadcast' ? [[], []] : [['aborted'], timedOut]);
    });

    it("a handler's own timeout may be shorter", async () => {
      expect(await run([1], 30, never, { timeout: 20 })).toEqual([[], timedOut]);
    });

    it('retry calls a handler again, and only its last failure counts', async () => {
      const handler = (n, note) => Promise.reject(new Error(`attempt ${note(n)}`));
      const outcome = await run([1], 40, handler, { retry: { attempts: 3, delay: 10 } });
      expect(outcome).toMatchObject([[1, 1, 1], [{ message: 'attempt 3' }]]);
    });

    it('no attempt starts when the time is up', async () => {
      const handler = (n, note) => (note(n), Promise.reject(new Error('again')));
      const [notes, errors] = await run([1], 100, handler, { retry: { attempts: 5, delay: 20 } });
      expect([notes, errors.length]).toEqual([[1, 1], 1]);
    });
  });

  describe.each([
    ['revoke', ({ host }) => host.revoke('plugin')],
    ['leave', ({ port }) => port.leave()],
  ])('%s', (_, end) => {
    it('ends its subscriptions, timers and waits, and frees its id', async () => {
      const made = await setUp({ send: [Number], receive: [Number] });
      const { host, port, send, settle } = made;
      const { got, take } = recorder();
      const held = [port.on(Number, take), bus.schedule(port, 1, { delay: 1e6 }), savePoint(port.on(Number, take))];
      const waits = Promise.allSettled([waitFor(port, Number), bus.messages(port, Number).next()]);
      await settle();
      end(made);
      await send([1]);
      expect([got, held.map(({ active }) => active)]).toEqual([[], [false, false, false]]);
      expect(await waits).toMatchObject([{ status: 'rejected' }, { value: { done: true } }]);
      expect(() => port.broadcast(1)).toThrow(PermissionError);
      expect(() => port.on(Number, take)).toThrow(PermissionError);
      expect(host.invite({ id: 'plugin' }).id).toBe('plugin');
    });

    it('rejects the requests to it and from it, and aborts its running handler', async () => {
      const made = await setUp({ send: [Number], receive: ['alarm'] });
      const { host, port, settle } = made;
      const signals = [];
      host.on(Number, never);
      port.on('alarm', (_, { signal }) => (signals.push(signal), never()));
      await settle();
      const requests = Promise.allSettled([request(host, alarm), request(port, 1)]);
      await settle();
      end(made);
      await settle();
      expect(await requests).toMatchObject([{ status: 'rejected' }, { status: 'rejected' }]);
      expect(signals).toMatchObject([{ aborted: true }]);
    });
  });

  it('what it broadcasts just before it leaves arrives', async () => {
    const { host, port, settle } = await setUp({ send: [Number] });
    const got = listen(host, Number);
    for (const n of [1, 2, 3]) port.broadcast(n);
    port.leave();
    await settle();
    expect(got).toEqual([1, 2, 3]);
  });

  describe('helpers', () => {
    it('waitFor and messages get what is granted', async () => {
      const { port, send } = await setUp({ receive: [Square] });
      const [wait, stream] = [waitFor(port, Object), bus.messages(port, Object)];
      await send([new Circle(), new Tile(), alarm, new Square()]);
      const arrivals = [await wait, (await stream.next()).value, (await stream.next()).value];
      expect(arrivals.map(label)).toEqual(['Tile', 'Tile', 'Square']);
    });

    it('waitFor rejects, and a subscription does not stay active, for a type with no grant', async () => {
      const { port, outcomeOf, refusalOf } = await setUp({ receive: [Square] });
      let subscription;
      await refusalOf(() => (subscription = port.on(Circle, () => {})));
      expect(await outcomeOf(waitFor(port, Circle))).not.toBe('pending');
      expect(subscription?.active ?? false).toBe(false);
    });

    it('schedule sends under its grants', async () => {
      useFakeClock();
      const { host, port, pass } = await setUp({ send: [Square] });
      const lists = [listen(host, Square), listen(host, 'alarm')];
      bus.schedule(port, new Square('alarm'), { every: 10 });
      await pass(20);
      expect(lists).toEqual([['Square:alarm', 'Square:alarm'], []]);
    });

    it('a schedule with no grant is refused at once, or on a served port each time that it sends', async () => {
      useFakeClock();
      const { port, refusals, refusalOf, pass } = await setUp({});
      await refusalOf(() => bus.schedule(port, alarm, { every: 10 }));
      await pass(30);
      expect(refusals).toHaveLength(byKind({ local: 1, served: 3 }));
    });

    it('latest gives the first message and the last', async () => {
      useFakeClock();
      const { port, send, pass } = await setUp({ receive: [Number] });
      const { got, take } = recorder();
      port.on(Number, bus.latest(10, take));
      await send([1, 2, 3]);
      await pass(10);
      expect(got).toEqual([1, 3]);
    });

    it('a pause keeps messages in order, and fails those past its buffer', async () => {
      const { port, errors, send } = await setUp({ receive: [Number] });
      const { got, take } = recorder();
      const subscription = port.on(Number, take);
      subscription.pause({ buffer: 2 });
      await send([1, 2, 3]);
      expect([got, errors]).toEqual([[], [expect.any(bus.LimitError)]]);
      subscription.resume();
      expect(got).toEqual([1, 2]);
    });

    it('only a local pause drops what it kept from a port that was revoked since', async () => {
      const { host, port, invite, send, settle } = await setUp({ receive: [Number] });
      const { got, take } = recorder();
      const subscription = port.on(Number, take);
      subscription.pause();
      await send([1], await invite(kind, { id: 'other', send: [Number] }));
      host.revoke('other');
      await settle();
      subscription.resume();
      expect(got).toEqual(byKind({ local: [], served: [1] }));
    });

    it('a save point hands what was missed to a successor', async () => {
      const { port, send } = await setUp({ receive: [Square] });
      const { got, take } = recorder();
      const saved = savePoint(port.on(Object, () => {}));
      await send([new Tile(), new Circle()]);
      saved.restore(subscriberFor([Object], take), { weak: false });
      await send([new Square(), alarm]);
      expect(got).toEqual(['Tile', 'Square']);
    });

    it.each([
      ['a retained message that it missed', (host) => host.broadcast(new Tile(), { sticky: true }), () => {}],
      ["a producer's value", () => {}, (host) => host.addSubscriber(producerOf(Tile), { weak: false })],
    ])('a successor gets %s once, or on a served port twice', async (_, whileSaved, before) => {
      const { host, port, settle } = await setUp({ receive: [Tile] });
      const { got, take } = recorder();
      before(host);
      const subscription = port.on(Tile, () => {});
      await settle();
      const saved = savePoint(subscription);
      await settle();
      whileSaved(host);
      await settle();
      saved.restore(subscriberFor([Tile], take, { sticky: true }), { weak: false });
      await settle();
      expect(got).toEqual(byKind({ local: ['Tile'], served: ['Tile', 'Tile'] }));
    });

    it("a state machine moves by what is granted to it and to the message's sender", async () => {
      const { port, invite, send } = await setUp({ receive: [Square, 'alarm'] });
      const machine = new StateMachine(port, { states: ['idle', 'busy', 'alarmed'] });
      machine.on('idle', Square, () => machine.transition('busy'));
      machine.on('busy', 'alarm', () => machine.transition('alarmed'));
      machine.start();
      await send([new Square(), new Square('alarm')], await invite(kind, { send: [Square] }));
      expect(machine.state).toBe('busy');
      await send([alarm]);
      expect(machine.state).toBe('alarmed');
    });

    it('its views have its grants', async () => {
      const { port, send, refusalOf } = await setUp({ send: [Shape], receive: [Square] });
      const [publisher, subscriber] = [bus.publisherOf(port), bus.subscriberOf(port)];
      const got = listen(subscriber, Object);
      await send([new Circle(), new Square()], publisher);
      expect(got).toEqual(['Square']);
      expect(await refusalOf(() => publisher.broadcast(alarm))).toBe('PermissionError');
      expect(await refusalOf(() => subscriber.on('alarm', () => {}))).toBe('PermissionError');
    });
  });
});

describe('only a served port has wire types, and a class does not carry a type field past them', () => {
  const refusesAll = { '~standard': { validate: () => ({ issues: [{ message: 'No.' }] }) } };

  it.each([
    ['a validator', { schema: refusesAll }],
    ['a direction', { direction: 'out' }],
  ])('%s of the string type holds', async (_, options) => {
    const { host, invite, settle, close } = createHost();
    onTestFinished(close);
    const port = await invite('served', { send: ['alarm'] }, { ...types, alarm: { type: 'alarm', ...options } });
    const got = listen(host, 'alarm');
    for (const message of [alarm, new Square('alarm')]) port.broadcast(message);
    await settle();
    expect(got).toEqual([]);
  });
});

function producerOf(Type) {
  return bus.declareHandlers({ now: () => new Type() }, { now: { produces: Type, isCommonReceiver: true } });
}
