import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  BroadcastCenter,
  collect,
  declareHandlers,
  latest,
  messages,
  NotRunningError,
  savePoint,
  waitFor,
} from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { deferred, isPending, never, nextTurn, Overlap, settle, times } from '../../support.js';

afterEach(() => (vi.useRealTimers(), vi.unstubAllGlobals()));

const stopTimers = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });

describe('a shutdown ends a wait that blocks a job', () => {
  const waits = {
    'waitFor in the handler': (channel) => () => waitFor(channel, 'paid'),
    'a stream in the handler': (channel) => () => messages(channel, 'paid').next(),
    'waitFor from outside':
      (channel, wait = waitFor(channel, 'paid')) =>
      () =>
        wait,
    'a stream from outside':
      (channel, stream = messages(channel, 'paid')) =>
      () =>
        stream.next(),
  };

  it.each(Object.keys(waits))('%s, and runs the jobs behind it', async (name) => {
    stopTimers();
    const center = new BroadcastCenter({ concurrency: 1, onError() {} });
    const wait = waits[name](center.defaultChannel);
    center.on('order', async () => (await nextTurn(), wait()));
    void center.broadcastAsync({ type: 'order' });
    const behind = center.broadcastAsync('behind');
    await settle();
    await center.shutdown();
    expect([(await behind).status, vi.getTimerCount()]).toEqual(['done', 0]);
  });

  it('only when no accepted job can bring its message', async () => {
    const center = new BroadcastCenter();
    center.on('order', async () => (await nextTurn(), waitFor(center.defaultChannel, 'paid')));
    center.on('pay', async () => (await sleep(30), center.broadcast({ type: 'paid' })));
    const [order] = ['order', 'pay'].map((type) => center.broadcastAsync({ type }));
    await settle();
    await center.shutdown();
    expect(await order).toMatchObject({ delivered: 1, failed: 0 });
  });

  it('after a second, with no AsyncLocalStorage', async () => {
    stopTimers();
    const center = new BroadcastCenter({ asyncLocalStorage: false, onError() {} });
    center.on('order', async () => (await nextTurn(), waitFor(center.defaultChannel, 'paid')));
    const order = center.broadcastAsync({ type: 'order' });
    await settle();
    const stopped = center.shutdown();
    await settle();
    vi.advanceTimersByTime(1000);
    await stopped;
    expect((await order).errors).toEqual([expect.any(NotRunningError)]);
  });
});

it('a handler may await a shutdown after an await, and it waits for the other jobs', async () => {
  const center = new BroadcastCenter({ concurrency: 1 });
  const steps = [];
  const actor = { runOn: 'mailbox', tiedTo: center } as const;
  center.on('stop', async () => (await nextTurn(), await center.shutdown(), steps.push('stopped')), actor);
  center.on('behind', () => steps.push('behind'), actor);
  center.on('other', async () => (await sleep(10), steps.push('other')));
  await Promise.all(['stop', 'behind', 'other'].map((type) => center.broadcastAsync({ type })));
  expect(steps).toEqual(['other', 'stopped', 'behind']);
});

it("a port's collect that is accepted gets its replies during a shutdown", async () => {
  const center = new BroadcastCenter();
  const host = center.createPrivateChannel({}, 'c');
  host.on(String, (_, { reply }) => reply(1));
  const replies = collect(host.invite({ send: [String], receive: [Number] }), 'x');
  await center.shutdown();
  expect(await replies).toEqual([1]);
});

