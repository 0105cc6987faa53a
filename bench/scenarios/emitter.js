// The emitter, against the channel beneath it. Both make a message `{ type, payload }` for each send.
import { BroadcastCenter } from 'broadcast-center';
import { listen, NAMES } from '../buses.js';
import { inBurst, oneByOne } from '../pacing.js';
import { callsOf, makeSubscribers, MESSAGES } from '../workload.js';

const openChannel = () => new BroadcastCenter().createPublicChannel('bench');

// Each gives `on(name, listener)`, and steps that take the index of a type.
const buses = {
  'broadcast-center': async (names = NAMES) => {
    const emitter = (await import('broadcast-center/emitter')).createEmitter(openChannel());
    return {
      on: (name, listener) => emitter.on(names[NAMES.indexOf(name)], listener),
      send: (type) => emitter.emit(names[type], MESSAGES[type]),
      sendAsync: (type) => emitter.emitAsync(names[type], MESSAGES[type]),
      onAndOff: (type, listener) => emitter.on(names[type], listener).off(names[type], listener),
      once: (type, listener) => emitter.once(names[type], listener),
    };
  },
  'its channel': () => {
    const channel = openChannel();
    return {
      on: (name, listener) => channel.on(name, listener),
      send: (type) => channel.broadcast({ type: NAMES[type], payload: MESSAGES[type] }),
      sendAsync: (type) => channel.broadcastAsync({ type: NAMES[type], payload: MESSAGES[type] }),
      onAndOff: (type, listener) => channel.on(NAMES[type], listener).unsubscribe(),
      once: (type, listener) => channel.on(NAMES[type], listener, { once: true }),
    };
  },
};

/** Each name has `reach` listeners that stay. `trial` also gets one more for each name, to come and go. */
function row(id, title, { reach, isAsync, names, per = 'event' }, trial) {
  const contender = (open) => async () => {
    const [bus, residents, visitors] = [await open(names), makeSubscribers(reach), makeSubscribers(NAMES.length)];
    listen(residents, { isAsync }, bus.on);
    const listeners = visitors.map((visitor) => visitor.listener());
    const delivered = () => callsOf(residents) + callsOf(visitors);
    return { delivered, expected: (count) => reach * count, ...trial(bus, listeners) };
  };
  const contenders = Object.fromEntries(Object.entries(buses).map(([name, open]) => [name, contender(open)]));
  return { id: `emitter-${id}`, title, per, order: 47, contenders, targets: [{ peer: 'its channel', atMost: 1.3 }] };
}

const burst = (bus) => ({ run: inBurst(bus.send) });

/** A last event of each name proves that the visitors have left. */
function onThenOff(bus, listeners) {
  const visit = inBurst((type) => bus.onAndOff(type, listeners[type]));
  return { run: (count) => (visit(count), NAMES.forEach((_, type) => bus.send(type))), expected: () => NAMES.length };
}

export default [
  row('1', 'The emitter: a burst to 1 listener', { reach: 1 }, burst),
  row('10', 'The emitter: a burst to 10 listeners', { reach: 10 }, burst),
  row('symbols', 'The emitter: a burst to 3 listeners, by symbol', { reach: 3, names: NAMES.map(Symbol) }, burst),
  row('async', 'The emitter: async to 10 async listeners', { reach: 10, isAsync: true }, (bus) => ({
    run: oneByOne(bus.sendAsync),
  })),
  row('on-off', 'The emitter: on, then off', { reach: 1, per: 'subscription' }, onThenOff),
  row('once', 'The emitter: once, then an event, beside 1 listener', { reach: 1 }, (bus, listeners) => ({
    run: inBurst((type) => (bus.once(type, listeners[type]), bus.send(type))),
    expected: (count) => 2 * count,
  })),
];
