// One plugin sends a message, and the host and a second plugin listen. Whatever the grants, the helpers and the kinds of
// port, a handler is reached exactly when the grants allow it.
// For a long run: GRANT_RUNS=50000 npx vitest run test/bridge/both-ports/grants.test.ts --testTimeout 0
import * as bus from 'broadcast-center';
import fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import { Circle, createHost, KINDS, Shape, Square, subscriberFor, Tile } from './support.js';

// The oracle. It is two tables, and shares no code with the bus.
const CLASSES = { Object, Shape, Circle, Square, Tile };
/** The types that a message has by its class, and those that it has by its `type` field. */
const BY_CLASS = {
  Object: [],
  Circle: ['Shape', 'Circle'],
  Square: ['Shape', 'Square'],
  Tile: ['Shape', 'Square', 'Tile'],
};
const BY_FIELD = {
  '': [],
  alarm: ['**', 'alarm'],
  'doc.saved': ['**', 'doc.*', 'doc.saved'],
  'doc.circle': ['**', 'doc.*', 'doc.circle'],
};
const TYPES = [...new Set(['Object', ...Object.values(BY_CLASS).flat(), ...Object.values(BY_FIELD).flat()])];

const share = (some, others) => some.some((type) => others.includes(type));

/** The types whose handlers a message may reach, from a sender with these grants. */
function routedAs({ kind, field }, send) {
  const parts = [BY_CLASS[kind], BY_FIELD[field]];
  const granted = send.includes('Object') ? parts : parts.filter((part) => share(part, send));
  return granted.length > 0 ? ['Object', ...granted.flat()] : [];
}

/** Whether a port with these grants may subscribe to `type`. */
function maySubscribe(type, receive) {
  if (type === 'Object' || type.includes('*') || receive.includes('Object')) return true;
  const lines = [...Object.values(BY_CLASS), ...Object.values(BY_FIELD)];
  return lines.some((line) => line.includes(type) && share(line, receive));
}

const real = (type) => CLASSES[type] ?? type;
const ignore = () => {};

/** The ways to send. Those that return no promise may throw a refusal. */
const SENDS = {
  broadcast: (port, message) => port.broadcast(message),
  broadcastAsync: (port, message) => port.broadcastAsync(message).catch(ignore),
  request: (port, message) => bus.request(port, message).catch(ignore),
  collect: (port, message) => bus.collect(port, message).catch(ignore),
  publisherOf: (port, message) => bus.publisherOf(port).broadcast(message),
  schedule: (port, message) => (bus.schedule(port, message, { delay: 1 }), vi.advanceTimersByTime(1)),
};

/** Makes a way to listen: it subscribes for each type, and returns what is left to do once the message was sent. */
const forEach = (subscribe) => (channel, handled, handlerOf) => {
  const rest = handled.map((type) => subscribe(channel, real(type), handlerOf(type)));
  return () => rest.forEach((step) => typeof step === 'function' && step());
};
const LISTENS = {
  on: forEach((channel, type, take) => channel.on(type, take)),
  mailbox: forEach((channel, type, take) => channel.on(type, take, { runOn: 'mailbox' })),
  subscriberOf: forEach((channel, type, take) => bus.subscriberOf(channel).on(type, take)),
  object: forEach((channel, type, take) => channel.addSubscriber(subscriberFor([type], take), { weak: false })),
  latest: forEach((channel, type, take) => channel.on(type, bus.latest(1, take))),
  waitFor: forEach((channel, type, take) => bus.waitFor(channel, type).then(take, ignore)),
  messages: forEach((channel, type, take) =>
    bus
      .messages(channel, type)
      .next()
      .then(({ done }) => done || take()),
  ),
  sticky: forEach((channel, type, take) => () => channel.on(type, take, { sticky: true })),
  pause: forEach((channel, type, take) => {
    const subscription = channel.on(type, take);
    subscription.pause();
    return () => subscription.resume();
  }),
  savePoint: forEach((channel, type, take) => {
    const saved = bus.savePoint(channel.on(Object, ignore));
    return () => saved.restore(subscriberFor([type], take), { weak: false });
  }),
  StateMachine(channel, handled, handlerOf) {
    const machine = new bus.StateMachine(channel, { states: ['only'] }).onAny(Object, ignore);
    for (const type of handled) machine.on('only', real(type), handlerOf(type));
    machine.start();
    return ignore;
  },
};

