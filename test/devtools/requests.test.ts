import { collect, request } from 'broadcast-center';
import { expect, it } from 'vitest';
import { join, tap } from '../bridge/support.js';
import { collectGarbage } from '../support.js';
import { fail, inspected } from './support.js';

const ping = { type: 'ping' };

it('shows the reply as it was, and the replies of collect', async () => {
  const { center, shop, panel } = inspected();
  shop.on('ping', (_, { reply }) => reply({ price: 12 }), { id: 'a' });
  shop.on('ping', (_, { reply }) => reply('x'.repeat(10_000)), { id: 'b' });
  (await request(shop, ping)).price = 0;
  await collect(shop, ping);
  await center.whenIdle();
  expect(panel.details(1)).toContain('Reply\n{\n  price: 12\n}');
  expect(panel.details()).toMatch(/Replies\n\[\s+{\s+price: 12\s+},\s+"x{500}…"\s+]/);
  panel.filter('xxx');
  expect(panel.rows()).toEqual(['shop ping → a, b: delivered']);
  expect(panel.counts().unfinished).toBe(0);
});

it('keeps no reply alive', async () => {
  const { shop, panel } = inspected();
  shop.on('ping', (_, { reply }) => reply({ price: 12 }));
  const ref = new WeakRef(await request(shop, ping));
  await collectGarbage();
  expect(ref.deref()).toBeUndefined();
  expect(panel.details()).toContain('price: 12');
});

it.each([
  ['no reply', () => {}, 'shop ping → a: rejected', 'NoReplyError: '],
  ['a failure', fail, 'shop ping → a: failed', 'RangeError: on purpose'],
  ['no handler', undefined, 'shop ping → nobody: unhandled', 'NoReplyError: '],
])("a request with %s is a problem, and has the caller's error", async (_, handler, row, text) => {
  const { center, shop, panel } = inspected();
  if (handler) shop.on('ping', handler, { id: 'a' });
  await expect(request(shop, ping)).rejects.toThrow();
  await center.whenIdle();
  panel.filter(text, 'Problems');
  expect(panel.rows()).toEqual([row]);
  expect(panel.details()).toContain(`The request rejected with\n${text}`);
  expect(panel.counts().unfinished).toBe(0);
});

it("follows the requests of a plugin port and of a handler's context", async () => {
  const { center, panel } = inspected();
  const plugins = center.createPrivateChannel({}, 'plugins', 'host');
  panel.inspector.addChannel(plugins);
  plugins.on('ping', () => {});
  plugins.on('go', (_, context) => request(context, ping).catch(() => {}));
  await expect(request(plugins.invite({ id: 'spell', send: ['ping'] }), ping)).rejects.toThrow('no reply');
  await plugins.broadcastAsync({ type: 'go' });
  panel.filter('', 'Problems');
  expect(panel.rows()).toEqual(['plugins ping spell → host: rejected', 'plugins ping host → host: rejected']);
});

it.each([
  ['a reply', (_, { reply }) => reply(12), 'forwarded', 'Reply\n12'],
  ['an error', fail, 'rejected', 'rejected with\nRangeError: on purpose'],
  ['no handler', undefined, 'rejected', 'rejected with\nNoReplyError'],
])('over a bridge, shows %s of the other side', async (_, handler, outcome, text) => {
  const [here, there] = [inspected(), inspected()];
  if (handler) there.shop.on('ping', handler);
  await join(here.shop, there.shop);
  await Promise.allSettled([request(here.shop, ping)]);
  await expect.poll(() => [here, there].map(({ panel }) => panel.counts().unfinished)).toEqual([0, 0]);
  expect(here.panel.rows()).toEqual([`shop ping → a bridge: ${outcome}`]);
  expect(here.panel.details()).toContain(text);
});

it('a request that times out has gone to a bridge all the same', async () => {
  const { shop, panel } = inspected();
  await tap(shop);
  await expect(request(shop, ping, { timeout: 1 })).rejects.toThrow('took over');
  expect(panel.rows()).toEqual(['shop ping → a bridge: aborted']);
  expect(panel.details()).toContain('rejected with\nTimeoutError');
});
