import { BroadcastCenter } from 'broadcast-center';
import { emitters, listen, NAMES, openChannel } from '../buses.js';
import { inBurst, since } from '../pacing.js';
import { callsOf, makeSubscribers, MESSAGES, OBJECTS, oneType } from '../workload.js';

// Each gives `on(name, listener)`, and three steps that take the index of a type.
const functionBuses = {
  'broadcast-center': () => {
    const channel = new BroadcastCenter().createPublicChannel('bench');
    return {
      on: (name, listener) => channel.on(name, listener),
      onAndOff: (type, listener) => channel.on(NAMES[type], listener).unsubscribe(),
      once: (type, listener) => channel.on(NAMES[type], listener, { once: true }),
      send: (type) => channel.broadcast(OBJECTS[type]),
    };
  },
  'node:events': async () => {
    const emitter = await emitters['node:events']();
    return {
      on: (name, listener) => emitter.on(name, listener),
      onAndOff: (type, listener) => emitter.on(NAMES[type], listener).off(NAMES[type], listener),
      once: (type, listener) => emitter.once(NAMES[type], listener),
      send: (type) => emitter.emit(NAMES[type], OBJECTS[type]),
    };
  },
};

/** Each type has `others` functions that stay, and one visitor that `step` subscribes. */
function amongFunctions(others, trial) {
  const contender = (open) => async () => {
    const [bus, residents, visitors] = [await open(), makeSubscribers(others), makeSubscribers(NAMES.length)];
    listen(residents, {}, bus.on);
    const listeners = visitors.map((visitor) => visitor.listener());
    return { delivered: () => callsOf(residents) + callsOf(visitors), ...trial(bus, listeners) };
  };
  return Object.fromEntries(Object.entries(functionBuses).map(([name, open]) => [name, contender(open)]));
}

/** A greeting, off the clock, proves that only the function that stays is left on each type. */
function onThenUnsubscribe(bus, listeners) {
  const visit = inBurst((type) => bus.onAndOff(type, listeners[type]));
  return {
    run(count) {
      const start = performance.now();
      visit(count);
      const cost = since(start);
      NAMES.forEach((_, type) => bus.send(type));
      return { cost };
    },
    expected: () => NAMES.length,
  };
}

const onceThenSend = (bus, listeners) => ({
  run: inBurst((type) => (bus.once(type, listeners[type]), bus.send(type))),
  expected: (count) => 101 * count,
});

// Each gives `add(subscriber)`, which returns an object with `unsubscribe`, and `greet()`, which reaches everybody once.
const objectBuses = {
  'broadcast-center': () => {
    const { channel } = openChannel({ typesOf: oneType });
    return {
      add: (subscriber) => channel.addSubscriber(subscriber),
      greet: () => MESSAGES.forEach((message) => channel.broadcast(message)),
    };
  },
  // The least that it takes to hold an object weakly, and to forget it when it is collected.
  'WeakRef, finalizer and Map': () => {
    const refs = new Map();
    const finalizer = new FinalizationRegistry((id) => refs.delete(id));
    let nextId = 0;
    return {
      add(subscriber) {
        const [id, ref] = [nextId++, new WeakRef(subscriber)];
        refs.set(id, ref);
        finalizer.register(subscriber, id, ref);
        return { unsubscribe: () => (refs.delete(id), finalizer.unregister(ref)) };
      },
      greet: () => refs.forEach((ref) => ref.deref().handle(MESSAGES[0])),
    };
  },
};

/** New objects come and go, one at a time, among ten that stay. */
const addThenUnsubscribe = (open) => () => {
  const [bus, residents] = [open(), makeSubscribers(10)];
  residents.forEach((resident) => bus.add(resident));
  let strays = 0;
  return {
    run(count) {
      const visitors = makeSubscribers(count);
      const start = performance.now();
      for (const visitor of visitors) bus.add(visitor).unsubscribe();
      const cost = since(start);
      bus.greet();
      strays += callsOf(visitors);
      return { cost };
    },
    delivered: () => callsOf(residents) + strays,
    expected: () => residents.length,
  };
};

export default [
  {
    id: 'subscribe-function',
    title: 'on, then unsubscribe',
    per: 'subscription',
    order: 45,
    contenders: amongFunctions(1, onThenUnsubscribe),
    targets: [{ peer: 'node:events', atMost: 6 }],
  },
  {
    id: 'subscribe-object',
    title: 'addSubscriber, then unsubscribe',
    per: 'subscription',
    order: 45,
    count: 10_000,
    contenders: Object.fromEntries(Object.entries(objectBuses).map(([name, open]) => [name, addThenUnsubscribe(open)])),
    targets: [{ peer: 'WeakRef, finalizer and Map', atMost: 3 }],
  },
  {
    id: 'subscribe-once',
    title: 'A once handler and a broadcast, among 100 others',
    per: 'message',
    order: 45,
    contenders: amongFunctions(100, onceThenSend),
    targets: [{ peer: 'node:events', atMost: 2 }],
  },
];
