import {
  BroadcastCenter,
  declareHandlers,
  HandlerFailed,
  latest,
  messages,
  PortRefused,
  request,
  waitFor,
} from 'broadcast-center';
import { connectPort, servePort } from 'broadcast-center/bridge';
import { describe, expect, it } from 'vitest';
import { portPair, tap } from '../bridge/support.js';
import { Inbox, Saved } from '../messages.js';
import { deferred, never, nextTurn, times } from '../support.js';
import { fail, inspected, mount } from './support.js';

const order = { type: 'order' };

describe('a row', () => {
  it('stands for one send, and has the payload as it was then', () => {
    const { shop, panel } = inspected();
    const inbox = new Inbox();
    shop.addSubscriber(inbox);
    shop.on('order', (message) => void message.count++, { id: 'stock' });
    const message = { type: 'order', count: 0 };
    times(2, () => shop.broadcast(message));
    shop.broadcast(new Saved());
    shop.broadcast('text');
    expect(panel.rows()).toEqual([
      'shop order → Inbox, stock: delivered',
      'shop order → Inbox, stock: delivered',
      'shop Saved → Inbox: delivered',
      'shop String → Inbox: delivered',
    ]);
    expect([panel.payload(3), panel.payload(2)]).toEqual([0, 1].map((n) => `{\n  type: "order",\n  count: ${n}\n}`));
    expect(inbox.messages).toHaveLength(4);
  });

  it('names a subscriber once, however many of its handlers were called', () => {
    const { shop, panel } = inspected();
    const handler = { type: 'order', channelId: 'shop' };
    const stock = declareHandlers({ reserve() {}, count() {} }, { reserve: handler, count: handler });
    shop.addSubscriber(stock, { id: 'stock', weak: false });
    shop.broadcast(order);
    expect(panel.rows()).toEqual(['shop order → stock: delivered']);
  });

  it.each([{}, { runOn: 'mailbox' }, { retry: { attempts: 2 } }])(
    'does not count a handler that was throttled as called: %o',
    async (options) => {
      const { center, shop, panel } = inspected();
      const got = [];
      shop.on(
        'order',
        latest(60_000, ({ n }) => got.push(n)),
        { id: 'meter', ...options },
      );
      shop.on('order', () => {}, { id: 'log', filter: ({ n }) => n === 3 });
      for (const n of [1, 2, 3]) await shop.broadcastAsync({ ...order, n });
      expect(panel.details(1)).toContain('meter: throttled');
      await center.shutdown();
      expect(got).toEqual([1, 3]);
      expect(panel.rows()).toEqual([
        'shop order → meter: delivered',
        'shop order → nobody: throttled',
        'shop order → log: delivered',
        'shop order replay → meter: delivered',
      ]);
      expect(panel.counts()).toEqual({ sent: 3, failed: 0, unhandled: 0, unfinished: 0 });
    },
  );

  it('has the type of a DOM event', () => {
    const { shop, panel } = inspected();
    shop.on('click', () => {}, { id: 'menu' });
    shop.broadcast(new CustomEvent('click', { detail: { x: 1 } }));
    expect(panel.rows()).toEqual(['shop click → menu: delivered']);
    expect(panel.payload().replace(/\s+/g, ' ')).toBe('CustomEvent { type: "click", detail: { x: 1 } }');
  });

  it('names waitFor and messages, unless they have an id', async () => {
    const { shop, panel } = inspected();
    shop.broadcast(order, { sticky: true });
    const stream = messages(shop, 'order', { sticky: true });
    const waits = [waitFor(shop, 'order'), waitFor(shop, 'order', { id: 'checkout' })];
    shop.broadcast(order);
    await Promise.all([...waits, stream.return()]);
    expect(panel.rows().at(-1)).toBe('shop order → (messages), (waitFor), checkout: delivered');
  });

  it.each([{}, { retry: { attempts: 2, delay: 600_000 } }])(
    "has an error's fields, causes and inner errors, and the filter finds them: %o",
    (options) => {
      const { center, shop, panel } = inspected();
      const inner = new AggregateError([new Error('first'), new Error('second', { cause: 'ECONNRESET' })], 'all');
      const error = Object.assign(new Error('outer', { cause: inner }), {
        config: times(30, () => 'x'.repeat(500)),
        status: 503,
      });
      shop.on(
        'order',
        () => {
          throw error;
        },
        options,
      );
      shop.broadcast(order);
      shop.broadcast('other');
      panel.filter('503 econnreset first');
      expect(panel.rows()).toHaveLength(1);
      expect(panel.details().replace(/\s+/g, ' ')).toContain(
        '{ status: 503, cause: AggregateError: all { errors: [ Error: first, Error: second { cause: "ECONNRESET" } ] }, config: [',
      );
      return center.haltAndShutdown();
    },
  );

  it('has the time that the message and each handler took', async () => {
    const { shop, panel } = inspected();
    shop.on('order', () => new Promise((resolve) => setTimeout(resolve, 30)), { id: 'slow' });
    await shop.broadcastAsync(order);
    const atLeast20Ms = /([2-9]\d|\d{3,}) ms|\d s/;
    expect(panel.text('.duration')).toMatch(atLeast20Ms);
    expect(/slow: done, (.*)/.exec(panel.details())[1]).toMatch(atLeast20Ms);
  });

  it('counts the handlers that it has no room to list, and keeps their failures', () => {
    const { shop, panel } = inspected();
    times(200, (n) => shop.on('order', n < 190 ? () => {} : fail, { id: n }));
    shop.broadcast(order);
    expect(panel.rows()).toEqual(['shop order → 0, 1, 2 +197: failed']);
    expect(panel.details()).toMatch(/and 150 more\nFailure of 190\n[^]*and 5 more failures/);
    expect(panel.counts()).toEqual({ sent: 1, failed: 1, unhandled: 0, unfinished: 0 });
  });
});