const someTypes = fc.uniqueArray(fc.constantFrom(...TYPES), { minLength: 1, maxLength: 4 });
const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const cases = fc.record({
  senderKind: fc.constantFrom(...KINDS),
  receiverKind: fc.constantFrom(...KINDS),
  send: someTypes,
  receive: someTypes,
  to: fc.constantFrom(undefined, undefined, undefined, ['receiver'], ['other']),
  // A plain object needs a type to cross, and one that is not the wire name of a class.
  shape: fc
    .record({ kind: oneOf(BY_CLASS), field: oneOf(BY_FIELD) })
    .filter(({ kind, field }) => kind !== 'Object' || !['', 'doc.circle'].includes(field)),
  sendBy: oneOf(SENDS),
  hasMiddleware: fc.boolean(),
});

/** Plays one case, with a handler for every type that may have one. Returns those reached, and those that should be. */
async function play(listenBy, { senderKind, receiverKind, send, receive, to, shape, sendBy, hasMiddleware }) {
  const { host, invite, settle, close } = createHost();
  try {
    const sender = await invite(senderKind, { send: send.map(real), to });
    const receiver = await invite(receiverKind, { id: 'receiver', receive: receive.map(real) });
    if (hasMiddleware) host.use((message) => Object.assign(new message.constructor(), message));
    const handled = { host: TYPES, receiver: TYPES.filter((type) => maySubscribe(type, receive)) };
    const reached = [];
    const rest = Object.entries({ host, receiver }).map(([id, channel]) =>
      LISTENS[listenBy](channel, handled[id], (type) => () => void reached.push(`${id} ${type}`)),
    );
    await settle();

    const message = Object.assign(new CLASSES[shape.kind](), shape.field && { type: shape.field });
    try {
      if (listenBy === 'sticky') sender.broadcast(message, { sticky: true });
      else SENDS[sendBy](sender, message);
    } catch (error) {
      if (!(error instanceof bus.PermissionError)) throw error;
    }
    await settle();
    for (const step of rest) step();
    await settle();

    const routed = routedAs(shape, send);
    const allowed = ['host', 'receiver']
      .filter((id) => (!to || to.includes(id)) && (id === 'host' || share(routed, receive)))
      .flatMap((id) => handled[id].filter((type) => routed.includes(type)).map((type) => `${id} ${type}`));
    return { reached: reached.sort(), allowed: allowed.sort() };
  } finally {
    close();
  }
}

/** What a case puts to the test. */
function lessonsOf({ shape, send, to, receiverKind }, allowed) {
  const routed = routedAs(shape, send);
  if (routed.length === 0) return ['the sender is refused'];
  const isReceived = allowed.some((each) => each.startsWith('receiver'));
  const lacks = (part) => part.length > 0 && !share(part, routed);
  return [
    isReceived && `a ${receiverKind} port receives`,
    !isReceived && !to && `a ${receiverKind} port may not receive`,
    isReceived && lacks(BY_CLASS[shape.kind]) && `a ${receiverKind} port receives by the type alone`,
    isReceived && lacks(BY_FIELD[shape.field]) && `a ${receiverKind} port receives by the class alone`,
  ].filter(Boolean);
}

afterEach(() => vi.useRealTimers());

it.each(Object.keys(LISTENS))('with %s, a handler is reached exactly when the grants allow it', async (listenBy) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const lessons = new Set();
  const property = fc.asyncProperty(cases, async (given) => {
    const { reached, allowed } = await play(listenBy, given);
    expect(reached).toEqual(allowed);
    for (const lesson of lessonsOf(given, allowed)) lessons.add(lesson);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.GRANT_RUNS ?? 150), unbiased: true });
  expect(lessons.size, `The cases show only that ${[...lessons].join(', ')}`).toBe(9);
});
