import { BroadcastCenter, request } from 'broadcast-center';
import { emitters, NAMES } from '../buses.js';
import { oneByOne } from '../pacing.js';
import { callsOf, makeSubscribers, MESSAGES, TYPES } from '../workload.js';

// Each takes a subscriber for each type, and gives `ask(index of a type)`, which resolves with the reply.
const buses = {
  'broadcast-center': (subscribers) => {
    const channel = new BroadcastCenter().createPublicChannel('bench');
    subscribers.forEach((subscriber, type) =>
      channel.on(TYPES[type], (message, context) => context.reply(subscriber.handle(message))),
    );
    return (type) => request(channel, MESSAGES[type]);
  },
  // The least that a request can cost: the listener gets a promise's `resolve`. Unlike `request`, it has no timeout.
  'a promise around an emit': async (subscribers) => {
    const emitter = await emitters['node:events']();
    subscribers.forEach((subscriber, type) =>
      emitter.on(NAMES[type], (message, reply) => reply(subscriber.handle(message))),
    );
    return (type) => new Promise((resolve) => emitter.emit(NAMES[type], MESSAGES[type], resolve));
  },
};

const contender = (connect) => async () => {
  const subscribers = makeSubscribers(TYPES.length);
  return {
    run: oneByOne(await connect(subscribers)),
    delivered: () => callsOf(subscribers),
    expected: (count) => count,
  };
};

export default {
  id: 'request',
  title: 'A request to a sync handler, awaited one by one',
  per: 'request',
  order: 35,
  contenders: Object.fromEntries(Object.entries(buses).map(([name, connect]) => [name, contender(connect)])),
  targets: [{ peer: 'a promise around an emit', atMost: 10 }],
};
