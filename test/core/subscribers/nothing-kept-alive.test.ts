import {
  BroadcastCenter,
  declareHandlers,
  HandlerFailed,
  latest,
  request,
  savePoint,
  TimeoutError,
} from 'broadcast-center';
import { describe, expect, it } from 'vitest';
import { collectGarbage, never } from '../../support.js';

const listening = (options?) =>
  declareHandlers({ take() {} }, { take: { type: String, isCommonReceiver: true, ...options } });

// Each subscribes an object, and returns it with all that a user might go on holding.
const features = {
  'a pattern of channels': ({ center }, object = listening()) => [object, center.match('*').addSubscriber(object)],
  'a function on a pattern': ({ center }, object = {}) => [
    object,
    center.match('*').on(String, () => object, { tiedTo: object }),
  ],
  'a blocked mailbox': ({ channel }, object = Object.assign(listening({ runOn: 'mailbox' }), { take: never })) => [
    object,
    channel.addSubscriber(object),
  ],
  'a timeout that has yet to pass': (
    { channel },
    object = Object.assign(listening({ timeout: 60_000 }), { take: never }),
  ) => [object, channel.addSubscriber(object)],
  'a scheduler that never runs': ({ channel }, object = listening({ runOn: [].push.bind([]) })) => [
    object,
    channel.addSubscriber(object),
  ],
  'a filter that closes over it': ({ channel }, object = {}) => [
    object,
    channel.on(String, () => {}, { tiedTo: object, filter: () => !!object }),
  ],
  'a pause'({ channel }, object = listening()) {
    const subscription = channel.addSubscriber(object);
    subscription.pause();
    return [object, subscription];
  },
  'a save point': ({ channel }, object = listening()) => [object, savePoint(channel.addSubscriber(object))],
  'a restored save point'({ channel }, object = listening()) {
    const token = savePoint(channel.on(String, String));
    return [object, token, token.restore(object)];
  },
  'a producer'({ channel }, object = { last: () => 'x' }) {
    channel.addSubscriber(declareHandlers(object, { last: { produces: String, isCommonReceiver: true } }));
    return [object, channel.on(String, String)];
  },
  'the timer of latest': ({ channel }, object = {}) => [
    object,
    channel.on(
      String,
      latest(60_000, () => object),
      { tiedTo: object },
    ),
  ],
  'an observer': ({ channel }, object = listening()) => [
    object,
    channel.observe({ before: String }),
    channel.addSubscriber(object),
  ],
  'a retained message': ({ channel }, object = listening({ sticky: true })) => [
    object,
    channel.broadcast('x', { sticky: { ttl: 60_000 } }),
    channel.addSubscriber(object),
  ],
  'a port'({ center }, object = listening()) {
    const port = center.createPrivateChannel({}, 'private').invite({ send: [String], receive: [String] });
    return [object, port, port.addSubscriber(object), port.broadcast('x')];
  },
};

it.each(Object.keys(features))('%s keeps no weak subscriber alive', async (name) => {
  const center = new BroadcastCenter();
  const channel = center.createPublicChannel('c');
  const kept = features[name]({ center, channel });
  const ref = new WeakRef(kept.shift());
  for (let n = 0; n < 3; n++) channel.broadcast('x');
  await collectGarbage();
  expect(ref.deref()).toBeUndefined();
  expect(kept.length).toBeGreaterThan(0);
  await center.haltAndShutdown();
});

it('a request still times out after a collection', async () => {
  const outcome = (() => {
    const channel = new BroadcastCenter().defaultChannel;
    channel.on(String, never);
    return request(channel, 'x', { timeout: 300 }).catch((error) => error);
  })();
  await collectGarbage();
  expect(await outcome).toBeInstanceOf(TimeoutError);
});

describe("an error's stack keeps no weak subscriber alive", () => {
  const errors = {
    thrown: () => new Error('bad'),
    'as a cause': () => Object.create(Error.prototype, { cause: { value: new Error('inner') } }),
    'in an AggregateError': () => new AggregateError([new Error('inner')]),
  };
  // Each has the bus keep the failure of a message.
  const keepers = {
    'a sticky message': (channel) => channel.broadcast('x', { sticky: { ttl: 60_000 } }),
    'a job that another handler holds up': (channel) => (channel.on(String, never), void channel.broadcastAsync('x')),
    'a paused handler of HandlerFailed': (channel) => (
      channel.on(HandlerFailed, String).pause(),
      channel.broadcast('x')
    ),
    'a retry': (channel) => void channel.broadcastAsync('x'),
  };

  describe.each(Object.keys(errors))('%s', (error) => {
    it.each(Object.keys(keepers))('in %s', async (keeper) => {
      const center = new BroadcastCenter({ onError() {} });
      class Tab {
        show() {
          throw errors[error]();
        }
      }
      declareHandlers(Tab, { show: { type: String, retry: keeper === 'a retry' ? { delay: 60_000 } : undefined } });
      const subscription = center.defaultChannel.addSubscriber(new Tab());
      keepers[keeper](center.defaultChannel);
      await collectGarbage();
      expect(subscription.active).toBe(false);
      await center.haltAndShutdown();
    });
  });
});
