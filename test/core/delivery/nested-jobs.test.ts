import { setTimeout as sleep } from 'node:timers/promises';
import {
  BroadcastCenter,
  collect,
  latest,
  LimitError,
  messages,
  publisherOf,
  request,
  waitFor,
} from 'broadcast-center';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { start } from '../../programs.js';
import { collectGarbage, deferred, nextTurn, Overlap, settle, times } from '../../support.js';

// With the timers stopped, no test can pass by the pool's way out of a stall, unless it moves them.
beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => (vi.useRealTimers(), vi.restoreAllMocks()));

describe.each([1, 16])('at concurrency %i, 40 handlers await work from code that has no context', (concurrency) => {
  const forms = {
    'an async function': (service) => async () => void (await service()),
    'a function that returns a promise': (service) => () => service(),
    'a bound function': (service) => service.bind(undefined),
    'a throttled function': (service) => latest(0, service),
  };
  const works = {
    'a job': ({ center }) => center.broadcastAsync({ type: 'mail' }),
    'a job on a channel with its own slots': ({ own }) => own.broadcastAsync({ type: 'relay' }),
    'a job with a key that all share': ({ center }) =>
      center.defaultChannel.broadcastAsync({ type: 'mail' }, { key: 1 }),
    'a request': ({ center }) => request(center.defaultChannel, { type: 'mail' }),
    'a collect through a port': ({ port }) => collect(port, { type: 'relay' }, { key: 1 }),
    'a job on another center, which sends back': ({ other }) => other.broadcastAsync({ type: 'relay' }),
    'a message that its own job sends': ({ center }) => {
      void center.broadcastAsync({ type: 'mail' });
      return waitFor(center.defaultChannel, 'sent');
    },
  };

  async function signUp(form, work, runOn?) {
    const center = new BroadcastCenter({ concurrency });
    const [own, host] = [center.createPublicChannel('own', { concurrency: 1 }), center.createPrivateChannel({}, 'p')];
    const other = new BroadcastCenter({ concurrency: 1 });
    const parts = { center, own, other, port: host.invite({ send: [Object], receive: [Object] }) };
    const mail = vi.fn((_, { reply, broadcast }) => (reply(), broadcast({ type: 'sent' })));
    center.on('mail', mail, { runOn });
    for (const channel of [own, host, other])
      channel.on('relay', async () => (await nextTurn(), center.broadcastAsync({ type: 'mail' })));
    center.on(
      'signed-up',
      forms[form](async () => (await nextTurn(), works[work](parts))),
    );
    const receipts = await Promise.all(times(40, () => center.broadcastAsync({ type: 'signed-up' })));
    await center.whenIdle();
    expect([receipts.filter(({ delivered }) => delivered === 1).length, mail.mock.calls.length]).toEqual([40, 40]);
  }

  it.each(Object.keys(forms))('as %s', (form) => signUp(form, 'a job'));
  describe.each([undefined, 'pool', 'mailbox', 'frame'])('with runOn: %s', (runOn) => {
    it.each(Object.keys(works))('%s', (work) => signUp('an async function', work, runOn));
  });
});

it.each([
  [
    'waitFor',
    (channel) =>
      (
        (wait) => () =>
          wait
      )(waitFor(channel, 'answer')),
  ],
  ['messages', (channel) => messages(channel, 'answer').next],
])('a handler lends its slot to a job that came between its call of %s and its await', async (_, subscribe) => {
  const channel = new BroadcastCenter({ concurrency: 1 }).defaultChannel;
  const [subscribed, sent] = [deferred(), deferred()];
  channel.on('question', async () => {
    const next = subscribe(channel);
    subscribed.resolve();
    await sent.promise;
    await next();
  });
  const question = channel.broadcastAsync({ type: 'question' });
  await subscribed.promise;
  const answer = channel.broadcastAsync({ type: 'answer' });
  sent.resolve();
  expect(await Promise.all([question, answer])).toMatchObject([{ delivered: 1 }, { delivered: 1 }]);
});

it('a handler that waits for a message lends its slot to the job that brings it, whoever sends that', async () => {
  const center = new BroadcastCenter({ concurrency: 2 });
  const channel = center.defaultChannel;
  channel.on('order', async ({ id }) => {
    await nextTurn();
    await (id === 0 ? waitFor(channel, 'paid') : messages(channel, 'paid').next());
  });
  const orders = times(2, (id) => channel.broadcastAsync({ type: 'order', id }));
  while (channel.inspect().handlers.length < 3) await nextTurn();
  await channel.broadcastAsync({ type: 'paid' });
  expect(await Promise.all(orders)).toMatchObject([{ delivered: 1 }, { delivered: 1 }]);
});

