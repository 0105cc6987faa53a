import { BroadcastCenter } from 'broadcast-center';
import { expect, it, vi } from 'vitest';
import { AutoSaved, Closed, Inbox, Saved } from '../../messages.js';

const samples = {
  saved: new Saved(),
  autoSaved: new AutoSaved(),
  closed: new Closed(),
  text: 'saved',
  empty: '',
  zero: 0,
  nan: NaN,
  no: false,
  big: 1n,
  symbol: Symbol(),
  list: [],
  fn: () => {},
  plain: { type: 'saved' },
  seven: { type: 7 },
  bare: Object.assign(Object.create(null), { type: 'saved' }),
  tagged: Object.assign(new Closed(), { type: 'saved' }),
  proto: { type: '__proto__' },
};

it.each([
  ['a class and its subclasses', Saved, {}, ['saved', 'autoSaved']],
  ['a subclass without its base', AutoSaved, {}, ['autoSaved']],
  ['a class alone, with exact', Saved, { exact: true }, ['saved']],
  ['strings', String, {}, ['text', 'empty']],
  ['numbers', Number, {}, ['zero', 'nan']],
  ['booleans', Boolean, {}, ['no']],
  ['everything', Object, {}, Object.keys(samples)],
  ['objects by their type field', 'saved', {}, ['plain', 'bare', 'tagged']],
  ['no number by its text', '7', {}, []],
  ['a type named like a built-in key', '__proto__', {}, ['proto']],
  [
    'a list, each message once',
    [Saved, AutoSaved, Saved, Closed, 'saved'],
    {},
    ['saved', 'autoSaved', 'closed', 'plain', 'bare', 'tagged'],
  ],
])('matches %s', (_, type, options, expected) => {
  const center = new BroadcastCenter();
  const got = [];
  center.on(
    type,
    (message) => got.push(Object.keys(samples).find((name) => Object.is(samples[name], message))),
    options,
  );
  for (let round = 0; round < 2; round++) for (const message of Object.values(samples)) center.broadcast(message);
  expect(got).toEqual([...expected, ...expected]);
});

it('follows changes of subscribers, and of the type field, after a route was used', () => {
  const center = new BroadcastCenter();
  const message = { type: 'a' };
  expect(center.broadcast(message).delivered).toBe(0);
  const subscription = center.on('a', () => {});
  expect(center.broadcast(message).delivered).toBe(1);
  expect(center.broadcast(Object.assign(message, { type: 'b' })).delivered).toBe(0);
  subscription.unsubscribe();
  expect(center.broadcast({ type: 'a' }).delivered).toBe(0);
});

it('tells apart two classes of one name', () => {
  const [One, Two] = [0, 1].map(() => class Same {});
  const center = new BroadcastCenter();
  center.on(One, () => {});
  expect([new One(), new Two()].map((message) => center.broadcast(message).delivered)).toEqual([1, 0]);
});

it('says whether a type would reach a handler', () => {
  const { defaultChannel: channel } = new BroadcastCenter();
  const subscription = channel.on([Saved, 'a'], () => {});
  channel.on(Error, () => {}, { exact: true });
  const answers = [Saved, AutoSaved, 'a', Error, Closed, 'b', TypeError].map((type) => channel.hasSubscribers(type));
  expect(answers).toEqual([true, true, true, true, false, false, false]);
  subscription.unsubscribe();
  expect(channel.hasSubscribers(Saved)).toBe(false);
});

it.each([
  'center.broadcast',
  'center.broadcastAsync',
  'handle.broadcast',
  'handle.broadcastAsync',
  'context.broadcast',
  'context.broadcastAsync',
])('%s reaches each kind of subscription, on its channel alone', async (way) => {
  const center = new BroadcastCenter();
  const handle = center.createPublicChannel('c');
  const [weak, strong, elsewhere] = [new Inbox(), new Inbox(), new Inbox()];
  handle.addSubscriber(weak);
  handle.addSubscriber(strong, { weak: false });
  center.addSubscriber(elsewhere);
  const handler = vi.fn();
  for (const type of [Saved, 'saved', [Closed, Saved]]) handle.on(type, handler);
  handle.on(Saved, handler, { tiedTo: weak });
  handle.broadcast(new Error());
  const message = Object.assign(new Saved(), { type: 'saved' });
  const [by, verb] = way.split('.');
  const receipt = await (by === 'center'
    ? center[verb]('c', message)
    : { handle, context: weak.context }[by][verb](message));
  expect(receipt).toEqual({ status: 'done', delivered: 6, failed: 0, errors: [] });
  expect(handler).toHaveBeenCalledTimes(4);
  expect(strong.messages[1]).toBe(message);
  expect(elsewhere.messages).toEqual([]);
});
