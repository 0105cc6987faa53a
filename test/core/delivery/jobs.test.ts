import { AsyncLocalStorage } from 'node:async_hooks';
import { BroadcastCenter, LimitError, request } from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { deferred, isPending, nextTurn } from '../../support.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** A channel whose handler runs until the test finishes it. */
function heldJobs(options?) {
  const center = new BroadcastCenter(options);
  const channel = center.defaultChannel;
  const started = [];
  const gates = new Map();
  channel.on(String, (name) => {
    started.push(name);
    gates.set(name, deferred());
    return gates.get(name).promise;
  });
  const finish = async (name) => {
    gates.get(name).resolve();
    await nextTurn();
  };
  return { center, channel, started, finish };
}

describe('starting', () => {
  it('runs no handler before the call returns', async () => {
    const { channel, started } = heldJobs();
    void channel.broadcastAsync('a');
    expect(started).toEqual([]);
    await nextTurn();
    expect(started).toEqual(['a']);
  });

  it('starts a job in the same turn, however long its sender goes on after the call', async () => {
    const { channel, started } = heldJobs();
    void channel.broadcastAsync('a');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    await nextTurn();
    expect(started).toEqual(['a']);
  });

  it('goes by priority, then by the order sent', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    const got = [];
    center.on(String, async (name) => void got.push(name));
    for (const [name, priority] of Object.entries({ a: 0, b: 5, c: -1, d: 5, e: 0 })) {
      void center.defaultChannel.broadcastAsync(name, { priority });
    }
    await center.whenIdle();
    expect(got).toEqual(['b', 'd', 'a', 'e', 'c']);
  });

  it('keeps to the concurrency, 16 by default', async () => {
    const { center, channel, started, finish } = heldJobs();
    for (let n = 0; n < 20; n++) void channel.broadcastAsync(`${n}`);
    await expect.poll(() => started.length).toBe(16);
    expect(center.inspect().pool).toMatchObject({ running: 16, waiting: 4 });
    await finish('3');
    await expect.poll(() => started.slice(16)).toEqual(['16']);
    await center.haltAndShutdown();
  });

  it('fixes the recipients at the call, and passes over one that leaves while the job waits', async () => {
    const center = new BroadcastCenter();
    const got = [];
    center.on(String, () => got.push('stays'));
    const leaver = center.on(String, () => got.push('leaves'));
    const job = center.broadcastAsync('x');
    leaver.unsubscribe();
    center.on(String, () => got.push('late'));
    expect((await job).delivered).toBe(1);
    expect(got).toEqual(['stays']);
  });
});

describe('the handlers of one job', () => {
  it.each([
    [false, ['start a', 'start b', 'end a', 'end b']],
    [true, ['start a', 'end a', 'start b', 'end b']],
  ])('with serial: %s', async (serial, expected) => {
    const channel = new BroadcastCenter().defaultChannel;
    const steps = [];
    for (const name of ['a', 'b']) {
      channel.on(String, async () => {
        steps.push(`start ${name}`);
        await nextTurn();
        steps.push(`end ${name}`);
      });
    }
    expect(await channel.broadcastAsync('x', { serial })).toMatchObject({ status: 'done', delivered: 2 });
    expect(steps).toEqual(expected);
  });

  it('go on when one of three rejects, and both hook and sender see the original error', async () => {
    const [error, onError, others] = [new Error('second'), vi.fn(), vi.fn(async () => {})];
    const center = new BroadcastCenter({ onError });
    center.on(String, others);
    center.on(String, () => Promise.reject(error));
    center.on(String, others);
    const receipt = await center.broadcastAsync('x');
    expect(receipt).toMatchObject({ status: 'done', delivered: 2, failed: 1 });
    expect(receipt.errors[0]).toBe(error);
    expect(onError.mock.calls[0][0]).toBe(error);
  });

  it('can be cancelled after an await when the job is serial', async () => {
    const channel = new BroadcastCenter().defaultChannel;
    const later = vi.fn();
    channel.on(String, async (_, { cancel }) => (await nextTurn(), cancel()));
    channel.on(String, later);
    expect((await channel.broadcastAsync('x', { serial: true })).status).toBe('cancelled');
    expect(later).not.toHaveBeenCalled();
  });
});

describe('a key', () => {
  it('keeps its jobs apart, and holds no slot while they wait', async () => {
    const { channel, started, finish } = heldJobs({ concurrency: 2 });
    for (const name of ['a1', 'a2', 'a3', 'b1']) void channel.broadcastAsync(name, { key: name[0] });
    await expect.poll(() => started).toEqual(['a1', 'b1']);
    await finish('b1');
    expect(started).toEqual(['a1', 'b1']);
    await finish('a1');
    await expect.poll(() => started).toEqual(['a1', 'b1', 'a2']);
  });

  it('holds on its own channel only', async () => {
    const { center, channel, started } = heldJobs();
    void channel.broadcastAsync('a', { key: 1 });
    expect((await center.createPublicChannel('other').broadcastAsync('b', { key: 1 })).status).toBe('done');
    expect(started).toEqual(['a']);
  });
});

