import { BroadcastCenter, latest, OnMessage, request, TimeoutError } from 'broadcast-center';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { deferred, isPending, never, settle } from '../../support.js';

let center, channel, errors;
beforeEach(() => {
  vi.useFakeTimers({ now: 0, toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  errors = [];
  center = new BroadcastCenter({ concurrency: 1, onError: (error) => errors.push(error) });
  channel = center.createPrivateChannel({}, 'c');
});
afterEach(() => void vi.useRealTimers());

/** Moves the clock in steps, and lets the pool work after each. */
async function pass(ms, step = 10) {
  await settle();
  for (let passed = 0; passed < ms; passed += step) {
    vi.advanceTimersByTime(step);
    await settle();
  }
}

/** A handler that notes the time of each call, and fails so many times. */
function failing(count, form = 'async') {
  const calls = [];
  const handler = () => {
    if (calls.push(Date.now()) <= count) throw new Error(`failure ${calls.length}`);
  };
  return { calls, handler: form === 'async' ? async () => handler() : handler };
}

describe('timeout', () => {
  it.each([undefined, 'pool', 'mailbox', 'frame'])(
    'with runOn: %s, fails that call alone, and frees its limits',
    async (runOn) => {
      const signals = {};
      channel.on(String, (_, { signal }) => ((signals.slow = signal), never()), { timeout: 50, runOn });
      channel.on(String, (_, { signal }) => void (signals.other = signal));
      const [job, next] = ['x', 1].map((message) => channel.broadcastAsync(message, { key: 1 }));
      await pass(40);
      expect([await isPending(job), await isPending(next)]).toEqual([true, true]);
      await pass(10);
      expect(await job).toEqual({ status: 'done', delivered: 1, failed: 1, errors: [expect.any(TimeoutError)] });
      expect([signals.slow.reason, signals.other.aborted, (await next).status]).toEqual([errors[0], false, 'done']);
    },
  );

  it.each(['host', 'port'])("counts a %s's running time only", async (kind) => {
    const subscriber = kind === 'port' ? channel.invite({ receive: [Number], timeout: 50 }) : channel;
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    subscriber.on(Number, sleep, { runOn: 'mailbox', timeout: kind === 'port' ? undefined : 50 });
    const jobs = [40, 40, 40].map((ms) => channel.broadcastAsync(ms));
    await pass(120);
    expect((await Promise.all(jobs)).map(({ delivered }) => delivered)).toEqual([1, 1, 1]);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('is reported after a synchronous broadcast, and a later rejection is not', async () => {
    const call = deferred();
    class Mailer {
      @OnMessage(String, { channelId: 'c', timeout: 20 }) send() {
        return call.promise;
      }
    }
    channel.addSubscriber(new Mailer(), { id: 'mailer', weak: false });
    expect(channel.broadcast('x').delivered).toBe(1);
    await pass(20);
    call.reject(new Error('late'));
    await settle();
    expect(errors.map(({ message }) => message)).toEqual([
      expect.stringMatching(/"send" of subscriber "mailer".* 20 ms/),
    ]);
  });

  it("passes the job's abort on to the call's signal, and still frees the key later", async () => {
    const controller = new AbortController();
    let signal;
    channel.on(String, (_, context) => ((signal = context.signal), never()), { timeout: 50 });
    void channel.broadcastAsync('x', { key: 1, signal: controller.signal });
    const next = channel.broadcastAsync(1, { key: 1 });
    await settle();
    controller.abort('enough');
    await pass(50);
    expect([signal.reason, (await next).status]).toEqual(['enough', 'done']);
  });
});

describe('retry', () => {
  describe.each(['async', 'sync'])('of a handler that is %s', (form) => {
    describe.each(['broadcast', 'broadcastAsync'])('after %s', (verb) => {
      it.each([undefined, 'pool', 'mailbox', 'frame'])(
        'with runOn: %s, repeats it alone, with growing delays',
        async (runOn) => {
          const [{ calls, handler }, other] = [failing(9, form), vi.fn()];
          channel.on(String, handler, { runOn, retry: { attempts: 4, delay: 10 } });
          channel.on(String, other);
          const receipt = channel[verb]('x');
          await pass(100);
          expect([calls, other.mock.calls.length, errors.map(String)]).toEqual([
            [0, 10, 30, 70],
            1,
            ['Error: failure 4'],
          ]);
          expect(await receipt).toMatchObject(
            verb === 'broadcast' ? { delivered: 2, failed: 0 } : { delivered: 1, errors },
          );
        },
      );
    });
  });

  it('counts only the success, for a request, a once function and a throttled one too', async () => {
    const [once, throttled] = [failing(2), failing(2)];
    const retry = { delay: 10 };
    const subscription = channel.on(String, async (_, { reply }) => reply(await once.handler()), { once: true, retry });
    channel.on(Number, latest(1000, throttled.handler), { retry });
    const outcomes = Promise.all([request(channel, 'x'), channel.broadcastAsync(1)]);
    await pass(30);
    expect(await outcomes).toEqual([undefined, { status: 'done', delivered: 1, failed: 0, errors: [] }]);
    expect([once.calls, throttled.calls, errors, subscription.active]).toEqual([[0, 10, 30], [0, 10, 30], [], false]);
  });

  it.each([
    ['key', { key: 1 }, undefined],
    ['mailbox', undefined, 'mailbox'],
  ])('keeps its %s between attempts, but not its slot', async (_, options, runOn) => {
    const order = [];
    const handler = (name) => order.push(name) === 1 && Promise.reject('no');
    channel.on(String, handler, { runOn, retry: { delay: 10 } });
    channel.on(Number, () => order.push('stranger'));
    for (const name of ['first', 'second']) void channel.broadcastAsync(name, options);
    await settle();
    void channel.broadcastAsync(1);
    await pass(10);
    expect(order).toEqual(['first', 'stranger', 'first', 'second']);
  });

  it('follows a timeout, with a new signal, before the next handler of a serial job', async () => {
    const steps = [];
    channel.on(String, (_, { signal }) => (steps.push(signal) === 1 ? never() : undefined), {
      timeout: 20,
      retry: { delay: 10 },
    });
    channel.on(String, () => steps.push('next'));
    const job = channel.broadcastAsync('x', { serial: true });
    await pass(30);
    expect([steps.map((step) => step.aborted ?? step), (await job).delivered]).toEqual([[true, false, 'next'], 2]);
  });

  it("hands the last failure to the sender under errors: 'throw'", async () => {
    const throwing = new BroadcastCenter({ errors: 'throw' });
    throwing.on(String, failing(9).handler, { retry: { attempts: 2, delay: 10 } });
    const outcome = throwing.broadcastAsync('x').catch(String);
    await pass(10);
    expect(await outcome).toBe('Error: failure 2');
  });

  it.each([
    ['a halt', 'halted', () => center.haltAndShutdown()],
    ['a terminate', 'halted', () => channel.terminate()],
    ['an abort', 'aborted', (controller) => controller.abort()],
  ])('is ended by %s, with no timer left', async (_, status, end) => {
    const [{ calls, handler }, controller] = [failing(9), new AbortController()];
    channel.on(String, handler, { retry: {} });
    const job = channel.broadcastAsync('x', { signal: controller.signal });
    await settle();
    end(controller);
    expect([(await job).status, calls, vi.getTimerCount()]).toEqual([status, [0], 0]);
  });

  it('is finished by a shutdown', async () => {
    const { calls, handler } = failing(2);
    channel.on(String, handler, { retry: {} });
    void channel.broadcastAsync('x');
    const stopped = center.shutdown();
    await pass(200, 100);
    expect(await isPending(stopped)).toBe(true);
    await pass(100, 100);
    expect([await stopped, calls, errors]).toEqual([undefined, [0, 100, 300], []]);
  });

  it('counts the failure so far if the subscriber leaves', async () => {
    const subscription = channel.on(String, failing(9).handler, { retry: { delay: 10 } });
    const job = channel.broadcastAsync('x');
    await settle();
    subscription.unsubscribe();
    await pass(10);
    expect((await job).errors.map(String)).toEqual(['Error: failure 1']);
  });
});

describe("a port's timeout", () => {
  it('caps the timeout of its handler', async () => {
    channel.invite({ receive: [String], timeout: 30 }).on(String, never, { timeout: 1000 });
    const job = channel.broadcastAsync('x');
    await pass(30);
    expect((await job).errors[0].message).toContain('in 30 ms');
  });

  it('covers all attempts and delays', async () => {
    const { calls, handler } = failing(99);
    channel.invite({ receive: [String], timeout: 100 }).on(String, handler, { retry: { attempts: 1000, delay: 10 } });
    const job = channel.broadcastAsync('x');
    await pass(70);
    expect([calls, (await job).errors.map(String)]).toEqual([[0, 10, 30, 70], ['Error: failure 4']]);
  });
});

it.each([
  [{ timeout: -1 }, 'options.timeout'],
  [{ retry: 3 }, 'options.retry'],
  [{ retry: { attempts: 0 } }, 'options.retry.attempts'],
  [{ retry: { delay: Infinity } }, 'options.retry.delay'],
  [{ retry: { atempts: 2 } }, '"atempts"'],
])('refuses %j', (options, text) => {
  expect(() => channel.on(String, String, options)).toThrow(text);
  expect(() => OnMessage(String, options as never)).toThrow(text);
});

describe('with other features', () => {
  it('latest retries no message that a newer one has replaced', async () => {
    const calls = [];
    const save = (n) => {
      if (calls.push(n) <= 2) throw new Error('busy');
    };
    channel.on(Number, latest(20, save), { retry: { delay: 100 } });
    for (const n of [1, 2, 3]) channel.broadcast(n);
    await pass(300);
    expect([calls, errors]).toEqual([[1, 3, 3], []]);
  });

  it('a retry can cancel the later handlers of a serial job', async () => {
    const later = vi.fn();
    let calls = 0;
    const check = async (_, { cancel }) => (calls++ === 0 ? Promise.reject(new Error('busy')) : cancel());
    channel.on(String, check, { retry: { delay: 10 } });
    channel.on(String, later);
    const job = channel.broadcastAsync('pay', { serial: true });
    await pass(10);
    expect([(await job).status, later.mock.calls]).toEqual(['cancelled', []]);
  });

  it('an attempt that has timed out cannot reply', async () => {
    const replies = [];
    channel.on(String, (_, { reply }) => (replies.push(reply), never()), { timeout: 50, retry: { delay: 10 } });
    const answer = request(channel, 'price');
    await pass(70);
    expect([replies[0]('stale'), replies[1]('fresh'), await answer]).toEqual([false, true, 'fresh']);
    await center.haltAndShutdown();
  });

  it('an observer hears of a timeout, and once', async () => {
    const [outcomes, gate] = [[], deferred()];
    channel.observe({ after: (_, outcome) => outcomes.push(outcome) });
    channel.on(String, () => gate.promise, { timeout: 10 });
    void channel.broadcastAsync('x');
    await pass(10);
    expect(outcomes).toHaveLength(1);
    gate.resolve();
    await settle();
    expect(outcomes).toEqual([{ failed: true, error: expect.any(TimeoutError) }]);
  });

  it('the end of a subscription ends the delay of its retry, and the failure counts', async () => {
    const failure = new Error('busy');
    const subscription = channel.on(String, () => Promise.reject(failure), { retry: { delay: 60_000 } });
    const job = channel.broadcastAsync('x', { key: 'k' });
    await pass(10);
    subscription.unsubscribe();
    await pass(10);
    expect([await job, vi.getTimerCount()]).toMatchObject([{ errors: [failure] }, 0]);
  });
});
