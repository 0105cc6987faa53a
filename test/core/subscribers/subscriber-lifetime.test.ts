import { BroadcastCenter } from 'broadcast-center';
import { expect, it, vi } from 'vitest';
import { execFileSync } from 'node:child_process';
import { getEventListeners } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Inbox } from '../../messages.js';
import { collectGarbage, deferred } from '../../support.js';

const MB = 2 ** 20;
const heap = () => collectGarbage().then(() => process.memoryUsage().heapUsed);

/** Hands a new subscriber to `use`, drops it, and says whether it survives a collection. */
async function survives(use) {
  const ref = new WeakRef(new Inbox());
  use(ref.deref());
  await collectGarbage();
  return ref.deref() !== undefined;
}

it('lets a dropped object go though its subscription is kept, and frees its id', async () => {
  const { defaultChannel: channel } = new BroadcastCenter();
  let subscription;
  expect(await survives((inbox) => (subscription = channel.addSubscriber(inbox, { id: 'a' })))).toBe(false);
  expect([subscription.active, channel.hasSubscribers(String), channel.broadcast('x').delivered]).toEqual([
    false,
    false,
    0,
  ]);
  expect(channel.on(String, () => {}, { id: 'a' }).active).toBe(true);
});

const { signal } = new AbortController();

it.each([
  ['a used route', (channel, inbox) => [channel.addSubscriber(inbox), channel.broadcast('x')]],
  ['a targeted message', (channel, inbox) => channel.broadcast('x', { to: [channel.addSubscriber(inbox).id] })],
  ['a finished job', (channel, inbox) => [channel.addSubscriber(inbox), channel.broadcastAsync('x')]],
  ['having been the message', (channel, inbox) => [channel.addSubscriber(inbox), channel.broadcast(inbox)]],
  ['a long-lived signal', (channel, inbox) => channel.addSubscriber(inbox, { signal })],
  [
    'a signal that refers to it',
    (channel, inbox) => {
      inbox.controller = new AbortController();
      inbox.controller.signal.addEventListener('abort', () => inbox.messages.pop());
      return channel.addSubscriber(inbox, { signal: inbox.controller.signal });
    },
  ],
  [
    'a tied function that closes over it',
    (channel, inbox) => [
      channel.on(String, () => inbox.messages.pop(), { tiedTo: inbox, signal }),
      channel.broadcast('x'),
    ],
  ],
  [
    'an ended strong subscription',
    (channel, inbox) => {
      const subscription = channel.addSubscriber(inbox, { weak: false });
      channel.broadcast('x');
      subscription.unsubscribe();
      return subscription;
    },
  ],
])('does not keep a subscriber alive through %s', async (_, use) => {
  const channel = new BroadcastCenter().createPublicChannel('c');
  const kept = [];
  expect(await survives((inbox) => kept.push(use(channel, inbox)))).toBe(false);
  expect([kept.length, channel.broadcast('y').delivered]).toEqual([1, 0]);
});

it('does not keep a subscriber alive through the class of a message that it once sent', async () => {
  const center = new BroadcastCenter();
  const alive = await survives((inbox) => {
    class Ready {
      source = inbox;
    }
    center.addSubscriber(inbox);
    center.broadcast(new Ready());
  });
  expect([alive, center.broadcast('x').delivered]).toEqual([false, 0]);
});

it('does not keep a subscriber alive through a waiting job', async () => {
  const center = new BroadcastCenter({ concurrency: 1 });
  const gate = deferred();
  center.on(Number, () => gate.promise);
  center.broadcastAsync(1);
  let job;
  expect(await survives((inbox) => [center.addSubscriber(inbox), (job = center.broadcastAsync('x'))])).toBe(false);
  gate.resolve();
  expect(await job).toMatchObject({ status: 'done', delivered: 0 });
});

it('keeps inline functions, strong objects, held objects and their tied functions, with no subscription kept', async () => {
  const center = new BroadcastCenter();
  const held = new Inbox();
  center.on(String, () => {});
  center.defaultChannel.addSubscriber(new Inbox(), { weak: false });
  center.addSubscriber(held);
  center.on(String, () => {}, { tiedTo: held });
  await collectGarbage();
  expect(center.broadcast('x').delivered).toBe(4);
  expect(held.messages).toEqual(['x']);
});

it('ends a subscription with its block, and ending it again spares its successor', () => {
  const center = new BroadcastCenter();
  const inbox = new Inbox();
  let first;
  {
    using subscription = center.addSubscriber(inbox);
    first = subscription;
    center.broadcast('inside');
  }
  center.broadcast('outside');
  center.addSubscriber(inbox);
  first.unsubscribe();
  center.broadcast('again');
  expect([first.active, inbox.messages]).toEqual([false, ['inside', 'again']]);
});

it('ends subscriptions by signal, and takes none whose signal has aborted', () => {
  const { defaultChannel: channel } = new BroadcastCenter();
  const controller = new AbortController();
  const options = { signal: controller.signal };
  const handler = vi.fn();
  channel.on(String, handler, options).unsubscribe();
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  const subscriptions = [channel.on(String, handler, options), channel.addSubscriber(new Inbox(), options)];
  controller.abort();
  subscriptions.push(channel.on(String, handler, options));
  expect(subscriptions.map(({ active }) => active)).toEqual([false, false, false]);
  expect(channel.broadcast('x').delivered).toBe(0);
});

it.each([0, 1])('shrinks its records after 100,000 dropped subscribers and %i broadcasts', async (broadcasts) => {
  const center = new BroadcastCenter();
  const comeAndGo = async (limit) => {
    const inboxes = Array.from({ length: 100_000 }, () => new Inbox());
    inboxes.forEach((inbox) => center.addSubscriber(inbox));
    if (broadcasts > 0) center.broadcast('x');
    expect(await heap()).toBeGreaterThan(limit);
    inboxes.length = 0;
    await expect.poll(heap, { timeout: 20_000 }).toBeLessThan(limit);
  };
  // V8 keeps three weak tables at their largest size, 4 MB each. A second crowd uses them again.
  await comeAndGo((await heap()) + 3 * 4 * MB + 2 * MB);
  await comeAndGo((await heap()) + 2 * MB);
  expect(center.getAllSubscribersWeakRef()).toEqual([]);
});

it.each([
  ['string types sent', (center, name) => center.broadcast({ type: name })],
  ['string types subscribed', (center, name) => center.on(name, () => {}).unsubscribe()],
  ['string types asked for', (center, name) => center.defaultChannel.hasSubscribers(name)],
  ['job keys', (center, key) => center.defaultChannel.broadcastAsync('job', { key })],
  ['channel ids', (center, name) => center.createPublicChannel(name).terminate()],
])('stays small after 100,000 %s', async (_, use) => {
  const center = new BroadcastCenter();
  center.on(Object, () => {});
  const before = await heap();
  for (let count = 0; count < 100_000; count++) use(center, `name-${count}`);
  await center.whenIdle();
  expect((await heap()) - before).toBeLessThan(3 * MB);
  expect(center.broadcast('x').delivered).toBe(1);
});

it('works without FinalizationRegistry, and prunes as it goes', () => {
  const script = fileURLToPath(new URL('../../fixtures/no-finalization-registry.mjs', import.meta.url));
  const { delivered, growth } = JSON.parse(
    execFileSync(process.execPath, ['--expose-gc', script], { encoding: 'utf8' }),
  );
  expect(delivered).toBe(1);
  expect(growth).toBeLessThan(10 * MB);
});