describe('a signal', () => {
  it('keeps a waiting job from starting', async () => {
    const { channel, started } = heldJobs();
    const controller = new AbortController();
    const jobs = [AbortSignal.abort(), controller.signal].map((signal) => channel.broadcastAsync('x', { signal }));
    controller.abort();
    expect(await Promise.all(jobs)).toMatchObject([{ status: 'aborted' }, { status: 'aborted' }]);
    await nextTurn();
    expect(started).toEqual([]);
  });

  it('settles a running job at once, which keeps its key until its handler is done', async () => {
    const { channel, started, finish } = heldJobs();
    const controller = new AbortController();
    let signal;
    channel.on(String, (_, context) => void (signal ??= context.signal));
    const job = channel.broadcastAsync('first', { key: 1, signal: controller.signal });
    void channel.broadcastAsync('second', { key: 1 });
    await expect.poll(() => signal).toBeDefined();
    controller.abort('enough');
    expect((await job).status).toBe('aborted');
    expect(signal.reason).toBe('enough');
    await nextTurn();
    expect(started).toEqual(['first']);
    await finish('first');
    await expect.poll(() => started).toEqual(['first', 'second']);
  });
});

describe('back-pressure', () => {
  it('refuses a job past maxPending, and says when there is room', async () => {
    const { center, channel, finish } = heldJobs({ maxPending: 2 });
    void channel.broadcastAsync('a');
    void channel.broadcastAsync('b');
    await expect(channel.broadcastAsync('c', { sticky: true })).rejects.toThrow(LimitError);
    expect(channel.getSticky(String)).toBeUndefined();
    const ready = center.whenReady();
    expect(await isPending(ready)).toBe(true);
    await finish('a');
    expect(await isPending(ready)).toBe(false);
  });

  it('lets many producers await whenReady without overfilling the pool', async () => {
    const center = new BroadcastCenter({ maxPending: 3 });
    center.on(Number, () => nextTurn());
    const produce = async (n) => (await center.whenReady(), center.broadcastAsync(n));
    const receipts = await Promise.all(Array.from({ length: 50 }, (_, n) => produce(n)));
    expect(receipts.filter(({ delivered }) => delivered === 1)).toHaveLength(50);
  });
});

describe('at concurrency 1, a handler awaits', () => {
  const nestedCalls = {
    'a job sent before its first await': (center) => center.broadcastAsync(1),
    'a job sent through the context': async (_, context) => (await nextTurn(), context.broadcastAsync(1)),
    'a request': (center) => request(center.defaultChannel, 1),
    'a request through the context': async (_, context) => (await nextTurn(), request(context, 1)),
    'a shutdown': (center) => center.shutdown(),
    'an idle pool': (center) => center.whenIdle(),
  };
  it.each(Object.entries(nestedCalls))('%s', async (_, call) => {
    const center = new BroadcastCenter({ concurrency: 1 });
    center.on(Number, (n, { reply }) => void reply(n));
    center.on(String, (_, context) => call(center, context));
    const receipts = await Promise.all([center.broadcastAsync('outer'), center.broadcastAsync(2)]);
    expect(receipts).toMatchObject([{ status: 'done', delivered: 1, failed: 0 }, { delivered: 1 }]);
  });

  it('a chain of 5,000 nested jobs', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    let deepest;
    center.on(Number, (n, context) => ((deepest = n), n < 5000 && context.broadcastAsync(n + 1)));
    await center.broadcastAsync(1);
    expect(deepest).toBe(5000);
  });

  it('a job that is not known to be nested: the pool warns once, and names the safe form', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const center = new BroadcastCenter({ concurrency: 1, asyncLocalStorage: false });
    center.on(String, async () => (await nextTurn(), center.broadcastAsync(1)));
    const job = center.broadcastAsync('outer');
    while (center.inspect().pool.waiting + center.inspect().pool.running < 2) await nextTurn();
    vi.advanceTimersByTime(60_000);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('context.broadcastAsync()')]]);
    await center.haltAndShutdown();
    expect((await job).status).toBe('halted');
  });
});

it('lets timers run in the middle of a long backlog', async () => {
  const center = new BroadcastCenter();
  let handled = 0;
  center.on(Number, () => {
    for (const until = performance.now() + 1; performance.now() < until;);
    handled++;
  });
  for (let n = 0; n < 100; n++) void center.broadcastAsync(n);
  // Each job takes 1 ms or more, so no more than 10 fit between two turns, however slow the machine.
  const seen = [0];
  const timer = setInterval(() => seen.push(handled), 1);
  await center.whenIdle();
  clearInterval(timer);
  seen.push(handled);
  expect(Math.max(...seen.slice(1).map((count, at) => count - seen[at]))).toBeLessThanOrEqual(10);
});

it.each([undefined, 'pool', 'mailbox', 'frame'] as const)(
  "shows each handler its sender's AsyncLocalStorage store, with runOn: %s",
  async (runOn) => {
    const storage = new AsyncLocalStorage();
    const center = new BroadcastCenter({ concurrency: 1 });
    const pairs = [];
    const note = async (n) => (await nextTurn(), pairs.push([n, storage.getStore()]));
    center.on(Number, note, { runOn });
    center.on(Number, note, { runOn });
    const send = (n) => storage.run(n, () => center.defaultChannel.broadcastAsync(n, { serial: true }));
    await Promise.all(Array.from({ length: 20 }, (_, n) => send(n)));
    expect(pairs).toHaveLength(40);
    expect(pairs.filter(([sent, stored]) => sent !== stored)).toEqual([]);
  },
);
