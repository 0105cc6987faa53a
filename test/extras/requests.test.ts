import { BroadcastCenter, collect, NoReplyError, request, TimeoutError } from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { never, nextTurn } from '../support.js';

afterEach(() => vi.useRealTimers());

const newChannel = (options?) => new BroadcastCenter(options).defaultChannel;

describe('request', () => {
  it('resolves with the first reply, and tells the later ones that they came too late', async () => {
    const channel = newChannel();
    const wanted = [];
    channel.on(Number, async (n, { reply }) => (await nextTurn(), wanted.push(reply(n + 1))));
    channel.on(Number, (n, { reply }) => wanted.push(reply(n * 2)));
    expect(await request(channel, 21)).toBe(42);
    await expect.poll(() => wanted).toEqual([true, false]);
  });

  it('goes to its targets', async () => {
    const channel = newChannel();
    for (const id of ['a', 'b']) channel.on(String, (_, { reply }) => reply(id), { id });
    expect(await request(channel, 'who', { to: ['b'] })).toBe('b');
  });

  it('takes no return value for a reply', async () => {
    const channel = newChannel();
    channel.on(Number, (n) => n * 2);
    await expect(request(channel, 1, { timeout: Infinity })).rejects.toThrow(NoReplyError);
  });

  it('fails at once when nobody can answer, though the pool is full', async () => {
    const center = new BroadcastCenter({ concurrency: 1 });
    center.on(String, never);
    void center.broadcastAsync('fills the pool');
    await expect(request(center.defaultChannel, 1, { timeout: Infinity })).rejects.toThrow(NoReplyError);
    await center.haltAndShutdown();
  });

  it('waits for a handler that runs elsewhere', async () => {
    const channel = newChannel({ concurrency: 1 });
    channel.on(Number, (n, { reply }) => reply(n), { runOn: 'mailbox' });
    expect(await request(channel, 1)).toBe(1);
  });

  it.each([100, 2 ** 31 + 5])('times out after %i ms, and aborts its job', async (timeout) => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const channel = newChannel();
    let signal;
    channel.on(String, (_, context) => ((signal = context.signal), never()));
    const outcome = request(channel, 'x', { timeout }).catch((error) => error);
    await nextTurn();
    vi.advanceTimersByTime(timeout - 1);
    expect(signal.aborted).toBe(false);
    vi.advanceTimersByTime(1);
    expect(await outcome).toBeInstanceOf(TimeoutError);
    expect(signal.aborted).toBe(true);
  });

  it('rejects with the reason of its signal', async () => {
    const channel = newChannel();
    channel.on(String, never);
    const controller = new AbortController();
    const asked = request(channel, 'x', { signal: controller.signal });
    controller.abort('enough');
    await expect(asked).rejects.toBe('enough');
    await expect(request(channel, 'x', { signal: controller.signal })).rejects.toBe('enough');
  });
});

describe('collect', () => {
  it('resolves with all replies, in the order given, or with none', async () => {
    const channel = newChannel();
    channel.on(String, async (_, { reply }) => (await nextTurn(), reply('slow')));
    channel.on(String, () => 'no reply');
    channel.on(String, (_, { reply }) => (reply('one'), reply('two')));
    expect(await collect(channel, 'x')).toEqual(['one', 'two', 'slow']);
    expect(await collect(channel, 1)).toEqual([]);
  });

  it('rejects past 100,000 replies', async () => {
    const channel = newChannel();
    channel.on(String, (_, { reply }) => {
      while (reply(0));
    });
    await expect(collect(channel, 'x')).rejects.toMatchObject({ code: 'ERR_LIMIT' });
  });
});

describe.each([request, collect])('%o', (ask) => {
  it("rejects with the handler's own error, which is then not logged", async () => {
    const [channel, error] = [newChannel(), new RangeError('no')];
    const log = vi.spyOn(console, 'error');
    channel.on(String, () => Promise.reject(error));
    await expect(ask(channel, 'x')).rejects.toBe(error);
    expect(log).not.toHaveBeenCalled();
    log.mockRestore();
  });

  it.each([
    [[{}, 'x'], 'channel'],
    [[newChannel(), null], 'message'],
    [[newChannel(), 'x', { timeout: -1 }], 'options.timeout'],
  ])('rejects bad arguments: %#', (args, name) => expect(ask(...args)).rejects.toThrow(`Expected ${name}`));
});

it('says whether a request had no handler, or no reply', async () => {
  const channel = new BroadcastCenter().defaultChannel;
  await expect(request(channel, 'x')).rejects.toThrow('has no handler');
  channel.on(String, () => 'returned');
  await expect(request(channel, 'x')).rejects.toThrow('none called context.reply()');
});
