import { BroadcastCenter, declareHandlers } from 'broadcast-center';
import { expect, it, vi } from 'vitest';
import { Inbox } from '../messages.js';
import { collectGarbage, never, nextTurn, times } from '../support.js';
import { inspected, mount } from './support.js';

class View {
  // A field, so that the function holds its object.
  onSaved = () => {};
  onFail() {
    throw Object.assign(new Error('on purpose'), { view: this });
  }
  async onRetry() {
    throw new Error('on purpose', { cause: this });
  }
}
declareHandlers(View, {
  onSaved: { type: 'saved', isCommonReceiver: true },
  onFail: { type: 'fail', isCommonReceiver: true },
  onRetry: { type: 'retry', isCommonReceiver: true, retry: { attempts: 2, delay: 0 } },
});

it('keeps no subscriber alive through payloads, errors, or rows that are open', async () => {
  const { center, shop, panel } = inspected();
  const ref = await (async () => {
    const view = new View();
    shop.addSubscriber(view);
    for (const type of ['saved', 'fail', 'retry']) {
      shop.broadcast({ type, view });
      await shop.broadcastAsync({ type, view });
    }
    await center.shutdown({ waitForHandlers: true });
    return new WeakRef(view);
  })();
  expect(panel.members()).toHaveLength(1);
  for (const row of panel.all('.message')) row.open = true;
  expect(panel.counts()).toEqual({ sent: 6, failed: 4, unhandled: 0, unfinished: 0 });
  await collectGarbage();
  expect(ref.deref()).toBeUndefined();
  await expect.poll(panel.members).toEqual([]);
});

it('keeps no function that has unsubscribed, and no message of a handler that never settles', async () => {
  const { shop, panel } = inspected();
  const refs = (() => {
    const [handler, message] = [() => never(), { type: 'order' }];
    const subscription = shop.on('order', handler);
    shop.broadcast(message);
    panel.render();
    subscription.unsubscribe();
    return [handler, message].map((each) => new WeakRef(each));
  })();
  await collectGarbage();
  expect(refs.map((ref) => ref.deref())).toEqual([undefined, undefined]);
  expect(panel.counts().unfinished).toBe(1);
});

it('keeps no owner alive, so its private channel ends', async () => {
  const center = new BroadcastCenter();
  const panel = (() => {
    const options = { privateChannels: [center.createPrivateChannel({}, 'first')] };
    const mounted = mount(center, options);
    options.privateChannels.length = 0;
    mounted.inspector.addChannel(center.createPrivateChannel({}, 'second'));
    return mounted;
  })();
  expect(panel.channels()).toHaveLength(3);
  await collectGarbage();
  await expect.poll(panel.channels).toHaveLength(1);
});

// V8 takes an object for live if its WeakRef is read while the collector marks. A forced collection would not show that.
it('reads no WeakRef to draw the panel, or to check an id', async () => {
  const { shop, panel } = inspected();
  const view = new View();
  shop.addSubscriber(view, { id: 'view' });
  const inbox = new Inbox();
  shop.addSubscriber(inbox);
  panel.render();
  await nextTurn();
  const deref = vi.spyOn(WeakRef.prototype, 'deref');
  try {
    shop.broadcast({ type: 'other' }, { to: ['view'] });
    times(5, panel.render);
    expect(deref.mock.contexts.filter((ref) => Object.getPrototypeOf(ref) !== WeakRef.prototype)).toEqual([]);
    deref.mockClear();
    shop.inspect();
    expect(deref.mock.contexts.some((ref) => Object.getPrototypeOf(ref) !== WeakRef.prototype)).toBe(true);
  } finally {
    deref.mockRestore();
  }
  for (const subscriber of [view, inbox]) shop.removeSubscriber(subscriber);
});

it('keeps no part of a long string, and no terminated channel', async () => {
  const { center, shop, panel } = inspected();
  const heap = async () => (await collectGarbage(), process.memoryUsage().heapUsed);
  const before = await heap();
  for (let n = 0; n < 20_000; n++) center.createPublicChannel(n).terminate();
  for (let n = 0; n < 100; n++) shop.broadcast({ type: `${n}`.padEnd(500_000, 'x') });
  expect((await heap()) - before).toBeLessThan(10_000_000);
  expect(panel.counts().sent).toBe(100);
});

it('keeps no center alive once it is unmounted', async () => {
  const [panel, ref] = (() => {
    const center = new BroadcastCenter();
    const handler = () => {};
    center.on(String, handler);
    const mounted = mount(center);
    center.broadcast('text');
    mounted.render();
    return [mounted, new WeakRef(handler)];
  })();
  await collectGarbage();
  expect(ref.deref()).toBeDefined();
  panel.inspector.unmount();
  await collectGarbage();
  expect(ref.deref()).toBeUndefined();
});
