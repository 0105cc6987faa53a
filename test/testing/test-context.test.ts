import { InvalidArgumentError, latest, NoReplyError, publisherOf, request } from 'broadcast-center';
import { createTestContext } from 'broadcast-center/testing';
import { expect, it, vi } from 'vitest';

it('has what a context of the default channel has', () => {
  const { channelId, senderId, messageId, cancelled, signal, flow } = createTestContext();
  expect([channelId, senderId, messageId, cancelled, signal.aborted]).toEqual([
    'default',
    undefined,
    undefined,
    false,
    false,
  ]);
  expect(flow).toEqual({ id: expect.any(String), parent: undefined, data: undefined });
});

it('has what it is given', () => {
  const given = { channelId: 'orders', senderId: 7, messageId: 'm1' };
  const { channelId, senderId, messageId, flow } = createTestContext({
    ...given,
    flow: { id: 'f', data: { user: 'u' } },
  });
  expect({ channelId, senderId, messageId }).toEqual(given);
  expect(flow).toEqual({ id: 'f', parent: undefined, data: { user: 'u' } });
});

it('records replies, sends and a cancel', async () => {
  const context = createTestContext();
  const { reply, broadcast, broadcastAsync, cancel } = context;
  expect(reply(1)).toBe(true);
  broadcast('a');
  await broadcastAsync('b');
  publisherOf(context).broadcast('c');
  cancel();
  expect([context.replies, context.sent, context.cancelled]).toEqual([[1], ['a', 'b', 'c'], true]);
  expect(createTestContext().sent).toEqual([]);
});

it("has its handler's requests answered on its channel, in its flow", async () => {
  const context = createTestContext({ flow: { data: 12 } });
  context.channel.on('price', (_, { reply, flow }) => reply(flow.data));
  expect(await request(context, { type: 'price' })).toBe(12);
  await expect(request(context, { type: 'stock' })).rejects.toThrow(NoReplyError);
  expect(context.replies).toEqual([]);
});

it('follows its signal', () => {
  const controller = new AbortController();
  const { signal } = createTestContext({ signal: controller.signal });
  controller.abort('stop');
  expect(signal.reason).toBe('stop');
  expect(createTestContext({ signal: controller.signal }).signal.reason).toBe('stop');
});

it('lets each call of a throttled handler through, as it has no subscription to throttle', () => {
  const handler = vi.fn();
  const throttled = latest(1000, handler);
  throttled(1, createTestContext());
  throttled(2, createTestContext());
  expect(handler.mock.calls.map(([n]) => n)).toEqual([1, 2]);
});

it('refuses an option that it does not know', () => {
  expect(() => createTestContext({ sender: 'a' })).toThrow(InvalidArgumentError);
});
