import type {
  AnyMessage,
  AsyncBroadcastOptions,
  BroadcastOptions,
  Handler,
  Id,
  MessageOf,
  OneOrMany,
  OnOptions,
  Receipt,
  SubscriberOptions,
  Subscription,
  TypeOf,
} from '../lib/core/types.js';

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
    type: T,
    handler: Handler<MessageOf<T, M>, M>,
    options?: OnOptions,
  ): Subscription;
  /** On a channel that takes any message, the handler's own parameter says what a string type stands for. */
  on<Named extends { readonly type: string }>(
    type: AnyMessage extends M ? OneOrMany<Named['type']> : never,
    handler: Handler<Named, M>,
    options?: OnOptions,
  ): Subscription;
  /** Adds an object with declared handlers. It is held weakly: once nobody else holds it, it is gone. */
  addSubscriber(subscriber: object, options?: SubscriberOptions): Subscription;
}

/** The handle of a channel of messages `M`. */
export interface Channel<M = AnyMessage> extends ChannelInfo, Publisher<M>, Subscribable<M> {
  /** Removes a subscriber, given as its object, its function or its id. */
  removeSubscriber(subscriberOrId: object | Id): void;
  /** Whether a message of this type would reach a handler. */
  hasSubscribers(type: OneOrMany<TypeOf<M>>): boolean;
  /** Refuses broadcasts and new subscribers. Keeps the subscribers, and finishes accepted jobs. */
  stop(): void;
  /** Opens a stopped channel again. */
  reopen(): void;
  /** Ends the channel for good: drops its subscribers, halts its jobs, and frees its id. */
  terminate(): void;
}
