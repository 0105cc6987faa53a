import { inspect } from 'node:util';
import { BroadcastCenter, publisherOf, StateMachine, subscriberOf } from 'broadcast-center';
import { createEmitter } from 'broadcast-center/emitter';
import { expect, it } from 'vitest';

const show = (value, options?) => inspect(value, { breakLength: Infinity, compact: true, ...options });

function setUp() {
  const center = new BroadcastCenter({ concurrency: 2 });
  const owner = center.createPrivateChannel({ password: 'secret' }, 'plugins', 'host');
  const port = owner.invite({ id: 'spell', send: ['secret-grant'], receive: ['text'] });
  owner.invite({ id: 'secret-member' });
  let context;
  const subscription = port.on('text', (_, given) => void (context = given));
  owner.broadcast({ type: 'text', body: 'secret' }, { sticky: true, flow: { data: 'secret' } });
  return { center, owner, port, subscription, context };
}

it('shows what each object is', () => {
  const { center, owner, port, subscription, context } = setUp();
  const objects = [
    center.defaultChannel,
    owner,
    port,
    subscription,
    context,
    publisherOf(port),
    subscriberOf(port),
    center.match('a.*'),
    createEmitter(port).on('text', () => {}),
    new StateMachine(owner, { states: ['idle'] }),
  ];
  expect(objects.map((object) => show(object))).toEqual([
    "Channel { id: 'default', kind: 'default', state: 'open' }",
    "Channel { id: 'plugins', kind: 'private', state: 'open' }",
    `Port { id: 'spell', on: 'channel "plugins"' }`,
    "Subscription { id: 'spell', active: true, paused: false }",
    "Context { channelId: 'plugins', senderId: 'host', messageId: undefined, cancelled: false }",
    `Publisher { on: 'channel "plugins"' }`,
    `Subscribable { on: 'channel "plugins"' }`,
    `Subscribable { on: 'channels "a.*"' }`,
    'Emitter { listeners: { text: 1 } }',
    "StateMachine { state: 'idle' }",
  ]);
  expect(show(center)).toBe(
    "BroadcastCenter { channels: [ { id: 'default', kind: 'default', state: 'open' }, " +
      "{ id: 'plugins', kind: 'private', state: 'open' } ], " +
      'pool: { accepting: true, concurrency: 2, maxPending: 1000000, waiting: 0, running: 0 } }',
  );
});

it.each([true, false])('shows no secret of the channel, however deep, with customInspect: %s', (customInspect) => {
  const { center, port, subscription, context } = setUp();
  const options = { depth: null, showHidden: true, customInspect };
  expect(show([center, port, subscription, context], options)).not.toContain('secret');
});

it('hands the function that formats it plain values only', () => {
  const { port, subscription, context } = setUp();
  const given = [];
  for (const object of [port, subscription, context])
    object[inspect.custom](9, {}, (fields) => given.push(...Object.values(fields)));
  expect(given.filter((value) => Object(value) === value)).toEqual([]);
  expect(given).toContain('spell');
});

it('follows the state, keeps to the depth, and leaves a broadcast as it is', () => {
  const channel = new BroadcastCenter().createPublicChannel('c');
  const shown = [];
  const subscription = channel.on(String, (_, context) => void shown.push(show(context)));
  channel.on(String, () => {});
  expect([channel.broadcast('a').delivered, channel.broadcast('b').delivered, shown.length]).toEqual([2, 2, 2]);
  channel.terminate();
  expect(show([channel, subscription])).toMatch(/state: 'terminated'.*active: false/);
  expect(show({ channel }, { depth: 0 })).toBe('{ channel: [Channel] }');
  expect(() => [channel, createEmitter(), setUp().port].map((each) => show(Object.getPrototypeOf(each)))).not.toThrow();
});