describe('latest, during a shutdown,', () => {
  /** Starts a shutdown while a job sends 1, 2 and 3, and then does `rest`. */
  function shutDownDuring(center, rest) {
    center.on('job', async () => {
      await nextTurn();
      for (const n of [1, 2, 3]) center.broadcast(n);
      await rest();
    });
    const job = center.broadcastAsync({ type: 'job' });
    return { job, shutdown: center.shutdown() };
  }

  it('delivers when its time is up, though the job still runs', async () => {
    const [center, got, last] = [new BroadcastCenter(), [], deferred()];
    center.on(
      Number,
      latest(200, (n) => (got.push(n), n === 3 && last.resolve())),
    );
    await shutDownDuring(center, () => last.promise).shutdown;
    expect(got).toEqual([1, 3]);
  });

  it('delivers at once when the only job left waits for the result', async () => {
    const center = new BroadcastCenter();
    center.on(
      Number,
      latest(600_000, (n) => n === 3 && center.broadcast('saved')),
    );
    const saved = waitFor(center.defaultChannel, String);
    const { job, shutdown } = shutDownDuring(center, async () => await saved);
    await shutdown;
    expect(await job).toMatchObject({ status: 'done', failed: 0 });
  });

  it('ends a handler that keeps sending to itself', async () => {
    const onError = vi.fn();
    const center = new BroadcastCenter({ onError });
    center.on(
      Number,
      latest(600_000, (n) => void center.broadcast(n + 1)),
    );
    await shutDownDuring(center, () => {}).shutdown;
    expect(onError.mock.calls[0][0].name).toBe('LimitError');
  });

  it('drops the held message at a halt, and throttles again after a reboot', async () => {
    const [center, got] = [new BroadcastCenter(), []];
    center.on(
      Number,
      latest(600_000, (n) => got.push(n)),
    );
    const { shutdown } = shutDownDuring(center, never);
    await settle();
    await center.haltAndShutdown();
    await shutdown;
    expect(center.inspect().pool.running).toBe(0);
    center.reboot();
    for (const n of [4, 5]) center.broadcast(n);
    await center.shutdown();
    expect(got).toEqual([1, 5]);
  });

  it('does not hold what comes from outside the jobs', async () => {
    const [center, got, release] = [new BroadcastCenter(), [], deferred()];
    center.on(
      Number,
      latest(600_000, (n) => got.push(n)),
    );
    const { shutdown } = shutDownDuring(center, () => release.promise);
    await settle();
    center.broadcast(4);
    release.resolve();
    await shutdown;
    expect(got).toEqual([1, 4]);
  });
});

describe.each([undefined, 'pool', 'mailbox', 'frame'] as const)('with runOn: %s, a shutdown finishes', (runOn) => {
  it.each(['broadcast', 'broadcastAsync'])('the call that latest holds, after %s', async (verb) => {
    const center = new BroadcastCenter();
    const [done, overlap] = [[], new Overlap()];
    center.on(
      Number,
      latest(60_000, (n) => overlap.during(() => sleep(5).then(() => done.push(n)))),
      { runOn },
    );
    for (const n of [1, 2, 3]) await center[verb](n);
    await settle();
    await center.shutdown();
    expect(done.at(-1)).toBe(3);
    if (runOn === 'mailbox') expect(overlap.peak).toBe(1);
  });

  it.each(['broadcast', 'broadcastAsync'])(
    'the last of the messages that a job goes on sending by %s',
    async (verb) => {
      const center = new BroadcastCenter();
      const done = [];
      center.on(
        Number,
        latest(60_000, (n) => sleep(5).then(() => done.push(n))),
        { runOn },
      );
      center.on('job', async () => {
        for (let n = 1; n <= 20; n++) await sleep(1).then(() => center[verb](n));
      });
      void center.broadcastAsync({ type: 'job' });
      await center.shutdown();
      expect(done).toEqual([1, 20]);
    },
  );

  it('the calls that a pause keeps, in order, and the pause goes on', async () => {
    const center = new BroadcastCenter({ maxPending: 2 });
    const done = [];
    const subscription = center.on(Number, async (n) => (await nextTurn(), done.push(n)), { runOn });
    subscription.pause();
    times(4, (n) => center.broadcast(n));
    void center.broadcastAsync(4);
    await center.shutdown();
    center.broadcast(5);
    await settle();
    expect([done, subscription.paused]).toEqual([[0, 1, 2, 3, 4], true]);
  });
});

it('a page that paints no frames runs its calls from a timer', async () => {
  const frames = new Set();
  vi.stubGlobal('requestAnimationFrame', (run) => (frames.add(run), run));
  vi.stubGlobal('cancelAnimationFrame', (frame) => frames.delete(frame));
  const center = new BroadcastCenter();
  const painted = [];
  center.on(Number, (n) => painted.push(n), { runOn: 'frame' });
  times(3, (n) => center.broadcast(n));
  await center.shutdown();
  expect([painted, frames.size]).toEqual([[0, 1, 2], 0]);
});

