import { BroadcastCenter, LimitError, messages, TimeoutError, waitFor } from 'broadcast-center';
import { describe, expect, it } from 'vitest';

const newChannel = () => new BroadcastCenter().defaultChannel;

async function drain(stream, into = []) {
  for await (const message of stream) into.push(message);
  return into;
}

describe('waitFor', () => {
  it('resolves with the next message that fits, and leaves no subscriber', async () => {
    const channel = newChannel();
    const waiting = waitFor(channel, Number, { filter: (n) => n > 1 });
    for (const n of [1, 2, 3]) channel.broadcast(n);
    expect(await waiting).toBe(2);
    expect(channel.hasSubscribers(Number)).toBe(false);
  });

  it('takes a retained message', async () => {
    const channel = newChannel();
    channel.broadcast('kept', { sticky: true });
    expect(await waitFor(channel, String, { sticky: true })).toBe('kept');
  });

  it('rejects on its timeout, its signal and its removal', async () => {
    const channel = newChannel();
    await expect(waitFor(channel, String, { timeout: 1 })).rejects.toThrow(TimeoutError);
    await expect(waitFor(channel, String, { signal: AbortSignal.timeout(1) })).rejects.toThrow(DOMException);
    const removed = waitFor(channel, String, { id: 'waiter' });
    channel.removeSubscriber('waiter');
    await expect(removed).rejects.toThrow(/removed/);
    expect(channel.hasSubscribers(String)).toBe(false);
  });
});

describe('messages', () => {
  it('subscribes at once, and leaves with the loop', async () => {
    const channel = newChannel();
    const stream = messages(channel, Number);
    channel.broadcast(1);
    setImmediate(() => [2, 3].forEach((n) => channel.broadcast(n)));
    const got = [];
    for await (const n of stream) if (got.push(n) === 2) break;
    expect(got).toEqual([1, 2]);
    expect(channel.hasSubscribers(Number)).toBe(false);
  });

  it('serves readers that wait side by side in order', async () => {
    const channel = newChannel();
    const stream = messages(channel, Number);
    const reads = [stream.next(), stream.next(), stream.next()];
    for (const n of [1, 2]) channel.broadcast(n);
    stream[Symbol.dispose]();
    expect((await Promise.all(reads)).map(({ value, done }) => value ?? done)).toEqual([1, 2, true]);
  });

  it.each([
    ['drop-oldest', [4, 5]],
    ['drop-newest', [1, 2]],
  ] as const)('with overflow: %s, counts what it drops', async (overflow, expected) => {
    const [channel, controller] = [newChannel(), new AbortController()];
    const stream = messages(channel, Number, { buffer: 2, overflow, signal: controller.signal });
    for (const n of [1, 2, 3, 4, 5]) channel.broadcast(n);
    controller.abort();
    expect([await drain(stream), stream.dropped]).toEqual([expected, 3]);
  });

  it('by default gives the 1,000 that it has, and then throws', async () => {
    const channel = newChannel();
    const stream = messages(channel, Number);
    for (let n = 0; n <= 1000; n++) channel.broadcast(n);
    const got = [];
    await expect(drain(stream, got)).rejects.toThrow(LimitError);
    expect(got).toHaveLength(1000);
  });

  it.each([{ buffer: 0 }, { buffer: Infinity }, { overflow: 'grow' }])('refuses %o', (options: never) => {
    expect(() => messages(newChannel(), String, options)).toThrow(`options.${Object.keys(options)[0]}`);
  });
});
