import { BroadcastCenter, declareHandlers, InvalidArgumentError, InvalidSubscriberError } from 'broadcast-center';
import { expect, it, vi } from 'vitest';
import { Closed, Saved } from '../../messages.js';

it('listens on the default channel, on the one named, or on each that it was added to', () => {
  const center = new BroadcastCenter();
  const tab = { plain: vi.fn(), named: vi.fn(), common: vi.fn() };
  declareHandlers(tab, {
    plain: Saved,
    named: { type: Saved, channelId: 0 },
    common: { type: Saved, isCommonReceiver: true },
  });
  for (const id of [0, '0', 'unjoined']) center.createPublicChannel(id);
  for (const id of ['default', 0, '0']) center.addSubscriber(id, tab);
  for (const id of ['default', 0, '0', 'unjoined']) center.broadcast(id, new Saved());
  const heard = Object.values(tab).map((method) => method.mock.calls.map(([, context]) => context.channelId));
  expect(heard).toEqual([['default'], [0], ['default', 0, '0']]);
  expect(tab.plain.mock.contexts[0]).toBe(tab);
});

it('runs an override once, by the last declaration that fits, and leaves the base alone', () => {
  const got = [];
  class Base {
    take() {
      got.push('base');
    }
  }
  class Sub extends Base {
    take() {
      got.push('sub');
    }
  }
  declareHandlers(Base, { take: [Saved, Closed] });
  declareHandlers(Sub, { take: { type: Saved, priority: 1 } });
  const center = new BroadcastCenter();
  for (const subscriber of [new Base(), new Sub()]) center.addSubscriber(subscriber);
  center.broadcast(new Saved());
  center.broadcast(new Closed());
  expect(got).toEqual(['sub', 'base', 'base', 'sub']);
});

it('declares static methods, fields and symbol keys', () => {
  const key = Symbol();
  class Tab {
    static all() {}
    field = () => {};
    [key]() {}
  }
  expect(declareHandlers(Tab, { all: Saved, field: Closed, [key]: Closed })).toBe(Tab);
  const center = new BroadcastCenter();
  for (const subscriber of [Tab, new Tab()]) center.addSubscriber(subscriber);
  expect([new Saved(), new Closed()].map((message) => center.broadcast(message).delivered)).toEqual([1, 2]);
});

it('explains channelId for an object with no handler on the channel', () => {
  const center = new BroadcastCenter();
  const tab = declareHandlers({ take() {} }, { take: Saved });
  const add = () => center.getChannel('editor').addSubscriber(tab);
  center.createPublicChannel('editor');
  expect(add).toThrow(InvalidSubscriberError);
  expect(add).toThrow('channelId: "editor"');
  expect(() => center.addSubscriber({ take() {} })).toThrow(InvalidSubscriberError);
});

it('names a declared method that is missing', () => {
  expect(() => new BroadcastCenter().addSubscriber(declareHandlers({}, { tkae: Saved }))).toThrow('"tkae"');
});

it('declares nothing when one entry is bad', () => {
  const tab = { good() {}, bad() {} };
  expect(() => declareHandlers(tab, { good: Saved, bad: 5 })).toThrow(InvalidArgumentError);
  expect(() => new BroadcastCenter().addSubscriber(tab)).toThrow(InvalidSubscriberError);
});
