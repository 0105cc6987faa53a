import type { Inferring } from '../lib/core/base/mistake-types.js';
import type { Id, OneOrMany } from '../lib/core/base/types.js';
import type { Middleware, Observer, PoolSnapshot } from '../lib/core/channel/types.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Handler, Receipt } from '../lib/core/delivery/types.js';
import type { WellSpelt } from '../lib/core/message/spelling-types.js';
import type { AnyMessage, Asked, Class, MessageOf, MessageType, TakesAny, TypeOf } from '../lib/core/message/types.js';
import type { OnOptions, SubscriberOptions, Subscription } from '../lib/core/subscribers/types.js';

/** Who may use a channel: anybody on the default and public ones, members on private ones. */
export type ChannelKind = 'default' | 'public' | 'private';

/** A stopped channel can be reopened. A terminated one cannot. */
export type ChannelState = 'open' | 'stopped' | 'terminated';

/** What anybody may know of a channel. */
export interface ChannelInfo {
  readonly id: Id;
  readonly kind: ChannelKind;
  readonly state: ChannelState;
}

/** The sending half of a channel of messages `M`. */
export interface Publisher<M = AnyMessage> {
  /** Delivers `message` now. */
  broadcast(message: M, options?: BroadcastOptions): Receipt;
  /** Delivers `message` through the pool. Resolves when every handler has settled; rejects only if it is refused. */
  broadcastAsync(message: M, options?: AsyncBroadcastOptions): Promise<Receipt>;
}

/** The receiving half of a channel of messages `M`. */
export interface Subscribable<M = AnyMessage> {
  /** Calls `handler` for each message of this type. The function is held strongly, unless it is `tiedTo` an object. */
  on<const T extends OneOrMany<TypeOf<M>>>(
    type: Asked<T, M>,
    handler: Handler<MessageOf<T, M>, M>,
    options?: OnOptions<MessageOf<T, M>>,
  ): Subscription;
  /** On a channel that takes any message, the handler's own parameter says what a string type stands for. */
  on<Named extends { readonly type: string }>(
    type: TakesAny<M> extends true ? OneOrMany<Named['type']> : never,
    handler: Handler<Named, M>,
    options?: OnOptions<Named>,
    // No call on a typed channel has this many arguments, so the compiler leaves this overload out of its errors.
    // When it compares two channels, `Named` is `any`. Then the parameter is gone, and does not keep them apart.
    ...none: unknown extends Named ? [] : TakesAny<M> extends true ? [] : [never]
  ): Subscription;
  /** Adds an object with declared handlers. It is held weakly: once nobody else holds it, it is gone. */
  addSubscriber(subscriber: object, options?: SubscriberOptions): Subscription;
}

/** The handle of a channel of messages `M`. */
export interface Channel<M = AnyMessage> extends ChannelInfo, Publisher<M>, Subscribable<M> {
  /**
   * A publisher that reaches these subscriber ids only. `request` and `schedule` take it too.
   *
   * @example
   * editor.to('left').broadcast({ type: 'saved' });
   * @throws InvalidArgumentError for anything but an id or a list of ids, so `undefined` never means everybody.
   */
  to(idOrIds: Id | readonly Id[]): Publisher<M>;
  /** Removes a subscriber, given as its object, its function or its id. */
  removeSubscriber(subscriberOrId: object | Id): void;
  /** Whether a message of this type would reach a handler. */
  hasSubscribers<const T extends OneOrMany<TypeOf<M>>>(type: Asked<T, M>): boolean;
  /** The latest retained message of this type that was not sent to others only. */
  getSticky<const T extends OneOrMany<TypeOf<M>>>(type: Asked<T, M>): MessageOf<T, M> | undefined;
  /** The same, and it is retained no longer. */
  takeSticky<const T extends OneOrMany<TypeOf<M>>>(type: Asked<T, M>): MessageOf<T, M> | undefined;
  /** Drops the retained messages of this type, or all. */
  clearSticky<const T extends OneOrMany<TypeOf<M>>>(...type: [] | [type: Asked<T, M>]): void;
  /** Installs middleware, after those that are there. */
  use(middleware: Middleware<M>): Installed;
  /** Installs an observer of every handler call. */
  observe(observer: Observer<M>): Installed;
  /** Its subscribers and handlers, as plain data. */
  inspect(): ChannelSnapshot;
  /** Refuses broadcasts and new subscribers. Keeps the subscribers, and finishes accepted jobs. */
  stop(): void;
  /** Opens a stopped channel again. */
  reopen(): void;
  /** Ends the channel for good: drops its subscribers, halts its jobs, and frees its id. */
  terminate(): void;
}

