import {
  AlreadyExistsError,
  BroadcastCenter,
  InvalidArgumentError,
  InvalidSubscriberError,
  NoSuchChannelError,
  NotRunningError,
} from 'broadcast-center';
import { expect, it } from 'vitest';
import { Inbox, Saved } from './messages.js';

it('finds channels by id, and tells a number from its text', () => {
  const center = new BroadcastCenter();
  for (const id of [0, '0', '', '__proto__', Number.MAX_SAFE_INTEGER]) {
    expect(center.getChannel(id)).toBeNull();
    const handle = center.createPublicChannel(id);
    expect(center.getChannel(id)).toBe(handle);
    expect([handle.id, handle.kind, handle.state]).toEqual([id, 'public', 'open']);
  }
  expect(center.getChannel('default')).toBe(center.defaultChannel);
  expect(center.defaultChannel.kind).toBe('default');
});

it.each(['default', 'public', 'private'])('refuses the id of a %s channel for a new one', (id) => {
  const center = new BroadcastCenter();
  const owner = {};
  center.createPublicChannel('public');
  center.createPrivateChannel(owner, 'private');
  expect(() => center.createPublicChannel(id)).toThrow(AlreadyExistsError);
  expect(() => center.createPrivateChannel(owner, id)).toThrow(AlreadyExistsError);
  expect(center.getChannel(id).kind).toBe(id);
});

it.each(['default', 'public', 'private'])('adds, lists, sends and removes on a %s channel', async (kind) => {
  const center = new BroadcastCenter();
  const [owner, a, b] = [{}, new Inbox(), new Inbox()];
  center.createPublicChannel(1);
  center.createPrivateChannel(owner, 2);
  const at = { default: [], public: [1], private: [owner, 2] }[kind];
  center.addSubscriber(...at, a);
  const adding = center.addSubscriberAsync(...at, b);
  expect(center.broadcast(...at, 'one').delivered).toBe(2);
  expect((await adding).active).toBe(true);
  const listed = center.getAllSubscribersWeakRef(...at).map((ref) => [owner, a, b].indexOf(ref.deref()));
  expect(listed).toEqual(kind === 'private' ? [0, 1, 2] : [1, 2]);
  center.removeSubscriber(...at.slice(-1), a);
  await center.broadcastAsync(...at, 'two');
  expect([a.messages, b.messages]).toEqual([['one'], ['one', 'two']]);
});

it.each([
  'broadcast',
  'addSubscriber',
  'removeSubscriber',
  'stopChannel',
  'reopenChannel',
  'terminateChannel',
  'getAllSubscribersWeakRef',
])('%s names a channel that is missing, or public where a proof was given', (call) => {
  const center = new BroadcastCenter();
  center.createPublicChannel('open');
  expect(() => center[call]('nowhere', new Inbox())).toThrow(NoSuchChannelError);
  expect(() => center[call]('nowhere', new Inbox())).toThrow('"nowhere"');
  expect(() => center[call]({}, 'open', new Inbox())).toThrow(NoSuchChannelError);
});

it('gives an object one nanoid for all channels of a center', () => {
  const center = new BroadcastCenter();
  const inbox = new Inbox();
  const { id } = center.addSubscriber(inbox);
  expect(id).toMatch(/^[\w-]{21}$/);
  expect(center.createPublicChannel('c').addSubscriber(inbox).id).toBe(id);
  expect(center.addSubscriber(new Inbox()).id).not.toBe(id);
});

it('refuses an object or a live id twice, and changes nothing', () => {
  const channel = new BroadcastCenter().createPublicChannel('c');
  const [a, b] = [new Inbox(), new Inbox()];
  channel.addSubscriber(a, { id: 'a' });
  expect(() => channel.addSubscriber(a, { id: 'b' })).toThrow(AlreadyExistsError);
  expect(() => channel.addSubscriber(b, { id: 'a' })).toThrow(AlreadyExistsError);
  expect(() => channel.on(String, () => {}, { id: 'a' })).toThrow(AlreadyExistsError);
  channel.addSubscriber(b, { id: 'b' });
  expect(channel.broadcast('x').delivered).toBe(2);
  expect([a.messages, b.messages]).toEqual([['x'], ['x']]);
});

it('removes by object, function or id, once', () => {
  const channel = new BroadcastCenter().createPublicChannel('c');
  const [a, b, fn] = [new Inbox(), new Inbox(), () => {}];
  const subscriptions = [channel.addSubscriber(a), channel.addSubscriber(b, { id: 0 }), channel.on(Saved, fn)];
  for (const which of [a, 0, fn]) {
    channel.removeSubscriber(which);
    expect(() => channel.removeSubscriber(which)).toThrow(InvalidSubscriberError);
  }
  expect(subscriptions.map(({ active }) => active)).toEqual([false, false, false]);
  expect(channel.broadcast(new Saved()).delivered).toBe(0);
});

it('adds nobody when the pool refuses addSubscriberAsync', async () => {
  const center = new BroadcastCenter();
  await center.shutdown();
  await expect(center.addSubscriberAsync(new Inbox())).rejects.toThrow(NotRunningError);
  expect(center.getAllSubscribersWeakRef()).toEqual([]);
});

it.each([
  ['addSubscriber', new Inbox(), { weak: false }],
  ['addSubscriber', 'public', new Inbox(), { weak: false }],
  ['addSubscriber', 'public', new Inbox(), 'id', { weak: false }],
  ['addSubscriberAsync', 'public', new Inbox(), undefined, { weak: false }],
  ['broadcast', new Saved(), { sticky: true }],
  ['broadcastAsync', 'public', new Saved(), { sticky: true }],
])('%s ignores no options, and says where they belong (%#)', async (method, ...args) => {
  const center = new BroadcastCenter();
  center.createPublicChannel('public');
  const before = center.inspect();
  const error = await (async () => center[method](...args))().catch((error) => error);
  expect(error).toBeInstanceOf(InvalidArgumentError);
  expect(error.message).toContain('only a handle, such as center.defaultChannel, takes options');
  expect(center.inspect()).toEqual(before);
});

it('takes the index that forEach passes as the id, and ignores the array', () => {
  const center = new BroadcastCenter();
  const channel = center.createPublicChannel('public');
  const inboxes = [new Inbox(), new Inbox()];
  inboxes.forEach(center.addSubscriber.bind(center, 'public'));
  expect(channel.inspect().subscribers.map(({ id }) => id)).toEqual([...inboxes.keys()]);
});
