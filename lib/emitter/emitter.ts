import type { Publisher, Subscribable } from '../../channels/types.js';
import { BroadcastCenter } from '../center.js';
import { check, type Rule } from '../core/base/checks.js';
import { definePublicObject } from '../core/base/public-object.js';
import type { Id } from '../core/base/types.js';
import type { Listener } from './listener-table.js';
import { ANY_EVENT, checkListener, isLiteral, Listeners, ONCE, tieOf, withOptions } from './listeners.js';
import { anEventName, typeOfSymbol, type Event } from './names.js';
import type { AnyEvents, Emitter, EventName, ListenerOptions } from './types.js';

type EventChannel = Publisher<Event> & Subscribable<Event>;

/** It is known by its methods, so that one of another copy of the package will do. */
const aChannel: Rule = [
  'a handle such as center.defaultChannel, or a port',
  (v) => ['on', 'broadcast', 'broadcastAsync', 'id'].every((name) => name in Object(v)),
];
const someSendOptions: Rule = ['an object of options, since an event has one payload', isLiteral];
const aLimit: Rule = ['a number from 0 up', (v) => typeof v === 'number' && v >= 0];

const emitterPrototype = /* @__PURE__ */ definePublicObject({} as Emitter, 'Emitter', (emitter) => ({
  listeners: Object.fromEntries(emitter.eventNames().map((name) => [name, emitter.listenerCount(name)])),
}));

/**
 * Creates an event emitter with the methods of node:events and mitt. Each event is sent as the message
 * `{ type: name, payload }` on a channel. You can destructure the emitter's methods.
 *
 * @param channel A handle or a plugin port. By default, the emitter gets a center of its own.
 * @throws InvalidArgumentError if `channel` is not a handle or a plugin port.
 * @example
 * import { createEmitter } from 'broadcast-center/emitter';
 *
 * const emitter = createEmitter<{ saved: string }>();
 * emitter.on('saved', (path) => console.log(path)); // Prints: a.ts
 * emitter.emit('saved', 'a.ts');
 */
export function createEmitter<Events extends object = AnyEvents>(
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a channel of any messages can carry events too
  channel?: Publisher<any> & Subscribable<any> & { readonly id: Id },
): Emitter<Events> {
  const used = channel === undefined ? new BroadcastCenter().defaultChannel : check('channel', channel, aChannel);
  const emitter = Object.create(emitterPrototype) as Emitter;
  const listeners = new Listeners(used as EventChannel, emitter);
  Object.assign(emitter, sending(used), adding(listeners, emitter), removing(listeners, emitter), counting(listeners));
  return emitter as unknown as Emitter<Events>;
}

/** An event with no payload has no such field, since plain JSON has no `undefined`. */
function toEvent(name: EventName, payload: unknown): Event {
  if (typeof name === 'string') return payload === undefined ? { type: name } : { type: name, payload };
  if (typeof name !== 'symbol') check('name', name, anEventName);
  return { type: typeOfSymbol(name), payload, symbol: name };
}

function sending(channel: Publisher<Event>): Pick<Emitter, 'emit' | 'emitAsync'> {
  return {
    emit(name: EventName, payload?: unknown, options?: object) {
      if (options !== undefined) check('the third argument', options, someSendOptions);
      const { delivered, status } = channel.broadcast(toEvent(name, payload), options);
      return delivered > 0 || status === 'deferred';
    },
    emitAsync(name: EventName, payload?: unknown, options?: object) {
      // Not an async function: the pool has to see the caller wait for the job's own promise.
      try {
        if (options !== undefined) check('the third argument', options, someSendOptions);
        return channel.broadcastAsync(toEvent(name, payload), options);
      } catch (error) {
        return Promise.reject(error);
      }
    },
  };
}

function adding(listeners: Listeners, emitter: Emitter): Partial<Emitter> {
  type Add = (name: EventName, listener: Listener, options?: ListenerOptions<never>) => Emitter;
  const on: Add = (name, listener, options) => (listeners.add(name, listener, options), emitter);
  const once: Add = (name, listener, options) => on(name, listener, withOptions(options, ONCE));
  return {
    on,
    addListener: on,
    once,
    prependListener: (name, listener, options) => on(name, listener, listeners.asFirst(name, options)),
    prependOnceListener: (name, listener, options) => once(name, listener, listeners.asFirst(name, options)),
    onAny: (listener, options) => on(ANY_EVENT, listener, options),
    setMaxListeners: (count) => ((listeners.warnAbove = check('count', count, aLimit)), emitter),
    getMaxListeners: () => listeners.warnAbove,
  };
}

/** These count their arguments, so that one that is `undefined` by mistake does not remove everything. */
function removing({ table }: Listeners, emitter: Emitter): Partial<Emitter> {
  const off = (name: EventName, ...rest: [] | [Listener, { tiedTo?: object }?]): Emitter => {
    if (rest.length === 0) return (table.removeAll(check('name', name, anEventName)), emitter);
    checkListener(name, rest[0]);
    table.remove(name, rest[0], rest[1] === undefined ? undefined : tieOf(rest[1]));
    return emitter;
  };
  return {
    off,
    removeListener: off,
    offAny: (listener, options) => off(ANY_EVENT, listener, options),
    removeAllListeners(...name) {
      for (const each of name.length > 0 ? name : table.names()) off(each);
      return emitter;
    },
  };
}

function counting({ table }: Listeners): Partial<Emitter> {
  const listeners = (name: EventName): Listener[] =>
    table.of(check('name', name, anEventName)).map(({ listener }) => listener!);
  return {
    listeners: listeners as Emitter['listeners'],
    rawListeners: listeners as Emitter['listeners'],
    eventNames: () => table.names().filter((name) => name !== ANY_EVENT),
    listenerCount: (name?: EventName, listener?: Listener) =>
      (name === undefined ? table.names() : [name])
        .flatMap(listeners)
        .filter((each) => listener === undefined || each === listener).length,
  };
}