/** Middleware or an observer on a channel. */
export interface Installed extends Disposable {
  /** Takes it off. A second call does nothing. */
  remove(): void;
}

/** The owner's handle of a private channel. */
export interface OwnedChannel<M = AnyMessage> extends Channel<M> {
  /** Admits a member with limited rights, and returns the one object that it acts through. */
  invite<const Given extends InviteOptions | undefined = InviteOptions>(
    options?: Inferring<Given, InviteOptionsWith<GrantedNames<Given, 'send', M>, GrantedNames<Given, 'receive', M>>>,
  ): Port<M>;
  /** Ends a port, and all that it subscribed or queued, at once. */
  revoke(id: Id): void;
}

/** The grants and limits of a port. */
export interface InviteOptions {
  /** The id that it sends and receives under. Default: a nanoid. */
  id?: Id;
  /** The types that it may send, and reply with. Default: none. */
  send?: readonly MessageType[];
  /** The types that reach it, as messages or as replies. Default: none. */
  receive?: readonly MessageType[];
  /** The ids that it may reach. Default: all members. */
  to?: readonly Id[];
  /** How many messages it may send in any one second. Default: 10,000. */
  maxPerSecond?: number;
  /** How many of its jobs may be pending. Default: 1,000, or a quarter of the center's `maxPending` if that is less. */
  maxPending?: number;
  /** Milliseconds that a job waits for one of its running handlers, retries included. Default: 5,000. */
  timeout?: number;
}

/** Options of `invite` whose grants may hold the strings `Send` and `Receive`. */
interface InviteOptionsWith<Send, Receive> extends Omit<InviteOptions, 'send' | 'receive'> {
  /** The types that it may send, and reply with. Default: none. */
  send?: readonly (Class | Send)[];
  /** The types that reach it, as messages or as replies. Default: none. */
  receive?: readonly (Class | Receive)[];
}

type GrantedNames<Given, Option extends keyof InviteOptions, M> = WellSpelt<
  Given extends InviteOptions ? Given[Option] : never,
  M
>;

/** A plugin's whole access to a private channel. Its receipts hold counts only. */
export interface Port<M = AnyMessage> extends Publisher<M>, Subscribable<M> {
  /** The id that it sends and receives under. */
  readonly id: Id;
  /** Ends the port, as `revoke` does. A second call does nothing. */
  leave(): void;
}

/** One id on a channel. */
export interface SubscriberSnapshot {
  readonly id: Id;
  readonly held: 'weak' | 'strong' | 'port';
}

/** One handler on a channel. */
export interface HandlerSnapshot {
  readonly subscriberId: Id;
  /** The name of the method or function. */
  readonly name: string;
  /** Class names and string types. */
  readonly types: readonly string[];
  readonly priority: number;
  readonly runOn: 'caller' | 'pool' | 'mailbox' | 'frame' | 'scheduler';
  readonly paused: boolean;
}

/** A channel at one moment. */
export interface ChannelSnapshot extends ChannelInfo {
  readonly subscribers: readonly SubscriberSnapshot[];
  /** In the order that they are called. */
  readonly handlers: readonly HandlerSnapshot[];
  /** How many messages it retains. */
  readonly retained: number;
}

/** A center at one moment. Of a private channel it shows the id, kind and state only. */
export interface CenterSnapshot {
  readonly channels: readonly (ChannelInfo & Partial<ChannelSnapshot>)[];
  readonly pool: PoolSnapshot;
}
