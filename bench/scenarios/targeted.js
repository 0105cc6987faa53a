import { emitters, openChannel } from '../buses.js';
import { inBurst, onePerTurn } from '../pacing.js';
import { callsOf, makeSubscribers, MESSAGES, thousands } from '../workload.js';

const buses = {
  'broadcast-center': (subscribers, ids) => {
    const { channel } = openChannel();
    subscribers.forEach((subscriber, index) => channel.addSubscriber(subscriber, { id: ids[index] }));
    return (id, message) => channel.broadcast(message, { to: [id] });
  },
  // An emitter has no targets, so its users give each subscriber an event name of its own.
  'node:events': async (subscribers, ids) => {
    const emitter = await emitters['node:events']();
    subscribers.forEach((subscriber, index) => emitter.on(ids[index], subscriber.listener()));
    return (id, message) => emitter.emit(id, message);
  },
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

const rows = (id, words, pace) =>
  [10, 100_000].map((size) => ({
    id: `target-${id}-of-${size}`,
    title: `One target among ${thousands(size)}, ${words}`,
    per: 'message',
    order: 40,
    contenders: Object.fromEntries(Object.entries(buses).map(([name, bus]) => [name, contender(bus, size, pace)])),
    targets: size === 10 ? [] : [{ row: `target-${id}-of-10`, atMost: 2 }],
  }));

export default [...rows('burst', 'in a burst', inBurst), ...rows('turn', 'one send per turn', onePerTurn)];