describe.each(['broadcast', 'broadcastAsync'])('%s', (method) => {
  it('to nobody, or to a wrong id', async () => {
    const { shop, panel } = inspected();
    shop.on('order', () => {}, { id: 7 });
    await shop[method]({ type: 'odrer' });
    await shop[method](order, { to: ['7'] });
    await shop[method](order, { to: [7, 'mail'] });
    await shop[method]({ type: 'other' }, { to: [7] });
    expect(panel.rows()).toEqual([
      'shop odrer → nobody: unhandled',
      'shop order → nobody: unknown id',
      'shop order → 7: unknown id',
      'shop other → nobody: unhandled',
    ]);
    expect(panel.details(3)).toContain('No subscriber on this channel has a handler for this type.');
    expect(panel.details(2)).toContain('No subscriber on this channel has the id "7".');
    expect(panel.details(0)).toContain('No handler of 7 takes this message.');
    expect(panel.counts()).toEqual({ sent: 4, failed: 0, unhandled: 4, unfinished: 0 });
  });

  it('blocked or replaced by middleware that came before or after the inspector', async () => {
    const center = new BroadcastCenter();
    const shop = center.createPublicChannel('shop');
    shop.use((message) => (message.type === 'early' ? null : undefined));
    const panel = mount(center);
    shop.use((message) => (message.type === 'late' ? null : order));
    shop.on('order', () => {}, { id: 'stock' });
    for (const type of ['early', 'late', 'old']) await shop[method]({ type });
    expect(panel.rows()).toEqual([
      'shop early → nobody: blocked',
      'shop late → nobody: blocked',
      'shop order → stock: delivered',
    ]);
  });

  it('says why each handler was skipped', async () => {
    const { shop, panel } = inspected();
    shop.on('order', () => {}, { id: 'picky', filter: () => false });
    shop.on('order', () => {}, { id: 'asleep' }).pause();
    shop.on('order', () => gone.unsubscribe(), { id: 'remover' });
    const gone = shop.on('order', () => {}, { id: 'gone' });
    shop.on('order', (_, { cancel }) => cancel(), { id: 'guard' });
    shop.on('order', () => {}, { id: 'late' });
    await shop[method](order);
    expect(panel.rows()).toEqual(['shop order → remover, guard: cancelled']);
    expect(panel.details().replace(/, .* m?s$/gm, '')).toContain(
      [
        'Cancelled by guard.',
        'Handlers',
        'picky: skipped by its filter',
        'asleep: paused: the call is kept for later',
        'remover: done',
        'gone: skipped: it has left, or was garbage collected',
        'guard: done',
        'late: skipped: the message was cancelled',
      ].join('\n'),
    );
  });

  it.each([
    ['a throw', fail, {}, 'RangeError: on purpose\n    at '],
    ['a rejection', async () => (await nextTurn(), fail()), {}, 'RangeError: on purpose'],
    ['a thrown string', () => Promise.reject('no'), {}, '"no"'],
    ['a DOMException', () => Promise.reject(new DOMException('gone', 'NotFoundError')), {}, 'NotFoundError: gone'],
    ['a timeout', never, { timeout: 1 }, 'TimeoutError: '],
    ['a filter that throws', () => {}, { filter: fail }, 'RangeError: on purpose'],
    ['a throw in the pool', fail, { runOn: 'pool' }, 'RangeError: on purpose'],
    ['the last retry', fail, { retry: { attempts: 3, delay: 1 } }, 'RangeError: on purpose'],
  ])('shows the failure of %s', async (_, handler, options, text) => {
    const { shop, panel } = inspected();
    shop.on('order', handler, { id: 'stock', ...options });
    await shop[method](order);
    await expect.poll(panel.counts).toEqual({ sent: 1, failed: 1, unhandled: 0, unfinished: 0 });
    expect(panel.rows()).toHaveLength(1);
    expect(panel.details()).toContain(`Failure of stock\n${text}`);
    expect(panel.details()).toMatch(/^stock.*: failed/m);
  });

  it('does not count an attempt that a retry made good', async () => {
    const { shop, panel } = inspected();
    const attempts = [never, fail, () => {}];
    shop.on('order', () => attempts.shift()(), { id: 'stock', timeout: 1, retry: { delay: 1 } });
    await shop[method](order);
    await expect.poll(panel.rows).toEqual(['shop order → stock: delivered']);
    expect(panel.details()).toMatch(/stock: done, .*, 3 attempts, last error: RangeError: on purpose/);
  });

  it('is unfinished while a handler runs, or waits for its scheduler', async () => {
    const { shop, panel } = inspected();
    const [work, scheduled] = [deferred(), deferred<() => void>()];
    shop.on('order', () => work.promise, { id: 'stock', runOn: scheduled.resolve });
    void shop[method](order);
    const start = await scheduled.promise;
    expect(panel.rows()).toEqual(['shop order → 1 handler: waiting']);
    start();
    expect(panel.rows()).toEqual(['shop order → stock: running']);
    expect(panel.counts().unfinished).toBe(1);
    work.resolve();
    await expect.poll(panel.rows).toEqual(['shop order → stock: delivered']);
  });

  it('is dropped, not unhandled, if the subscriber leaves before its scheduled call', async () => {
    const { center, shop, panel } = inspected();
    const scheduled = deferred<() => void>();
    const view = shop.on('order', fail, { id: 'view', runOn: scheduled.resolve });
    void shop[method](order);
    const start = await scheduled.promise;
    view.unsubscribe();
    start();
    await center.whenIdle();
    expect(panel.rows()).toEqual(['shop order → nobody: dropped']);
    expect(panel.counts()).toEqual({ sent: 1, failed: 0, unhandled: 0, unfinished: 0 });
  });

  it("shows the failure that errors: 'throw' gives to the sender", async () => {
    const { shop, panel } = inspected({ errors: 'throw' });
    shop.on('order', fail, { id: 'first' });
    shop.on('order', () => {}, { id: 'second' });
    await expect(async () => shop[method](order)).rejects.toThrow('on purpose');
    expect(panel.rows()).toEqual(['shop order → first: failed']);
    expect(panel.details()).toContain('second: skipped: the delivery was stopped');
  });
});

