// A limit is held for as long as its handler runs, whatever happens to the receipt.
import { BroadcastCenter, request } from 'broadcast-center';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { collectGarbage, deferred, isPending, never, nextTurn, Overlap, settle, times } from '../../support.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

const everything = { send: [Object], receive: [Object] };

/** Expects `next` to wait until `running` is resolved. */
async function expectToWaitFor(running, next) {
  await settle();
  expect(await isPending(next)).toBe(true);
  running.resolve();
  expect((await next).status).toBe('done');
}

describe.each([undefined, 'pool', 'mailbox', 'frame'] as const)('with runOn: %s', (runOn) => {
  it.each(['an abort', 'the timeout of a request', 'a revoke'])('a key is held after %s', async (ending) => {
    const host = new BroadcastCenter({ onError() {} }).createPrivateChannel({}, 'c');
    const [running, controller] = [deferred(), new AbortController()];
    const subscriber = ending === 'a revoke' ? host.invite({ id: 'plugin', ...everything }) : host;
    subscriber.on('slow', () => running.promise, { runOn });
    const first = request(host, { type: 'slow' }, { key: 1, timeout: 50, signal: controller.signal }).catch(String);
    await settle();
    if (ending === 'an abort') controller.abort();
    else if (ending === 'a revoke') host.revoke('plugin');
    else vi.advanceTimersByTime(50);
    await first;
    await expectToWaitFor(running, host.broadcastAsync('next', { key: 1 }));
  });
});

it.each([undefined, 'pool', 'mailbox'] as const)('a slot is held after a terminate, with runOn: %s', async (runOn) => {
  const center = new BroadcastCenter({ concurrency: 1 });
  const [channel, running] = [center.createPublicChannel('c'), deferred()];
  channel.on(String, () => running.promise, { runOn });
  const job = channel.broadcastAsync('slow');
  await settle();
  channel.terminate();
  expect([(await job).status, await isPending(center.whenIdle())]).toEqual(['halted', false]);
  await expectToWaitFor(running, center.broadcastAsync('next'));
});

describe.each(['host', 'port'])("the mailbox of a %s's object, after a terminate,", (kind) => {
  async function terminateWhileRunning() {
    const center = new BroadcastCenter({ onError() {} });
    const [host, running, options] = [
      center.createPrivateChannel({}, 'c'),
      deferred(),
      { runOn: 'mailbox', tiedTo: center },
    ];
    (kind === 'port' ? host.invite({ ...everything, timeout: 300 }) : host).on(String, () => running.promise, options);
    center.on(String, () => {}, options);
    void host.broadcastAsync('slow');
    await settle();
    host.terminate();
    return { center, running, next: center.broadcastAsync('next') };
  }

  it('is held on its other channels', async () => {
    const { running, next } = await terminateWhileRunning();
    await expectToWaitFor(running, next);
  });

  it(`is freed by a ${kind === 'port' ? 'timeout' : 'halt'}`, async () => {
    const { center, next } = await terminateWhileRunning();
    await settle();
    if (kind === 'port') vi.advanceTimersByTime(300);
    else await center.haltAndShutdown().then(() => center.reboot());
    await next;
    expect((await center.broadcastAsync('later')).delivered).toBe(1);
  });
});

it.each([false, true])('the jobs of revoked ports that never settle do not pile up, with keys: %s', async (hasKey) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const host = new BroadcastCenter({ onError() {} }).createPrivateChannel({}, 'c');
  const send = (message, key) => (void host.broadcastAsync(message, { key }), new WeakRef(message));
  const refs = [];
  for (let id = 0; id < 5; id++) {
    host.invite({ id, ...everything, timeout: 300 }).on(Object, never);
    refs.push(send({}, hasKey ? id : undefined));
    await settle();
    host.revoke(id);
    vi.advanceTimersByTime(300);
  }
  vi.useRealTimers();
  await collectGarbage();
  expect([refs.filter((ref) => ref.deref()).length, host.state]).toEqual([hasKey ? 1 : 0, 'open']);
});

it('the calls that a pause kept take their key in turn', async () => {
  const center = new BroadcastCenter();
  const [overlap, order] = [new Overlap(), []];
  const subscription = center.on(Number, (n) => overlap.during(() => (order.push(n), nextTurn())));
  subscription.pause();
  await Promise.all(times(3, (n) => center.defaultChannel.broadcastAsync(n, { key: 1 })));
  void center.defaultChannel.broadcastAsync(3, { key: 1 });
  subscription.resume();
  await center.whenIdle();
  expect([order, overlap.peak]).toEqual([[0, 1, 2, 3], 1]);
});

describe("a port's share", () => {
  it.each([
    ['broadcastAsync', undefined, undefined],
    ['broadcastAsync', 'pool', undefined],
    ['broadcast', 'pool', undefined],
    ['broadcastAsync', 'pool', { concurrency: 8 }],
  ])('holds for %s to runOn: %s, on a channel with %o', async (verb, runOn, options) => {
    const center = new BroadcastCenter();
    const [host, overlap] = [center.createPrivateChannel({}, 'c', options), new Overlap()];
    host.on(Number, () => overlap.during(nextTurn), { runOn });
    const port = host.invite(everything);
    for (let n = 0; n < 40; n++) void port[verb](n, verb === 'broadcastAsync' && n % 4 === 0 ? { key: n } : undefined);
    await center.whenIdle();
    expect(overlap).toMatchObject({ count: 40, peak: options ? 2 : 4 });
  });

  it('lets its keyed job await another of a different key', async () => {
    const host = new BroadcastCenter({ concurrency: 1 }).createPrivateChannel({}, 'c');
    const port = host.invite(everything);
    port.on(String, async (_, { reply }) => (await nextTurn(), reply(await port.broadcastAsync(1, { key: 'b' }))));
    expect(await request(port, 'outer', { key: 'a' })).toMatchObject({ status: 'done' });
  });
});

describe('a channel with its own concurrency', () => {
  const makers = {
    public: (center, options) => center.createPublicChannel('c', options),
    private: (center, options) => center.createPrivateChannel({}, 'c', options),
    'private with an owner id': (center, options) => center.createPrivateChannel({}, 'c', 'owner', options),
  };

  it.each(Object.keys(makers))('%s: keeps to it, and neither starves the center nor is starved', async (kind) => {
    const center = new BroadcastCenter({ concurrency: 1 });
    const channel = makers[kind](center, { concurrency: 3 });
    const slow = vi.fn(never);
    for (const each of [channel, center]) each.on(Number, slow);
    for (let n = 0; n < 10; n++) void channel.broadcastAsync(n);
    expect((await center.broadcastAsync('served')).status).toBe('done');
    await settle();
    expect(slow).toHaveBeenCalledTimes(3);

    await center.haltAndShutdown().then(() => center.reboot());
    void center.broadcastAsync(1);
    expect((await channel.broadcastAsync('served')).status).toBe('done');
    await center.haltAndShutdown();
  });

  it.each(Object.keys(makers))('%s: is not made with bad options', (kind) => {
    const center = new BroadcastCenter();
    expect(() => makers[kind](center, { concurrency: 0 })).toThrow('options.concurrency');
    expect(() => makers[kind](center, { concurency: 2 })).toThrow('"concurency"');
    expect(center.getChannel('c')).toBeNull();
  });
});
