import { BroadcastCenter, latest, messages, NotRunningError, request, schedule, waitFor } from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { start } from '../../programs.js';
import { deferred, isPending, never, nextTurn } from '../../support.js';

afterEach(() => vi.useRealTimers());

describe('shutdown', () => {
  it('refuses new jobs, and finishes accepted ones and what they send through their context', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    const got = [];
    center.on(Number, async (n, context) => {
      await nextTurn();
      got.push(n);
      if (n % 10 < 2) void context.broadcastAsync(n + 1);
    });
    void center.broadcastAsync(10);
    void center.broadcastAsync(20);
    const done = center.shutdown();
    await expect(center.broadcastAsync(30)).rejects.toThrow(NotRunningError);
    await expect(center.addSubscriberAsync({})).rejects.toThrow(NotRunningError);
    await done;
    expect(got.sort()).toEqual([10, 11, 12, 20, 21, 22]);
  });

  it('halts what is left past its timeout', async () => {
    const center = new BroadcastCenter();
    center.on(String, never);
    const job = center.broadcastAsync('stuck');
    await center.shutdown({ timeout: 5 });
    expect((await job).status).toBe('halted');
  });

  it('drops its timeout on a reboot', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const center = new BroadcastCenter();
    const gate = deferred();
    center.on(String, () => gate.promise);
    const job = center.broadcastAsync('slow');
    void center.shutdown({ timeout: 100 });
    center.reboot();
    vi.advanceTimersByTime(200);
    gate.resolve();
    expect((await job).status).toBe('done');
  });

  it('lets an accepted job bring what is waited for', async () => {
    const center = new BroadcastCenter();
    const waiting = waitFor(center.defaultChannel, String);
    void center.broadcastAsync('last');
    await center.shutdown();
    expect(await waiting).toBe('last');
  });
});

describe('haltAndShutdown', () => {
  it('settles one running and two waiting jobs, and aborts the signal', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    const signals = [];
    center.on(Number, (_, { signal }) => (signals.push(signal), never()));
    const jobs = [1, 2, 3].map((n) => center.broadcastAsync(n));
    await nextTurn();
    await center.haltAndShutdown();
    expect((await Promise.all(jobs)).map(({ status }) => status)).toEqual(['halted', 'halted', 'halted']);
    expect(signals.map(({ reason }) => reason.code)).toEqual(['ERR_NOT_RUNNING']);
  });

  it.each([false, true])('starts no further handler of a running job, with serial: %s', async (serial) => {
    const center = new BroadcastCenter();
    const later = vi.fn();
    center.on(String, () => center.haltAndShutdown());
    center.on(String, later);
    expect((await center.defaultChannel.broadcastAsync('x', { serial })).status).toBe('halted');
    await nextTurn();
    expect(later).not.toHaveBeenCalled();
  });

  it("halts a job that a signal's listener sends on the way", async () => {
    const center = new BroadcastCenter();
    const contexts = [];
    const late = vi.fn();
    center.on(Number, (_n, context) => (contexts.push(context), never()));
    center.on(String, late);
    for (const n of [1, 2]) void center.broadcastAsync(n);
    await expect.poll(() => contexts.length).toBe(2);
    let sent;
    contexts[0].signal.addEventListener('abort', () => (sent = contexts[1].broadcastAsync('late')));
    await center.haltAndShutdown();
    expect((await sent).status).toBe('halted');
    expect(late).not.toHaveBeenCalled();
  });

  it('frees the slots and keys of handlers that ignore the signal', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    center.on(String, never);
    void center.defaultChannel.broadcastAsync('stuck', { key: 1 });
    await nextTurn();
    await center.haltAndShutdown();
    center.reboot();
    expect((await center.defaultChannel.broadcastAsync(1, { key: 1 })).status).toBe('done');
  });
});

it.each(['shutdown', 'haltAndShutdown'])(
  'after %s, synchronous broadcasts work, and reboot takes jobs',
  async (end) => {
    const center = new BroadcastCenter();
    center.on(String, () => {});
    await center[end]();
    expect(center.broadcast('x').delivered).toBe(1);
    await expect(center.broadcastAsync('x')).rejects.toThrow(/reboot/);
    center.reboot();
    expect((await center.broadcastAsync('x')).delivered).toBe(1);
  },
);

const endings = {
  shutdown: (center) => center.shutdown({ timeout: 0 }),
  halt: (center) => center.haltAndShutdown(),
  terminate: (_, channel) => channel.terminate(),
};

describe.each(['public', 'private', 'port'])('on a %s channel', (kind) => {
  it.each(Object.keys(endings))('%s ends every timer, iterator, mailbox and request', async (ending) => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const center = new BroadcastCenter({ onError() {} });
    const handle = kind === 'public' ? center.createPublicChannel('c') : center.createPrivateChannel({}, 'c');
    const channel = kind === 'port' ? handle.invite({ send: [Object], receive: [Object] }) : handle;
    const unrun = vi.fn();
    channel.on('ask', never);
    channel.on('mail', never, { runOn: 'mailbox' });
    channel.on('flood', latest(1000, vi.fn()));
    handle.on('lost', unrun, { runOn: () => {} });

    const scheduled = schedule(channel, { type: 'tick' }, { every: 1000 });
    channel.broadcast({ type: 'kept' }, { sticky: { ttl: 1000 } });
    channel.broadcast({ type: 'flood' });
    channel.broadcast({ type: 'flood' });
    const promises = [
      request(channel, { type: 'ask' }),
      waitFor(channel, 'nothing', { timeout: 1000 }),
      messages(channel, 'nothing').next(),
      channel.broadcastAsync({ type: 'mail' }),
      channel.broadcastAsync({ type: 'mail' }),
      channel.broadcastAsync({ type: 'lost' }),
      center.whenIdle(),
    ];
    const settled = Promise.allSettled(promises);
    await nextTurn();
    expect(await Promise.all(promises.map(isPending))).not.toContain(false);

    const ended = endings[ending](center, handle);
    vi.advanceTimersByTime(1);
    await ended;
    expect((await settled).map(({ status }) => status).slice(0, 3)).toEqual(['rejected', 'rejected', 'fulfilled']);
    expect(scheduled.active).toBe(false);
    expect(unrun).not.toHaveBeenCalled();
    await nextTurn();
    expect(vi.getTimerCount()).toBe(0);
  });
});

it('an idle center lets the process exit, and turns on no async hooks', async () => {
  const program = `
    import { executionAsyncId } from 'node:async_hooks';
    import { setTimeout } from 'node:timers/promises';
    import { BroadcastCenter, request } from 'broadcast-center';
    const center = new BroadcastCenter({ concurrency: 1 });
    center.on(Number, async (n, { reply }) => reply(await setTimeout(1, n)));
    center.defaultChannel.broadcast('kept', { sticky: { ttl: 1e9 } });
    await Promise.all([1, 2, 3].map((n) => request(center.defaultChannel, n)));
    await null;
    // With promise hooks on, a continuation has an async id of its own.
    const before = executionAsyncId();
    await null;
    console.log(executionAsyncId() === before, process.getActiveResourcesInfo().includes('Timeout'));`;
  const { ended } = start(process.execPath, ['--input-type=module', '--eval', program]);
  expect(await ended).toEqual({ code: 0, stdout: 'true false\n', stderr: '' });
});
