import type { AsyncBroadcastOptions, BroadcastOptions, Receipt } from '../core/delivery/types.js';
import type { OnOptions } from '../core/subscribers/types.js';

/** The name of an event. Any string or symbol is taken literally, so `'*'` is not a wildcard. */
export type EventName = string | symbol;

/** The default for `Events`: any name, with any payload. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- with no map, each listener says what its payload is
export type AnyEvents = Record<EventName, any>;

/** The event names in the map `Events`. */
type NameOf<Events> = keyof Events & EventName;

/**
 * The union of the messages that an emitter of these events sends on its channel. Use it as the type of that channel's
 * messages. `Names` selects some of the events.
 *
 * @example
 * import { BroadcastCenter } from 'broadcast-center';
 * import { createEmitter, type EventMessage } from 'broadcast-center/emitter';
 *
 * type Events = { 'user.login': string; 'user.logout': string };
 *
 * const users = new BroadcastCenter().createPublicChannel<EventMessage<Events>>('users');
 * users.on('user.*', ({ type, payload }) => console.log(type, payload)); // Prints: user.login Ada
 * createEmitter<Events>(users).emit('user.login', 'Ada');
 */
export type EventMessage<Events, Names extends keyof Events = keyof Events> = {
  [Name in Names & string]: undefined extends Events[Name]
    ? { readonly type: Name; readonly payload?: Events[Name] }
    : { readonly type: Name; readonly payload: Events[Name] };
}[Names & string];

/** A function that is called with the payload of an event. It may be async. */
export type EmitterListener<Payload> = (payload: Payload) => unknown;

/** A function for `onAny`. It is called with the name and the payload of every event. */
export type AnyEventListener<Events> = (name: NameOf<Events>, payload: Events[NameOf<Events>]) => unknown;

/**
 * The options of a listener. They are the options of a channel's `on`, except that a `filter` is called with the
 * payload.
 */
export type ListenerOptions<Payload = unknown> = Omit<OnOptions<Payload>, 'exact'>;

/**
 * The arguments of `emit` after the name: the payload, and then the options. You can leave out a payload that may be
 * `undefined`.
 */
type EmitArguments<Payload, Options> = undefined extends Payload
  ? [payload?: Payload, options?: Options]
  : [payload: Payload, options?: Options];

/**
 * The result of `createEmitter`: the methods of an event emitter, on top of a channel. `Events` maps each event name to
 * the type of its payload. The methods that add or remove listeners return the emitter.
 */