describe('waitForHandlers', () => {
  it.each([true, false])('%s, for a handler of a synchronous broadcast and its nested job', async (waitForHandlers) => {
    const center = new BroadcastCenter({ onError() {} });
    const [running, mail] = [deferred(), vi.fn()];
    center.on('mail', mail);
    center.on('signed-up', async () => (await running.promise, center.broadcastAsync({ type: 'mail' })));
    center.broadcast({ type: 'signed-up' });
    const stopped = center.shutdown({ waitForHandlers });
    expect(await isPending(stopped)).toBe(waitForHandlers);
    await expect(center.broadcastAsync('from outside')).rejects.toThrow(NotRunningError);
    running.resolve();
    await stopped;
    expect(mail).toHaveBeenCalledTimes(Number(waitForHandlers));
  });

  it('does not make such a handler wait for itself, or for a message that cannot come', async () => {
    const center = new BroadcastCenter({ onError() {} });
    const stopped = deferred();
    center.on('wait', async () => (await nextTurn(), waitFor(center.defaultChannel, 'never')));
    center.on('quit', async () => (await settle(), stopped.resolve(await center.shutdown({ waitForHandlers: true }))));
    for (const type of ['wait', 'quit']) center.broadcast({ type });
    await stopped.promise;
    expect(center.defaultChannel.hasSubscribers('never')).toBe(false);
  });

  it.each(['its own timeout', "a port's timeout"])('ends at %s', async (limit) => {
    const onError = vi.fn();
    const center = new BroadcastCenter({ onError });
    const host = center.createPrivateChannel({}, 'c');
    const isPort = limit !== 'its own timeout';
    (isPort ? host.invite({ receive: [String], timeout: 50 }) : host).on(String, never);
    stopTimers();
    host.broadcast('x');
    const stopped = center.shutdown({ waitForHandlers: true, timeout: isPort ? undefined : 50 });
    expect(await isPending(stopped)).toBe(true);
    vi.advanceTimersByTime(50);
    await stopped;
    expect([onError.mock.calls, vi.getTimerCount()]).toEqual([[], 0]);
  });
});

describe.each(['broadcast', 'broadcastAsync'])("after %s, a handler sees its sender's async context", (verb) => {
  const declared = (take, options?) => declareHandlers({ take }, { take: { type: String, ...options } });
  // Each subscribes, and returns the step that brings the late call about.
  const ways = {
    latest: (channel, take) => void channel.on(String, latest(20, take)),
    'a pause'(channel, take) {
      const subscription = channel.on(String, take);
      subscription.pause();
      return () => subscription.resume();
    },
    'a save point'(channel, take) {
      const saved = savePoint(channel.on(String, String));
      return () => saved.restore(declared(take), { weak: false });
    },
    'a sticky message': (channel, take) => () => channel.on(String, take, { sticky: true }),
    'a sticky message, through the pool': (_, take, center) => () =>
      center.addSubscriberAsync((center.kept = declared(take, { sticky: true }))),
    'a retry after a timeout'(channel, take, _, tried = new Set()) {
      channel.on(String, (name) => (tried.has(name) ? take(name) : (tried.add(name), never())), {
        timeout: 1,
        retry: { delay: 1 },
      });
    },
    'a scheduler'(channel, take, _, runs = []) {
      channel.on(String, take, { runOn: (run) => runs.push(run) });
      return () => runs.forEach((run) => run());
    },
  };

  it.each(Object.keys(ways))('past %s', async (way) => {
    const [center, storage, seen] = [new BroadcastCenter(), new AsyncLocalStorage(), []];
    const later = ways[way](center.defaultChannel, (name) => void seen.push([name, storage.getStore()]), center);
    for (const name of ['ann', 'bob', 'cy'])
      storage.run(name, () => center.defaultChannel[verb](name, { sticky: true }));
    await settle();
    storage.run('admin', () => later?.());
    await expect.poll(() => seen).toContainEqual(['cy', 'cy']);
    expect(seen.filter(([name, stored]) => name !== stored)).toEqual([]);
  });
});
