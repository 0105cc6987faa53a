import { request } from 'broadcast-center';
import { expect, it } from 'vitest';
import { nextTurn, Overlap, times } from '../support.js';
import { join, node } from './support.js';

it('handlers that fill the pool can await a request whose answer needs a request back', async () => {
  const [near, far] = [node({ concurrency: 2 }), node({ concurrency: 2 })];
  const overlap = new Overlap();
  await join(near.channel, far.channel, { types: ['order', 'stock'] });
  near.channel.on(Number, async (_, { reply }) => {
    await overlap.during(async () => {
      do await nextTurn();
      while (overlap.count < 2);
    });
    reply(await request(near.channel, { type: 'order' }, { timeout: 5000 }));
  });
  far.channel.on('order', async (_, { reply }) => {
    await nextTurn();
    reply(await request(far.channel, { type: 'stock' }));
  });
  near.channel.on('stock', async (_, { reply }) => (await nextTurn(), reply('in stock')));

  expect(await Promise.all(times(20, (n) => request(near.channel, n)))).toEqual(times(20, () => 'in stock'));
  expect([overlap.peak, near.errors, far.errors]).toEqual([2, [], []]);
});
