import { emitters, openChannel } from '../buses.js';
import { inBurst, onePerTurn } from '../pacing.js';
import { callsOf, makeSubscribers, MESSAGES, thousands } from '../workload.js';

const ours = (senderOn) => (subscribers, ids) => {
  const { channel } = openChannel();
  subscribers.forEach((subscriber, index) => channel.addSubscriber(subscriber, { id: ids[index] }));
  return senderOn(channel);
};

const buses = {
  'broadcast-center': ours((channel) => (id, message) => channel.broadcast(message, { to: [id] })),
  // An emitter has no targets, so its users give each subscriber an event name of its own.
  'node:events': async (subscribers, ids) => {
    const emitter = await emitters['node:events']();
    subscribers.forEach((subscriber, index) => emitter.on(ids[index], subscriber.listener()));
    return (id, message) => emitter.emit(id, message);
  },
};

const byPublisher = {
  ...buses,
  'broadcast-center': ours((channel) => (id, message) => channel.to(id).broadcast(message)),
};

const contender = (connect, size, pace) => async () => {
  const subscribers = makeSubscribers(size);
  const ids = subscribers.map((_, index) => `subscriber-${index}`);
  const sendTo = await connect(subscribers, ids);
  // Eight targets of six classes, spread over the channel: only the number of bystanders differs between the rows.
  const stride = 6 * Math.floor(size / 60) + 1;
  const targets = MESSAGES.map((_, type) => ids[type * stride]);
  return {
    run: pace((type) => sendTo(targets[type], MESSAGES[type])),
    delivered: () => callsOf(subscribers),
    expected: (count) => count,
  };
};

const contenders = (ways, size, pace) =>
  Object.fromEntries(Object.entries(ways).map(([name, bus]) => [name, contender(bus, size, pace)]));

const among1000 = (id, words, ways) => ({
  id: `target-by-${id}`,
  title: `One target among 1,000, by ${words}`,
  per: 'message',
  order: 40,
  contenders: contenders(ways, 1000, inBurst),
  targets: [{ peer: 'node:events', atMost: 6 }],
});

const bySize = (id, words, pace) =>
  [10, 100_000].map((size) => ({
    id: `target-${id}-of-${size}`,
    title: `One target among ${thousands(size)}, ${words}`,
    per: 'message',
    order: 40,
    contenders: contenders(buses, size, pace),
    targets: size === 10 ? [] : [{ row: `target-${id}-of-10`, atMost: 2 }],
  }));

export default [
  among1000('option', '{ to }', buses),
  among1000('publisher', 'to()', byPublisher),
  ...bySize('burst', 'in a burst', inBurst),
  ...bySize('turn', 'one send per turn', onePerTurn),
];
