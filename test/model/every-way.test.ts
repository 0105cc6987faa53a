// Each way of sending, against each kind of subscription, on each kind of channel.
import {
  BroadcastCenter,
  collect,
  declareHandlers,
  latest,
  messages,
  OnMessage,
  publisherOf,
  savePoint,
  schedule,
  StateMachine,
  subscriberOf,
  waitFor,
} from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';
import { nextTurn } from '../support.js';

class Ping {
  type = 'net.ping';
}

const channels = {
  default: (center) => center.defaultChannel,
  public: (center) => center.createPublicChannel('c'),
  private: (center) => center.createPrivateChannel({}, 'c'),
  port: (center) => center.createPrivateChannel({}, 'c').invite({ send: [Object], receive: [Object] }),
};

const relayed = (verb) => (channel, message) => {
  channel.on(Boolean, (_, context) => context[verb](message));
  channel.broadcast(true);
};
const ways = {
  broadcast: (channel, message) => channel.broadcast(message),
  broadcastAsync: (channel, message) => channel.broadcastAsync(message),
  'a serial job with a key': (channel, message) => channel.broadcastAsync(message, { serial: true, key: 1 }),
  'a retained message': (channel, message) => channel.broadcast(message, { sticky: true }),
  except: (channel, message) => channel.broadcast(message, { except: ['nobody'] }),
  to: (channel, message, ids) => channel.broadcast(message, { to: ids() }),
  'context.broadcast': relayed('broadcast'),
  'context.broadcastAsync': relayed('broadcastAsync'),
  collect: (channel, message) => collect(channel, message),
  schedule: (channel, message) => schedule(channel, message, { delay: 0 }),
  'a view': (channel, message) => publisherOf(channel).broadcast(message),
};

const anywhere = { type: Ping, isCommonReceiver: true };
const withOptions = (options) => (channel, take) => channel.on(Ping, take, options);
const kinds = {
  class: withOptions({}),
  name: (channel, take) => channel.on('net.ping', take),
  pattern: (channel, take) => channel.on('net.*', take),
  list: (channel, take) => channel.on([Ping, 'net.ping', '**'], take),
  'catch-all with a filter': (channel, take) => channel.on(Object, take, { filter: (message) => message !== true }),
  once: withOptions({ once: true }),
  sticky: withOptions({ sticky: true }),
  pool: withOptions({ runOn: 'pool' }),
  mailbox: withOptions({ runOn: 'mailbox' }),
  frame: withOptions({ runOn: 'frame' }),
  tiedTo: withOptions({ tiedTo: Ping }),
  latest: (channel, take) => channel.on(Ping, latest(10, take)),
  view: (channel, take) => subscriberOf(channel).on(Ping, take),
  declared: (channel, take) => channel.addSubscriber(declareHandlers({ take }, { take: anywhere }), { weak: false }),
  decorated(channel, take) {
    class Decorated {
      @OnMessage(Ping, { isCommonReceiver: true }) static take = take;
    }
    channel.addSubscriber(Decorated, { weak: false });
  },
  restored(channel, take) {
    const token = savePoint(channel.on(Ping, () => {}));
    token.restore(declareHandlers({ take }, { take: anywhere }), { weak: false });
  },
  resumed(channel, take) {
    const subscription = channel.on(Ping, take);
    subscription.pause();
    setTimeout(() => subscription.resume(), 3);
  },
  waitFor: (channel, take) => void waitFor(channel, Ping).then(take),
  async messages(channel, take) {
    for await (const message of messages(channel, Ping)) take(message);
  },
  StateMachine: (channel, take) => new StateMachine(channel, { states: ['on'] }).on('on', Ping, take).start(),
  'pattern of channels': (channel, take, center) =>
    (channel.kind === 'public' ? center.match('*') : channel).on(Ping, take),
};

describe.each(Object.keys(channels))('on the %s channel', (kind) => {
  it.each(Object.keys(ways))('%s reaches each kind of subscription once', async (way) => {
    const onError = vi.fn();
    const center = new BroadcastCenter({ concurrency: 1, onError });
    const channel = channels[kind](center);
    const message = new Ping();
    const reached = [];
    for (const [name, subscribe] of Object.entries(kinds)) {
      subscribe(channel, (got) => reached.push(got === message ? name : got), center);
    }
    const ids = () => channel.inspect?.().subscribers.map(({ id }) => id) ?? [channel.id];
    await ways[way](channel, message, ids);
    await expect.poll(() => reached.length, { interval: 5 }).toBeGreaterThanOrEqual(Object.keys(kinds).length);
    await center.shutdown();
    await nextTurn();
    expect(reached.sort()).toEqual(Object.keys(kinds).sort());
    expect(onError).not.toHaveBeenCalled();
  });
});
