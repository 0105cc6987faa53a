import * as bus from 'broadcast-center';
import { expect, it } from 'vitest';
import { Inbox, Saved } from '../../messages.js';

// Nothing here is checked by a compiler: the calls arrive as they would from plain JavaScript.
const { BroadcastCenter, BroadcastError, declareHandlers, InvalidArgumentError, OnMessage } = bus;
const fn = () => {};

function setUp() {
  const center = new BroadcastCenter();
  const channel = center.createPublicChannel('c');
  const inbox = new Inbox();
  channel.addSubscriber(inbox);
  return { center, channel, inbox };
}

const throwing = [
  [() => new BroadcastCenter({ concurrency: 0 }), /concurrency.*integer.*got 0/],
  [() => new BroadcastCenter({ maxPending: '9' }), /maxPending.*integer.*got "9"/],
  [() => new BroadcastCenter({ onError: true }), /onError.*function.*got true/],
  [() => new BroadcastCenter({ errors: 'log' }), /errors.*"isolate".*got "log"/],
  [() => new BroadcastCenter({ nested: 1 }), /nested.*"queue".*got 1/],
  [() => new BroadcastCenter(null), /options.*object.*got null/],
  [({ center }) => center.createPublicChannel(), /channelId.*safe integer.*got undefined/],
  [({ center }) => center.createPublicChannel(2 ** 53), /channelId.*safe integer.*got 9007199254740992/],
  [({ center }) => center.createPrivateChannel('me', 'new'), /owner.*object.*got "me"/],
  [({ center }) => center.createPrivateChannel({}, 'new', 1.5), /ownerSubscriberId.*got 1.5/],
  [({ center }) => center.getChannel(Symbol('s')), /channelId.*got Symbol\(s\)/],
  [({ center }) => center.stopChannel(1n), /channelId.*got 1n/],
  [({ center }) => center.broadcast(), /message.*null.*got undefined/],
  [({ center }) => center.broadcast('c', null), /message.*got null/],
  [({ center }) => center.broadcast('c', 'x', undefined), /subscriberId.*got undefined/],
  [({ center }) => center.broadcast(new Saved(), { to: ['a'] }), /channelId.*got an instance of Object/],
  [({ center }) => center.addSubscriber('c'), /subscriber.*object.*got "c"/],
  [({ center }) => center.addSubscriber('c', new Inbox(), NaN), /subscriberId.*got NaN/],
  [({ center }) => center.removeSubscriber('c', null), /subscriber.*got null/],
  [({ channel }) => channel.broadcast('x', { to: 'a' }), /to.*array.*got "a"/],
  [({ channel }) => channel.broadcast('x', { to: null }), /to.*array.*got null/],
  [({ channel }) => channel.broadcast('x', { except: ['a', null] }), /except.*got \["a", null\]/],
  [({ channel }) => channel.broadcast('x', { too: ['a'] }), /to, .*got "too"/],
  [({ channel }) => channel.broadcast('x', ['a']), /options.*object.*got \["a"\]/],
  [({ channel }) => channel.on(fn, fn), /type.*class.*got the function fn/],
  [({ channel }) => channel.on([], fn), /type.*got \[\]/],
  [({ channel }) => channel.on([String, undefined], fn), /type.*got undefined/],
  [({ channel }) => channel.on(String), /handler.*function.*got undefined/],
  [({ channel }) => channel.on(String, fn, { priority: NaN }), /priority.*number.*got NaN/],
  [({ channel }) => channel.on(String, fn, { tiedTo: 'a' }), /tiedTo.*object.*got "a"/],
  [
    ({ channel }) => channel.on(String, fn, { signal: new AbortController() }),
    /signal.*AbortSignal.*got.*AbortController/,
  ],
  [({ channel }) => channel.addSubscriber(new Inbox(), { weak: 0 }), /weak.*true or false.*got 0/],
  [({ channel }) => channel.hasSubscribers(new Saved()), /type.*got an instance of Saved/],
  [() => OnMessage(), /type.*class.*got undefined/],
  [() => OnMessage(Saved, { channel: 'c' }), /channelId.*got "channel"/],
  [() => declareHandlers(null, {}), /classOrObject.*got null/],
  [() => declareHandlers({ fn }, { fn: { channelId: 'c' } }), /handlers\.fn.*got undefined/],
];

const rejecting = [
  [({ center }) => center.broadcastAsync(), /message.*got undefined/],
  [({ center }) => center.broadcastAsync(null, 'x'), /channelId.*got null/],
  [({ center }) => center.broadcastAsync('c', 'x', {}), /subscriberId.*got an instance of Object/],
  [({ center }) => center.addSubscriberAsync('c', 5), /subscriber.*object.*got 5/],
  [({ center }) => center.shutdown({ timeout: -1 }), /timeout.*milliseconds.*got -1/],
  [() => bus.shutdown(5), /options.*object.*got 5/],
  [({ channel }) => channel.broadcastAsync('x', { serial: 'yes' }), /serial.*got "yes"/],
  [({ channel }) => channel.broadcastAsync('x', { key: {} }), /key.*got an instance of Object/],
  [({ channel }) => channel.broadcastAsync('x', { signal: {} }), /signal.*AbortSignal/],
];

async function expectUnchanged({ center, channel, inbox }) {
  expect((await channel.broadcastAsync('after')).delivered).toBe(1);
  expect(inbox.messages).toEqual(['after']);
  expect(center.getChannel('new')).toBeNull();
}

const titled = (cases) => cases.map(([call, text]) => [text, call]);

it.each(titled(throwing))('throws %s and changes nothing', async (text, call) => {
  const all = setUp();
  expect(() => call(all)).toThrow(InvalidArgumentError);
  expect(() => call(all)).toThrow(text);
  await expectUnchanged(all);
});

it.each(titled(rejecting))('rejects with %s and changes nothing', async (text, call) => {
  const all = setUp();
  const promise = call(all);
  await expect(promise).rejects.toThrow(InvalidArgumentError);
  await expect(promise).rejects.toThrow(text);
  await expectUnchanged(all);
});

it('refuses a set of ids in place of the options, rather than send to everybody', () => {
  expect(() => setUp().channel.broadcast('x', new Set(['a']))).toThrow(InvalidArgumentError);
});

it('takes an undefined option as not given', () => {
  expect(setUp().channel.broadcast('x', { to: undefined }).delivered).toBe(1);
});

it.each([
  ['AlreadyExistsError', 'ERR_ALREADY_EXISTS'],
  ['NoSuchChannelError', 'ERR_NO_SUCH_CHANNEL'],
  ['PermissionError', 'ERR_PERMISSION'],
  ['IllegalChannelStateError', 'ERR_ILLEGAL_CHANNEL_STATE'],
  ['InvalidSubscriberError', 'ERR_INVALID_SUBSCRIBER'],
  ['InvalidArgumentError', 'ERR_INVALID_ARGUMENT'],
  ['NotRunningError', 'ERR_NOT_RUNNING'],
  ['LimitError', 'ERR_LIMIT'],
  ['TimeoutError', 'ERR_TIMEOUT'],
])('%s is a BroadcastError with the code %s', (name, code) => {
  const error = new bus[name]('text');
  expect(error).toBeInstanceOf(BroadcastError);
  expect(error).toMatchObject({ name, code });
});

it("points to a handle when the center's own calls are given options", () => {
  expect(() => new BroadcastCenter().broadcast({ type: 'a' }, { sticky: true })).toThrow('center.defaultChannel');
});