describe('jobs', () => {
  it('wait, run, and are aborted or halted', async () => {
    const { center, shop, panel } = inspected({ concurrency: 1 });
    shop.on('order', never, { id: 'stock' });
    const controller = new AbortController();
    for (const signal of [undefined, undefined, controller.signal, AbortSignal.abort()])
      void shop.broadcastAsync(order, { signal });
    await nextTurn();
    controller.abort(new Error('changed my mind'));
    expect(panel.rows().map((row) => row.split(': ')[1])).toEqual(['running', 'waiting', 'aborted', 'aborted']);
    expect(panel.details(1)).toContain('Stopped by Error: changed my mind');
    expect(panel.text('.pool-text')).toBe('1 of 1 running, 1 waiting');
    await center.haltAndShutdown();
    expect(panel.rows().slice(0, 2)).toEqual(['shop order → stock: halted', 'shop order → nobody: halted']);
    expect(panel.text('.pool-text')).toBe('0 of 1 running, 0 waiting, shut down');
    // The first handler has not settled.
    expect(panel.counts()).toEqual({ sent: 4, failed: 0, unhandled: 0, unfinished: 1 });
  });

  it.each(['failed', 'aborted'])(
    'that have %s are unfinished while a handler runs, also in a flood',
    async (outcome) => {
      const { shop, panel } = inspected({}, { maxMessages: 10 });
      const [work, started, controller] = [deferred(), deferred(), new AbortController()];
      shop.on('order', ({ isStuck }) => (isStuck ? (started.resolve(), work.promise) : undefined), { id: 'stuck' });
      if (outcome === 'failed') shop.on('order', fail, { id: 'mail' });
      void shop.broadcastAsync({ ...order, isStuck: true }, { signal: controller.signal });
      await started.promise;
      if (outcome === 'aborted') controller.abort();
      times(100, () => shop.broadcast(order));
      panel.filter('', 'Unfinished');
      expect(panel.rows().map((row) => row.split(': ')[1])).toEqual([outcome]);
      expect(panel.details()).toContain('stuck: running');
      expect(panel.counts().unfinished).toBe(1);
      work.resolve();
      await expect.poll(panel.rows).toEqual([]);
      expect(panel.counts().unfinished).toBe(0);
    },
  );

  it('hold no slot during the delay of a retry, and an abort drops only the retry', async () => {
    const { shop, panel } = inspected({ concurrency: 1 });
    const [started, controller] = [deferred(), new AbortController()];
    shop.on('order', fail, { id: 'stock', retry: { delay: 600_000 } });
    shop.on('slow', () => (started.resolve(), never()));
    void shop.broadcastAsync(order, { signal: controller.signal });
    void shop.broadcastAsync({ type: 'slow' });
    await started.promise;
    expect(panel.text('.pool-text')).toBe('1 of 1 running, 0 waiting');
    controller.abort();
    expect(panel.rows()[0]).toBe('shop order → stock: aborted');
    expect(panel.details(1)).toMatch(/stock.*: its retry was dropped, .*last error: RangeError/);
  });

  it("use a channel's own slots, and a nested job uses the slot of its parent", async () => {
    const { center, shop, panel } = inspected({ concurrency: 2 });
    const wide = center.createPublicChannel('wide', { concurrency: 5 });
    wide.on('order', never);
    shop.on('order', (_, context) => context.broadcastAsync({ type: 'inner' }));
    shop.on('inner', never);
    times(7, () => wide.broadcastAsync(order));
    times(2, () => shop.broadcastAsync(order));
    await expect.poll(() => panel.rows().filter((row) => row.endsWith('running')).length).toBe(9);
    expect(panel.text('.pool-text')).toBe('2 of 2 running, 2 waiting');
    expect(panel.channels().slice(1)).toEqual([
      'shop (public): 2 subscribers, 4 sent',
      'wide (public): 1 subscriber, 7 sent; own slots: 5 of 5 running, 2 waiting',
    ]);
  });

  it('of requests are shown, with a timeout as the reason of the abort', async () => {
    const { shop, panel } = inspected();
    shop.on('price', (_, { reply }) => reply(12), { id: 'prices' });
    shop.on('order', never, { id: 'stock' });
    expect(await request(shop, { type: 'price' })).toBe(12);
    await expect(request(shop, order, { timeout: 1 })).rejects.toThrow('took over');
    expect(panel.rows()[0]).toBe('shop price → prices: delivered');
    expect(panel.details()).toMatch(/\(request\)[^]*Stopped by TimeoutError/);
  });

  it('that were sent before mounting get a row when they start', async () => {
    const center = new BroadcastCenter();
    center.on('order', () => {}, { id: 'stock', runOn: 'pool' });
    center.broadcast(order);
    void center.broadcastAsync(order);
    const panel = mount(center);
    await center.whenIdle();
    expect(panel.rows()).toEqual(times(2, () => 'default order → stock: delivered'));
    expect(panel.details(1)).toContain('(sent before mounting)');
    expect(panel.counts()).toEqual({ sent: 0, failed: 0, unhandled: 0, unfinished: 0 });
  });

  it('of addSubscriberAsync are no messages', async () => {
    const { center, panel } = inspected();
    await center.addSubscriberAsync(new Inbox());
    expect(panel.rows()).toEqual([]);
  });
});

