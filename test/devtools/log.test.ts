import { expect, it } from 'vitest';
import { never, times } from '../support.js';
import { fail, inspected } from './support.js';

function shopWithLog(maxMessages) {
  const { shop, panel } = inspected({}, { maxMessages });
  shop.on('ok.*', () => {}, { id: 'stock' });
  shop.on('bad.*', fail, { id: 'mail' });
  shop.on('stuck', never, { id: 'printer' });
  const send = (type, count = 1) => times(count, (n) => shop.broadcast({ type, n }));
  return { panel, send, types: () => panel.rows().map((row) => row.split(' ')[1]) };
}

it.each([1, 2, 3, 10])('keeps the latest messages, up to maxMessages of %i, and counts all', (max) => {
  const { panel, send, types } = shopWithLog(max);
  times(25, (n) => send(`ok.${n}`));
  expect(types()).toEqual(times(max, (n) => `ok.${25 - max + n}`));
  times(25, (n) => send(`bad.${n}`));
  expect(types().length).toBeLessThanOrEqual(max);
  expect(types().at(-1)).toBe('bad.24');
  expect(panel.counts()).toEqual({ sent: 50, failed: 25, unhandled: 0, unfinished: 0 });
});

it('keeps what is rare through floods of successes, of other problems and of other failures', () => {
  const { panel, send, types } = shopWithLog(40);
  send('bad.rare');
  send('stuck');
  send('ok.tick', 1000);
  times(1000, (n) => send(`nobody.${n}`));
  send('bad.common', 1000);
  expect(types()).toHaveLength(40);
  expect(types().slice(0, 2)).toEqual(['bad.rare', 'stuck']);
  expect(panel.counts()).toEqual({ sent: 3002, failed: 1001, unhandled: 1000, unfinished: 1 });
});

it('keeps what the filter matches through a flood', () => {
  const { panel, send, types } = shopWithLog(20);
  panel.filter('needle');
  send('ok.needle');
  send('ok.tick', 1000);
  send('bad.common', 1000);
  expect(types()).toEqual(['ok.needle']);
  expect(panel.text('.log-status')).toBe('The filter matches 1 of 20 messages in the log.');
});

it.each([
  ['STOCK', 'All messages', ['ok.a', 'ok.b']],
  ['shop -ok.a -bad', 'All messages', ['ok.b', 'stuck', 'lost']],
  ['rangeerror', 'All messages', ['bad.a']],
  ['"lost"', 'All messages', ['lost']],
  ['(.*[', 'All messages', []],
  ['', 'Problems', ['bad.a', 'lost']],
  ['', 'Failures', ['bad.a']],
  ['', 'Unfinished', ['stuck']],
  ['lost', 'Problems', ['lost']],
])('filters by %j among %s', (text, outcomes, expected) => {
  const { panel, send, types } = shopWithLog(100);
  for (const type of ['ok.a', 'ok.b', 'bad.a', 'stuck', 'lost']) send(type);
  panel.filter(text, outcomes);
  expect(types()).toEqual(expected);
});

it('goes on recording while it is paused, and clears the log but not the counts', () => {
  const { panel, send, types } = shopWithLog(2);
  send('ok.before');
  panel.button('Pause').click();
  send('ok.during', 5);
  expect(types()).toEqual(['ok.before']);
  expect(panel.text('.log-status')).toMatch(/^Paused, with 5 newer/);
  panel.button('Resume').click();
  expect(types()).toEqual(['ok.during', 'ok.during']);
  panel.button('Clear').click();
  expect([types(), panel.counts().sent]).toEqual([[], 6]);
});

it('shows a page of rows at a time', () => {
  const { panel, send, types } = shopWithLog(1000);
  send('ok.tick', 120);
  expect(types()).toHaveLength(50);
  panel.button('Show 50 of 70 more messages').click();
  expect(types()).toHaveLength(100);
  panel.button('Resume').click();
  expect(types()).toHaveLength(50);
});