it('with no AsyncLocalStorage, the context reaches any channel, in its flow', async () => {
  const center = new BroadcastCenter({ concurrency: 1, asyncLocalStorage: false });
  const prices = center.createPublicChannel('prices');
  prices.on('price', (_, { reply, flow }) => reply(flow.data), { id: 'shop' });
  center.on('order', async (_, context) => {
    await nextTurn();
    await publisherOf(prices, context).broadcastAsync({ type: 'price' });
    context.reply(await request(publisherOf(prices.to('shop'), context), { type: 'price' }));
  });
  const orders = times(5, (data) => request(center.defaultChannel, { type: 'order' }, { flow: { data } }));
  await center.shutdown();
  expect(await Promise.all(orders)).toEqual([0, 1, 2, 3, 4]);
  expect(() => publisherOf(prices, {} as never)).toThrow(/Expected context/);
});

describe('concurrency bounds', () => {
  it.each([
    ['dropped', () => {}],
    ['given a catch', (job) => job.catch(String)],
    ['given a finally', (job) => job.finally(String)],
  ])('a chain of nested jobs whose promises are %s', async (_, use) => {
    const center = new BroadcastCenter({ concurrency: 2 });
    const overlap = new Overlap();
    center.on(Number, async (page) => {
      if (page < 30) use(center.broadcastAsync(page + 1));
      await overlap.during(() => sleep(2));
    });
    void center.broadcastAsync(1);
    await center.whenIdle();
    expect(overlap).toMatchObject({ peak: 2, count: 30 });
  });

  it('the jobs that handlers await together', async () => {
    const center = new BroadcastCenter({ concurrency: 3 });
    const [outer, inner] = [new Overlap(), new Overlap()];
    center.on(String, () => outer.during(() => Promise.all(times(10, (n) => center.broadcastAsync(n)))));
    center.on(Number, () => inner.during(nextTurn));
    await Promise.all(times(12, () => center.broadcastAsync('x')));
    expect([outer.peak, inner.peak, inner.count]).toEqual([3, 3, 120]);
  });
});

describe('after a second in which nothing finishes', () => {
  it('a job that is waited for by other means runs', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    center.on('step', ({ done }) => done());
    center.on('build', () => new Promise((done) => void center.broadcastAsync({ type: 'step', done })));
    const job = center.broadcastAsync({ type: 'build' });
    await settle();
    expect(center.inspect().pool).toMatchObject({ waiting: 1, running: 1 });
    vi.advanceTimersByTime(1000);
    expect((await job).delivered).toBe(1);
  });

  it('only the first of many handlers that wait through a callback has to stall', async () => {
    const center = new BroadcastCenter();
    center.on('step', ({ done }) => done());
    center.on('build', () => new Promise((done) => void center.broadcastAsync({ type: 'step', done })));
    const jobs = times(100, () => center.broadcastAsync({ type: 'build' }));
    while (center.inspect().pool.running < 16) await nextTurn();
    vi.advanceTimersByTime(1000);
    expect(await Promise.all(jobs)).toMatchObject(times(100, () => ({ delivered: 1 })));
  });

  it('a handler that was synchronous until now gives up its slot', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    center.on(Boolean, (isSlow) => (isSlow ? nextTurn().then(() => center.broadcastAsync('nested')) : undefined));
    await center.broadcastAsync(false);
    const first = center.broadcastAsync(true);
    while (center.inspect().pool.waiting + center.inspect().pool.running < 2) await nextTurn();
    vi.advanceTimersByTime(1000);
    expect([await first, await center.broadcastAsync(true)]).toMatchObject([{ delivered: 1 }, { delivered: 1 }]);
  });
});

describe('a true cycle is named in the warning', () => {
  it.each([
    ['the key "file" of channel "docs"', { key: 'file' }, undefined],
    ['its mailbox', undefined, { runOn: 'mailbox' }],
  ])('%s', async (limit, sendOptions, handlerOptions) => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const center = new BroadcastCenter();
    const docs = center.createPublicChannel('docs');
    const [options, sent] = [{ tiedTo: center, ...handlerOptions }, deferred()];
    docs.on('index', function reindex() {}, options);
    docs.on(
      'save',
      async function save() {
        await nextTurn();
        sent.resolve();
        await docs.broadcastAsync({ type: 'index' }, sendOptions);
      },
      options,
    );
    void docs.broadcastAsync({ type: 'save' }, sendOptions);
    await sent.promise;
    await settle();
    vi.advanceTimersByTime(60_000);
    expect(warn).toHaveBeenCalledOnce();
    for (const part of [limit, 'channel "docs"', 'type "save"', 'type "index"', 'handler "save"', 'handler "reindex"'])
      expect(warn.mock.calls[0][0]).toContain(part);
    await center.haltAndShutdown();
  });
});