describe('what the bus delivers by itself', () => {
  it('a sticky message and the call of a paused subscriber are replays', () => {
    const { shop, panel } = inspected();
    shop.broadcast({ type: 'theme' }, { sticky: true });
    shop.on('theme', () => {}, { id: 'view', sticky: true });
    const stock = shop.on('order', () => {}, { id: 'stock' });
    stock.pause();
    shop.broadcast(order);
    stock.resume();
    expect(panel.counts()).toEqual({ sent: 2, failed: 0, unhandled: 0, unfinished: 0 });
    expect(panel.rows()).toEqual([
      'shop theme → nobody: kept',
      'shop theme replay → view: delivered',
      'shop order → nobody: kept',
      'shop order replay → stock: delivered',
    ]);
  });

  it('a system message has a row if a handler takes it', () => {
    const { shop, panel } = inspected();
    shop.on('order', fail, { id: 'stock' });
    shop.on(HandlerFailed, () => {}, { id: 'alerts' });
    shop.broadcast(order);
    expect(panel.rows()).toEqual(['shop order → stock: failed', 'shop HandlerFailed → alerts: delivered']);
    expect(panel.counts()).toMatchObject({ sent: 1, failed: 1 });
  });

  it("a port's refusal has one row, whether the owner listens or not", () => {
    const { center, panel } = inspected();
    const plugins = center.createPrivateChannel({}, 'plugins');
    panel.inspector.addChannel(plugins);
    expect(() => plugins.invite({ id: 'spell' }).broadcast(order)).toThrow();
    plugins.on(PortRefused, () => {});
    expect(() => plugins.invite({ id: 'ads' }).broadcast(order)).toThrow();
    expect(panel.rows()).toEqual([
      'plugins PortRefused spell → nobody: refused',
      'plugins PortRefused ads → (owner): refused',
    ]);
    expect(panel.details()).toContain('may not send the type "order"');
  });

  it('a deferred broadcast is delivered later, or dropped with its port', async () => {
    const { center, panel } = inspected({ nested: 'queue' });
    const plugins = center.createPrivateChannel({}, 'plugins', 'host');
    panel.inspector.addChannel(plugins);
    const port = plugins.invite({ id: 'spell', send: ['order'] });
    plugins.on('order', () => {});
    plugins.on('go', () => void (plugins.broadcast(order), port.broadcast(order), port.leave()));
    plugins.broadcast({ type: 'go' });
    await nextTurn();
    expect(panel.rows()).toEqual([
      'plugins go host → host: delivered',
      'plugins order host → host: delivered',
      'plugins order spell → nobody: halted',
    ]);
    expect(panel.counts().unfinished).toBe(0);
  });
});

