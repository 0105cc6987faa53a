import { BroadcastCenter, publisherOf, request, subscriberOf, waitFor } from 'broadcast-center';
import { expect, it } from 'vitest';

const channel = new BroadcastCenter().createPrivateChannel({}, 'c');
const [sending, receiving] = [publisherOf(channel), subscriberOf(channel)];

it('a view is frozen, and has the verbs of one side only', () => {
  expect(Reflect.ownKeys(sending)).toEqual(['broadcast', 'broadcastAsync']);
  expect(Reflect.ownKeys(receiving)).toEqual(['on', 'addSubscriber']);
  expect([sending, receiving].every(Object.isFrozen)).toBe(true);
});

it('the extras work on a view, and give it no further right', async () => {
  receiving.on(Number, (n, { reply }) => reply(n + 1));
  expect(await Promise.all([waitFor(receiving, Number), request(sending, 1)])).toEqual([1, 2]);
  await expect(request(receiving as never, 1)).rejects.toThrow('that can send');
  await expect(waitFor(sending as never, Number)).rejects.toThrow('that can subscribe');
  expect(() => publisherOf(receiving as never)).toThrow('that can send');
});
