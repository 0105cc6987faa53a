import { BroadcastCenter, messages, schedule } from 'broadcast-center';
import { expect, it } from 'vitest';

// Reactive stores, such as Vue's, put a proxy around what they are given.

it('a stream works through a proxy, and as a spread copy', async () => {
  const channel = new BroadcastCenter().defaultChannel;
  const stream = messages(channel, Number, { buffer: 1, overflow: 'drop-oldest' });
  const proxy = new Proxy(stream, {});
  for (const n of [1, 2, 3]) channel.broadcast(n);
  const copy = { ...stream };
  expect([proxy.dropped, copy.dropped]).toEqual([2, 2]);
  expect(await copy[Symbol.asyncIterator]().next()).toEqual({ done: false, value: 3 });
  await proxy.return();
  expect(channel.hasSubscribers(Number)).toBe(false);
});

it('a scheduled message works through a proxy, and as a spread copy', () => {
  const scheduled = schedule(new BroadcastCenter().defaultChannel, 'later', { delay: 60_000 });
  const proxy = new Proxy(scheduled, {});
  expect([proxy.active, JSON.stringify(scheduled)]).toEqual([true, '{"active":true}']);
  ({ ...scheduled }).cancel();
  expect(proxy.active).toBe(false);
});