export interface Emitter<Events = AnyEvents> {
  /**
   * Calls the event's listeners before it returns. An event has one payload, and the third argument is the options of
   * `broadcast`. A listener that throws does not stop the other listeners, unless the center has `errors: 'throw'`.
   *
   * @returns Whether a listener on this channel received the event and did not throw. The result is also `true` if the
   * delivery is deferred, as on a remote plugin port.
   * @throws InvalidArgumentError if the name is not a string or a symbol, or the third argument is not an object of
   * valid options.
   * @throws IllegalChannelStateError if the channel is stopped or terminated.
   * @throws PermissionError if the emitter's plugin port has no grant to send the event.
   * @example
   * import { createEmitter } from 'broadcast-center/emitter';
   *
   * const emitter = createEmitter<{ moved: [x: number, y: number] }>();
   * console.log(emitter.emit('moved', [0, 0])); // Prints: false
   *
   * emitter.on('moved', ([x, y]) => console.log(x, y)); // Prints: 3 4
   * emitter.emit('moved', [3, 4]);
   */
  emit<Name extends NameOf<Events>>(name: Name, ...rest: EmitArguments<Events[Name], BroadcastOptions>): boolean;
  /**
   * Sends the event as a job of the pool, and resolves with the receipt when all listeners have settled. A listener's
   * failure appears in the receipt, unless the center has `errors: 'throw'`. The call rejects with the errors of `emit`
   * too.
   *
   * @throws NotRunningError if the center was shut down or halted.
   * @throws LimitError if the pool has `maxPending` jobs.
   * @example
   * import { setTimeout } from 'node:timers/promises';
   * import { createEmitter } from 'broadcast-center/emitter';
   *
   * const emitter = createEmitter<{ saved: string }>();
   * emitter.on('saved', () => setTimeout(10));
   *
   * const receipt = await emitter.emitAsync('saved', 'a.ts');
   * console.log(receipt.delivered, receipt.failed); // Prints: 1 0
   */
  emitAsync<Name extends NameOf<Events>>(
    name: Name,
    ...rest: EmitArguments<Events[Name], AsyncBroadcastOptions>
  ): Promise<Receipt>;
  /**
   * Adds a listener, which is called with each payload of this event. The channel keeps the function alive until it is
   * removed, unless the listener is `tiedTo` an object.
   *
   * @throws InvalidArgumentError if the name, the listener or an option is invalid.
   * @throws IllegalChannelStateError if the channel is stopped or terminated.
   * @throws PermissionError if the emitter's plugin port has no grant to receive the event.
   * @example
   * import { createEmitter } from 'broadcast-center/emitter';
   *
   * const emitter = createEmitter<{ saved: string }>();
   * emitter.on('saved', (path) => console.log(path), { filter: (path) => path.endsWith('.ts') });
   * emitter.emit('saved', 'a.md');
   * emitter.emit('saved', 'b.ts'); // Prints: b.ts
   */
  on<Name extends NameOf<Events>>(
    name: Name,
    listener: EmitterListener<Events[Name]>,
    options?: ListenerOptions<Events[Name]>,
  ): this;
  /** The same as `on`. */
  addListener: this['on'];
  /** Like `on`, but the listener is called for the next event only. */
  once: this['on'];
  /** Like `on`, but the listener gets a higher priority than the event's other listeners, so it runs first. */
  prependListener: this['on'];
  /** Like `prependListener`, but the listener is called for the next event only. */
  prependOnceListener: this['on'];
  /**
   * Removes a listener that this emitter added. With `tiedTo`, it removes only the listener that is tied to that
   * object. With only a name, it removes all listeners of that event.
   *
   * @throws InvalidArgumentError if the name is invalid, or a second argument is given and is not a function. So a
   * listener that is `undefined` by mistake does not remove all listeners.
   */
  off<Name extends NameOf<Events>>(
    name: Name,
    ...rest: [] | [listener: EmitterListener<Events[Name]>, options?: { tiedTo?: object }]
  ): this;
  /** The same as `off`. */
  removeListener: this['off'];
  /** Adds a listener that is called with the name and the payload of every event. */
  onAny(listener: AnyEventListener<Events>, options?: ListenerOptions<Events[NameOf<Events>]>): this;
  /** Removes a listener that `onAny` added. */
  offAny(listener: AnyEventListener<Events>, options?: { tiedTo?: object }): this;
  /**
   * Removes the listeners that this emitter added for one event. With no name, it removes all its listeners, including
   * the listeners of `onAny`.
   */
  removeAllListeners(...name: [] | [name: NameOf<Events>]): this;
  /** Returns how many listeners this emitter has for one event. With `listener`, it counts only that function. */
  listenerCount<Name extends NameOf<Events>>(name?: Name, listener?: EmitterListener<Events[Name]>): number;
  // With this overload an emitter fits the type of node's, as `events.once` and `events.on` ask.
  /** Returns how many listeners this emitter has in total, including the listeners of `onAny`. */
  listenerCount(): number;
  /** Returns this emitter's listeners for one event, in the order in which they are called. */
  listeners<Name extends NameOf<Events>>(name: Name): EmitterListener<Events[Name]>[];
  /** The same as `listeners`. */
  rawListeners: this['listeners'];
  /** Returns the names of the events that this emitter has listeners for. */
  eventNames(): NameOf<Events>[];
  /**
   * Makes the emitter warn, once, when an event has more than `count` listeners. That helps to find a memory leak. The
   * default is 0, which means no limit.
   *
   * @throws InvalidArgumentError if `count` is not a number from 0 up.
   */
  setMaxListeners(count: number): this;
  /** Returns the limit that `setMaxListeners` has set, or 0 if there is no limit. */
  getMaxListeners(): number;
}
