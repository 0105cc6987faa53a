import { emitters, NAMES, openChannel } from '../buses.js';
import { since } from '../pacing.js';
import { callsOf, CLASSES, makeSubscribers, MESSAGES, oneType, thousands } from '../workload.js';

const nameFor = (subscriber) => NAMES[CLASSES.indexOf(subscriber.constructor)];

// Each gives `add(subscriber)`, `remove(subscriber, what add returned)`, and `greet()`, which reaches everybody once.
const throughEmitter = (make) => async () => {
  const emitter = await make();
  return {
    add(subscriber) {
      const listener = subscriber.listener();
      emitter.on(nameFor(subscriber), listener);
      return listener;
    },
    remove: (subscriber, listener) => emitter.off(nameFor(subscriber), listener),
    greet: () => Promise.all(MESSAGES.map((message, type) => emitter.emit(NAMES[type], message))),
  };
};

const buses = {
  'broadcast-center': () => {
    const { channel } = openChannel({ typesOf: oneType });
    return {
      add: (subscriber) => channel.addSubscriber(subscriber),
      remove: (subscriber) => channel.removeSubscriber(subscriber),
      greet: () => MESSAGES.forEach((message) => channel.broadcast(message)),
    };
  },
  'node:events': throughEmitter(emitters['node:events']),
  emittery: throughEmitter(emitters.emittery),
};

/** Adds new subscribers, then removes them, oldest first. The greetings prove both, off the clock. */
const addThenRemove = (bus) => {
  let delivered = 0;
  return {
    async run(count) {
      const subscribers = makeSubscribers(count);
      let start = performance.now();
      const added = subscribers.map((subscriber) => bus.add(subscriber));
      let cost = since(start);
      await bus.greet();
      start = performance.now();
      subscribers.forEach((subscriber, index) => bus.remove(subscriber, added[index]));
      cost += since(start);
      await bus.greet();
      delivered += callsOf(subscribers);
      return { cost };
    },
    delivered: () => delivered,
    expected: (count) => count,
  };
};

/**
 * New subscribers come and go, one at a time. No broadcast comes in between, so the time does not include updating a
 * cached route. A greeting, off the clock, proves that only the residents are left.
 */
const comeAndGo = (bus, size) => {
  const residents = makeSubscribers(size);
  for (const resident of residents) bus.add(resident);
  let strays = 0;
  return {
    async run(count) {
      const visitors = makeSubscribers(count);
      const start = performance.now();
      for (const visitor of visitors) bus.remove(visitor, bus.add(visitor));
      const cost = since(start);
      await bus.greet();
      strays += callsOf(visitors);
      return { cost };
    },
    delivered: () => callsOf(residents) + strays,
    expected: () => size,
  };
};

const contenders = (names, trial, size) =>
  Object.fromEntries(names.map((name) => [name, async () => trial(await buses[name](), size)]));

export default [
  ...[10_000, 100_000].map((count) => ({
    id: `add-then-remove-${count}`,
    title: `Add ${thousands(count)} subscribers, then remove them`,
    per: 'subscriber',
    order: 50,
    count,
    // node:events takes quadratic time here, which would fill the whole run.
    contenders: contenders(['broadcast-center', 'emittery'], addThenRemove),
    // Ten times the work in at most 15 times the time.
    targets: count === 10_000 ? [] : [{ row: 'add-then-remove-10000', atMost: 1.5 }],
  })),
  ...[10, 100_000].map((size) => ({
    id: `come-and-go-among-${size}`,
    title: `One add and remove on a channel of ${thousands(size)}`,
    per: 'subscriber',
    order: 50,
    count: 10_000,
    contenders: contenders(['broadcast-center', 'node:events'], comeAndGo, size),
    targets: size === 10 ? [] : [{ row: 'come-and-go-among-10', atMost: 2 }],
  })),
];