describe('other threads', () => {
  it('a message that leaves over a bridge is not unhandled, nor is an id unknown that may be remote', async () => {
    const { shop, panel } = inspected();
    const { feed } = await tap(shop);
    shop.on(String, () => {}, { id: 'local' });
    shop.broadcast(new Saved());
    shop.broadcast('text', { to: ['local', 'remote'] });
    feed({ type: 'text', body: ['hello'] });
    await expect
      .poll(panel.rows)
      .toEqual([
        'shop Saved → a bridge: forwarded',
        'shop String → local: delivered',
        'shop String → local: delivered',
      ]);
    expect(panel.details()).toContain('It came over a bridge.');
  });

  it('a message from a bridge that a middleware blocks has not gone to a bridge', async () => {
    const { shop, panel } = inspected();
    const { feed } = await tap(shop);
    shop.use(() => null);
    feed({ type: 'text', body: ['hello'] });
    await expect.poll(panel.rows).toEqual(['shop String → nobody: blocked']);
    expect(panel.counts().sent).toBe(1);
  });

  it('a bridge that cannot send has failed', async () => {
    const { shop, panel } = inspected();
    await tap(shop, {}, async () => fail());
    await shop.broadcastAsync(new Saved());
    expect(panel.details()).toContain('Failure of a bridge');
  });

  it("a remote port's call and its failure are shown", async () => {
    const { center, panel } = inspected();
    const plugins = center.createPrivateChannel({}, 'plugins', 'host');
    panel.inspector.addChannel(plugins);
    const [near, far] = portPair();
    const types = { order: 'order' };
    const [, guest] = await Promise.all([
      servePort(plugins.invite({ id: 'spell', receive: ['order'] }), near, { types }),
      connectPort(far, { types, onError() {} }),
    ]);
    guest.on('order', ({ isBad }) => isBad && fail());
    await expect.poll(() => plugins.hasSubscribers('order')).toBe(true);
    expect(await plugins.broadcastAsync(order)).toMatchObject({ delivered: 1 });
    expect(await plugins.broadcastAsync({ ...order, isBad: true })).toMatchObject({ failed: 1 });
    expect(panel.rows()).toEqual(['plugins order host → spell: delivered', 'plugins order host → spell: failed']);
    expect(panel.details(1)).toContain('passed on to a remote port');
  });
});
