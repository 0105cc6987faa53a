import type { AsyncBroadcastOptions, BroadcastOptions, Receipt } from '../core/delivery/types.js';
import type { OnOptions } from '../core/subscribers/types.js';

/** What an event can be called. */
export type EventName = string | symbol;

/** The event map of an emitter that was given none. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- with no map, each listener says what its payload is
export type AnyEvents = Record<EventName, any>;

type NameOf<Events> = keyof Events & EventName;

/** The messages that an emitter of these events puts on its channel, or those of some `Names`. It serves as a channel's type. */
export type EventMessage<Events, Names extends keyof Events = keyof Events> = {
  [Name in Names & string]: undefined extends Events[Name]
    ? { readonly type: Name; readonly payload?: Events[Name] }
    : { readonly type: Name; readonly payload: Events[Name] };
}[Names & string];

/** Takes the payloads of one event. It may be async. */
export type EmitterListener<Payload> = (payload: Payload) => unknown;

/** Takes the name and the payload of every event. */
export type AnyEventListener<Events> = (name: NameOf<Events>, payload: Events[NameOf<Events>]) => unknown;

/** The options of a channel's `on`. A `filter` gets the payload. */
export type ListenerOptions<Payload = unknown> = Omit<OnOptions<Payload>, 'exact'>;

/** The payload can be left out if it may be `undefined`. */
type EmitArguments<Payload, Options> = undefined extends Payload
  ? [payload?: Payload, options?: Options]
  : [payload: Payload, options?: Options];

/** A view of a channel that has the methods of an event emitter. `Events` maps each name to its payload. */
export interface Emitter<Events = AnyEvents> {
  /** Calls the event's listeners now. Returns whether a listener on this channel took the event, and did not throw. */
  emit<Name extends NameOf<Events>>(name: Name, ...rest: EmitArguments<Events[Name], BroadcastOptions>): boolean;
  /** Calls the event's listeners through the pool. Resolves when all have settled; rejects only if the job is refused. */
  emitAsync<Name extends NameOf<Events>>(
    name: Name,
    ...rest: EmitArguments<Events[Name], AsyncBroadcastOptions>
  ): Promise<Receipt>;
  /** Calls `listener` with each payload of this event. The function is held strongly, unless it is `tiedTo` an object. */
  on<Name extends NameOf<Events>>(
    name: Name,
    listener: EmitterListener<Events[Name]>,
    options?: ListenerOptions<Events[Name]>,
  ): this;
  /** The same as `on`. */
  addListener: this['on'];
  /** Like `on`, for the next event only. */
  once: this['on'];
  /** Like `on`, with a priority above that of the event's other listeners. */
  prependListener: this['on'];
  /** Like `prependListener`, for the next event only. */
  prependOnceListener: this['on'];
  /**
   * Removes a listener that this emitter added; with `tiedTo`, the one that is tied to that object.
   * With a name alone, it removes all listeners of that event.
   */
  off<Name extends NameOf<Events>>(
    name: Name,
    ...rest: [] | [listener: EmitterListener<Events[Name]>, options?: { tiedTo?: object }]
  ): this;
  /** The same as `off`. */
  removeListener: this['off'];
  /** Calls `listener` with the name and the payload of every event. */
  onAny(listener: AnyEventListener<Events>, options?: ListenerOptions<Events[NameOf<Events>]>): this;
  /** Removes a listener that `onAny` added. */
  offAny(listener: AnyEventListener<Events>, options?: { tiedTo?: object }): this;
  /** Removes the listeners that this emitter added for one event. With no name, it removes all, those of `onAny` too. */
  removeAllListeners(...name: [] | [name: NameOf<Events>]): this;
  /** How many listeners this emitter has for one event, or how often it has the given one. */
  listenerCount<Name extends NameOf<Events>>(name?: Name, listener?: EmitterListener<Events[Name]>): number;
  // With this overload an emitter fits the type of node's, as `events.once` and `events.on` ask.
  /** How many listeners this emitter has in all. */
  listenerCount(): number;
  /** The listeners that this emitter has for one event, in the order that they are called. */
  listeners<Name extends NameOf<Events>>(name: Name): EmitterListener<Events[Name]>[];
  /** The same as `listeners`. */
  rawListeners: this['listeners'];
  /** The events that this emitter has listeners for. */
  eventNames(): NameOf<Events>[];
  /** Has the emitter warn, once, when an event gets more listeners than this. 0 means no limit, which is the default. */
  setMaxListeners(count: number): this;
  /** What `setMaxListeners` has set. */
  getMaxListeners(): number;
}
