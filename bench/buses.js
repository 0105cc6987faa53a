// Each contender, set up as its own users would. Peers are imported on demand, so a process loads only the one that it runs.
import { BroadcastCenter, declareHandlers } from 'broadcast-center';
import { allTypes, CLASSES, MESSAGES, TYPES } from './workload.js';

/** The event name of each type, for emitters. */
export const NAMES = TYPES.map(({ name }) => name);

/** A center with one channel, on which the six classes have their handlers. Call it once in a process. */
export function openChannel({ typesOf = allTypes, isAsync, isPrivate, centerOptions } = {}) {
  for (const Class of CLASSES) {
    declareHandlers(Class, { [isAsync ? 'handleAsync' : 'handle']: { type: typesOf(Class), channelId: 'bench' } });
  }
  const center = new BroadcastCenter(centerOptions);
  const channel = isPrivate ? center.createPrivateChannel({}, 'bench') : center.createPublicChannel('bench');
  return { center, channel };
}

/** Calls `on(name, listener)` for each type that each subscriber takes. */
export function listen(subscribers, { typesOf = allTypes, isAsync } = {}, on) {
  for (const subscriber of subscribers) {
    const listener = subscriber.listener(isAsync);
    for (const { name } of typesOf(subscriber.constructor)) on(name, listener);
  }
}

/** Makers of the peers that have `on` and `emit`. */
export const emitters = {
  'node:events': async () => new (await import('node:events')).EventEmitter().setMaxListeners(0),
  eventemitter3: async () => new (await import('eventemitter3')).EventEmitter(),
  mitt: async () => (await import('mitt')).default(),
  nanoevents: async () => (await import('nanoevents')).createNanoEvents(),
  tseep: async () => new (await import('tseep')).EventEmitter(),
  emittery: async () => new (await import('emittery')).default(),
};

const throughEmitter = (make) => async (subscribers, options) => {
  const emitter = await make();
  listen(subscribers, options, (name, listener) => emitter.on(name, listener));
  return (type) => emitter.emit(NAMES[type], MESSAGES[type]);
};

function channelOf(subscribers, options) {
  const { channel } = openChannel(options);
  for (const subscriber of subscribers) channel.addSubscriber(subscriber, { weak: options.weak ?? true });
  return channel;
}

/** Each takes `(subscribers, options)`, subscribes them, and gives `send(index of a type)`, which delivers at once. */
export const syncBuses = {
  'broadcast-center': (subscribers, options) => {
    const channel = channelOf(subscribers, options);
    return (type) => channel.broadcast(MESSAGES[type]);
  },
  'node:events': throughEmitter(emitters['node:events']),
  eventemitter3: throughEmitter(emitters.eventemitter3),
  mitt: throughEmitter(emitters.mitt),
  nanoevents: throughEmitter(emitters.nanoevents),
  tseep: throughEmitter(emitters.tseep),
  RxJS: async (subscribers, options) => {
    const { Subject } = await import('rxjs');
    const subjects = TYPES.map(() => new Subject());
    listen(subscribers, options, (name, listener) => subjects[NAMES.indexOf(name)].subscribe(listener));
    return (type) => subjects[type].next(MESSAGES[type]);
  },
};

/** The same, with a `send` whose promise resolves when every handler has settled. */
export const asyncBuses = {
  'broadcast-center': (subscribers, options) => {
    const channel = channelOf(subscribers, options);
    return (type) => channel.broadcastAsync(MESSAGES[type]);
  },
  emittery: throughEmitter(emitters.emittery),
  'p-queue': async (subscribers, options) => {
    const queue = new (await import('p-queue')).default({ concurrency: 16 });
    const byType = TYPES.map(() => []);
    listen(subscribers, options, (name, listener) => byType[NAMES.indexOf(name)].push(listener));
    const deliver = options.isAsync
      ? (type) => Promise.all(byType[type].map((listener) => listener(MESSAGES[type])))
      : (type) => byType[type].forEach((listener) => listener(MESSAGES[type]));
    return (type) => queue.add(() => deliver(type));
  },
};