describe('beyond maxPending', () => {
  it('nested jobs have a reserve, which ends', async () => {
    const center = new BroadcastCenter({ maxPending: 1 });
    let outcomes;
    center.on(String, async () => {
      await nextTurn();
      outcomes = await Promise.allSettled(times(1001, (n) => center.broadcastAsync(n)));
    });
    await center.broadcastAsync('x');
    expect(outcomes.filter(({ reason }) => reason)).toMatchObject([{ reason: expect.any(LimitError) }]);
  });

  it.each([undefined, 'own'])('a handler may await whenReady before each job, with the key %s', async (key) => {
    const center = new BroadcastCenter({ concurrency: 1, maxPending: 2 });
    const channel = center.defaultChannel;
    let [handled, mostPending] = [0, 0];
    channel.on(Number, async () => void handled++);
    channel.on(String, async () => {
      for (let n = 0; n < 50; n++) {
        await center.whenReady();
        void channel.broadcastAsync(n, { key });
        mostPending = Math.max(mostPending, center.inspect().pool.waiting);
      }
    });
    for (const name of ['a', 'b']) void channel.broadcastAsync(name, { key });
    await center.whenIdle();
    expect(handled).toBe(100);
    // Jobs that need the handler's own key cannot leave before it ends, so only the others can be held back.
    if (!key) expect(mostPending).toBeLessThanOrEqual(2);
  });

  it("a handler that a job started and left running does not lend that job's slot while it awaits whenReady", async () => {
    const center = new BroadcastCenter({ concurrency: 1, maxPending: 2 });
    const [gate, log] = [deferred(), []];
    center.on(Number, (n) => void log.push(n));
    center.on('produce', async () => {
      for (let n = 0; n < 3; n++) {
        await center.whenReady();
        void center.broadcastAsync(n);
      }
    });
    center.on('job', async () => {
      center.broadcast({ type: 'produce' });
      await gate.promise;
      log.push('job');
    });
    void center.broadcastAsync({ type: 'job' });
    await settle();
    gate.resolve();
    await settle();
    expect(log).toEqual(['job', 0, 1, 2]);
  });

  it('a handler of a terminated channel gets past whenReady, though all places wait for its mailbox', async () => {
    const center = new BroadcastCenter({ maxPending: 2 });
    const [old, gate, object, log] = [center.createPublicChannel('old'), deferred(), {}, []];
    const inMailbox = { runOn: 'mailbox', tiedTo: object } as const;
    old.on(String, async () => (await gate.promise, await center.whenReady(), log.push('ready')), inMailbox);
    center.on(Number, (n) => void log.push(n), inMailbox);
    void old.broadcastAsync('x');
    await settle();
    old.terminate();
    for (const n of [1, 2]) void center.broadcastAsync(n);
    gate.resolve();
    await settle();
    expect([log, object]).toEqual([['ready', 1, 2], {}]);
  });

  it('a handler that a job left running has a place after whenReady, though the job has finished in between', async () => {
    const center = new BroadcastCenter({ concurrency: 1, maxPending: 2 });
    const [gate, sent] = [deferred(), deferred()];
    center.on('slow', () => gate.promise);
    center.on('produce', async () => {
      await center.whenReady();
      sent.resolve(center.broadcastAsync('produced'));
    });
    center.on('job', () => {
      for (let n = 0; n < 3; n++) void center.broadcastAsync({ type: 'slow' });
      center.broadcast({ type: 'produce' });
    });
    await center.broadcastAsync({ type: 'job' });
    gate.resolve();
    expect((await sent.promise).status).toBe('done');
  });
});

it('what a handler leaves running keeps no finished job alive', async () => {
  vi.useRealTimers();
  const center = new BroadcastCenter();
  let timer;
  const startTimer = () => (timer = setInterval(String, 60_000));
  center.on(Object, async () => (await nextTurn(), void startTimer()));
  const ref = await (async (message) => (await center.broadcastAsync(message), new WeakRef(message)))({});
  await collectGarbage();
  clearInterval(timer);
  expect(ref.deref()).toBeUndefined();
});

it('async hooks are on only while an async handler is pending, and never with asyncLocalStorage: false', async () => {
  const program = `
    import { setImmediate } from 'node:timers/promises';
    import { BroadcastCenter } from 'broadcast-center';
    // With promise hooks on, each new promise is marked with symbols.
    const areHooksOn = () => Object.getOwnPropertySymbols(Promise.resolve()).length > 0;
    const seen = {};
    const note = (name) => (seen[name] ??= []).push(areHooksOn());
    const center = new BroadcastCenter();
    const plain = new BroadcastCenter({ asyncLocalStorage: false });
    center.on('void', () => { note('void'); });
    center.on('value', () => note('value'));
    center.on('sent sync', () => note('sent sync'));
    center.on('async', async () => (await setImmediate(), note('async')));
    plain.on('off', async () => (await setImmediate(), note('off')));
    for (let n = 0; n < 2; n++) {
      center.broadcast({ type: 'sent sync' });
      for (const type of ['void', 'value', 'async']) await center.broadcastAsync({ type }).then(() => setImmediate());
      await plain.broadcastAsync({ type: 'off' });
    }
    console.log(JSON.stringify(seen));`;
  const { stdout } = await start(process.execPath, ['--input-type=module', '--eval', program]).ended;
  // Whether a function's result is a promise shows only afterwards, so its first call in a job is followed.
  expect(JSON.parse(stdout)).toEqual({
    'sent sync': [false, false],
    void: [false, false],
    value: [true, false],
    async: [true, true],
    off: [false, false],
  });
});
