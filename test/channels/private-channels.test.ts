import { AlreadyExistsError, BroadcastCenter, PermissionError } from 'broadcast-center';
import { expect, it, vi } from 'vitest';
import { Inbox } from '../messages.js';
import { collectGarbage } from '../support.js';

function setUp() {
  const center = new BroadcastCenter();
  const [owner, a, b] = [new Inbox(), new Inbox(), new Inbox()];
  const channel = center.createPrivateChannel(owner, 'p', 'owner');
  center.addSubscriber(owner, 'p', a, 'a');
  channel.addSubscriber(b, { id: 'b' });
  return { center, channel, owner, a, b };
}

it('shows an outsider a frozen id, kind and state', () => {
  const info = setUp().center.getChannel('p');
  expect(info).toStrictEqual({ id: 'p', kind: 'private', state: 'open' });
  expect(Object.isFrozen(info)).toBe(true);
});

it('tells each member who sent a message', async () => {
  const { center, channel, owner, a, b } = setUp();
  channel.broadcast(1);
  center.broadcast(a, 'p', 2);
  await center.broadcastAsync(b, 'p', 3);
  a.context.broadcast(4);
  await b.context.broadcastAsync(5);
  for (const member of [owner, a, b]) expect(member.senders).toEqual(['owner', 'a', 'b', 'a', 'b']);
});

const forOwner = [
  ['stopChannel'],
  ['reopenChannel'],
  ['terminateChannel'],
  ['getAllSubscribersWeakRef'],
  ['addSubscriber', {}],
  ['addSubscriberAsync', {}],
];
const forMembers = [
  ['broadcast', 'x'],
  ['broadcastAsync', 'x'],
  ['removeSubscriber', 'b'],
];

it.each([
  ...forOwner.map((call) => ['a member', ...call]),
  ...[...forOwner, ...forMembers].flatMap((call) => [
    ['an outsider', ...call],
    ['a call with no proof', ...call],
  ]),
])('refuses %s: %s', async (who, call, ...rest) => {
  const { center, channel, a, b } = setUp();
  const proof = { 'a member': [a], 'an outsider': [new Inbox()] }[who] ?? [];
  const attempt = () => center[call](...proof, 'p', ...rest);
  if (call.endsWith('Async')) await expect(attempt()).rejects.toThrow(PermissionError);
  else expect(attempt).toThrow(PermissionError);
  expect(channel.broadcast('after').delivered).toBe(3);
  expect([a.messages, b.messages]).toEqual([['after'], ['after']]);
});

it('admits a member with no handler, which can send', () => {
  const { center, channel, a } = setUp();
  const mute = {};
  channel.addSubscriber(mute, { id: 'mute' });
  center.broadcast(mute, 'p', 'x', 'a');
  expect(a.senders).toEqual(['mute']);
});

it.each([
  ['has left', ({ center, b }) => center.removeSubscriber('p', b)],
  ['another has removed', ({ center, a }) => center.removeSubscriber(a, 'p', 'b')],
])('takes all rights from a member that %s, though its id is used again', async (_, remove) => {
  const all = setUp();
  const { center, channel, b } = all;
  channel.broadcast('before');
  remove(all);
  channel.on(String, () => {}, { id: 'b' });
  expect(() => center.broadcast(b, 'p', 'x')).toThrow(PermissionError);
  expect(() => b.context.broadcast('x')).toThrow(PermissionError);
  await expect(b.context.broadcastAsync('x')).rejects.toThrow(PermissionError);
  channel.broadcast('after');
  expect(b.messages).toEqual(['before']);
});

it('keeps the owner on the channel, once', () => {
  const { center, channel, owner, a } = setUp();
  expect(() => center.removeSubscriber(a, 'p', 'owner')).toThrow(PermissionError);
  expect(() => center.removeSubscriber(a, 'p', owner)).toThrow(PermissionError);
  expect(() => center.removeSubscriber('p', owner)).toThrow(PermissionError);
  expect(() => channel.addSubscriber(owner)).toThrow(AlreadyExistsError);
  expect(() => channel.addSubscriber({}, { id: 'owner' })).toThrow(AlreadyExistsError);
});

it('lets a function with no id act as the owner, and end alone', () => {
  const { center, channel, owner, a } = setUp();
  const handler = vi.fn((_, context) => context.broadcast(1, { to: ['a'] }));
  const subscription = channel.on(String, handler);
  center.broadcast(a, 'p', 'x', 'owner');
  expect(a.senders).toEqual(['owner']);
  subscription.unsubscribe();
  center.broadcast(a, 'p', 'y', 'owner');
  expect(handler).toHaveBeenCalledOnce();
  expect(owner.messages).toEqual(['x', 'y']);
});

it('holds the owner through its handle alone, and ends with its last member', async () => {
  const center = new BroadcastCenter();
  const held = { member: new Inbox(), handle: undefined };
  const owner = new WeakRef({});
  held.handle = center.createPrivateChannel(owner.deref(), 'p');
  held.handle.addSubscriber(held.member);
  await collectGarbage();
  expect(owner.deref() !== undefined).toBe(true);
  delete held.handle;
  await collectGarbage();
  expect(owner.deref()).toBeUndefined();
  expect(center.broadcast(held.member, 'p', 'x').delivered).toBe(1);
  expect(() => center.addSubscriber(held.member, 'p', {})).toThrow(PermissionError);
  delete held.member;
  await expect.poll(() => collectGarbage().then(() => center.getChannel('p')), { timeout: 20_000 }).toBeNull();
});
