/** Names a channel or a subscriber: a string or a safe integer. */
export type Id = string | number;

/** A class, abstract or with a private constructor too. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- a construct signature would refuse private constructors
export type Class<T = unknown> = Function & { readonly prototype: T };

/** What a handler listens for: a class, or the value of a message's `type` field. */
export type MessageType = Class | string;

/** Any value but `null` and `undefined`. */
export type AnyMessage = NonNullable<unknown>;

/** One `T`, or a list of them. */
export type OneOrMany<T> = T | readonly T[];

type NameOf<M> = M extends { readonly type: infer Name extends string } ? Name : never;

type ClassOf<M> =
  | Class<M>
  | (M extends string ? StringConstructor : M extends number ? NumberConstructor : never)
  | (M extends boolean ? BooleanConstructor : never);

/** The types that can be asked of a channel of messages `M`. */
export type TypeOf<M> = AnyMessage extends M ? MessageType : ClassOf<M> | NameOf<M> | ObjectConstructor;

type InstanceOf<T, M> = T extends ObjectConstructor
  ? NonNullable<M>
  : T extends StringConstructor
    ? string
    : T extends NumberConstructor
      ? number
      : T extends BooleanConstructor
        ? boolean
        : T extends Class<infer Instance>
          ? Instance
          : never;

type Named<Name, M> = M extends { readonly type: infer Own }
  ? [Own & Name] extends [never]
    ? never
    : Own extends Name
      ? M
      : M & { readonly type: Name }
  : never;

/** The messages of the union `M` that a handler of type `T` gets. */
export type MessageOf<T, M = AnyMessage> = T extends readonly (infer Each)[]
  ? MessageOf<Each, M>
  : T extends string
    ? AnyMessage extends M
      ? { readonly type: T; readonly [field: string]: unknown }
      : Named<T, M>
    : InstanceOf<T, M>;

/** What became of a broadcast. */
export interface Receipt {
  /** `'deferred'`: it has yet to be delivered. `'aborted'`: by its signal. `'halted'`: by a halt or `terminate()`. */
  readonly status: 'done' | 'cancelled' | 'deferred' | 'aborted' | 'halted';
  /** Handler calls that did not fail. A synchronous broadcast counts those still under way too. */
  readonly delivered: number;
  /** Handler calls that threw or rejected. */
  readonly failed: number;
  /** What they threw, in the order that they failed. */
  readonly errors: readonly unknown[];
}

/** Options of `broadcast`. */
export interface BroadcastOptions {
  /** Deliver to these subscriber ids only. `[]` reaches nobody, and unknown ids are passed over. */
  to?: readonly Id[];
  /** Pass over these subscriber ids. */
  except?: readonly Id[];
}

/** Options of `broadcastAsync`. */
export interface AsyncBroadcastOptions extends BroadcastOptions {
  /** Ends the job as `'aborted'`. */
  signal?: AbortSignal;
  /** Jobs of higher priority start first. Default: 0. */
  priority?: number;
  /** Start each handler only when the one before has settled. Default: `false`. */
  serial?: boolean;
  /** Jobs with the same key on a channel never overlap. */
  key?: Id;
}

/** A handler's second argument. It acts with the rights of the subscriber that it was given to. */
export interface Context<M = AnyMessage> {
  /** The channel that the message came on. */
  readonly channelId: Id;
  /** The member that sent it, set by the bus. `undefined` outside private channels. */
  readonly senderId: Id | undefined;
  /** Aborts when the job is halted or aborted. */
  readonly signal: AbortSignal;
  /** Skips the handlers that come later. */
  readonly cancel: () => void;
  /** Broadcasts on the same channel. */
  readonly broadcast: (message: M, options?: BroadcastOptions) => Receipt;
  /** Broadcasts on the same channel through the pool. Safe to await, even when the pool is full. */
  readonly broadcastAsync: (message: M, options?: AsyncBroadcastOptions) => Promise<Receipt>;
}

/** Takes messages `T` from a channel of messages `M`. It may be async. */
export type Handler<T, M = AnyMessage> = (message: T, context: Context<M>) => unknown;

/** How a handler is called. */
export interface HandlerOptions {
  /** Handlers of higher priority run first. Default: 0. */
  priority?: number;
  /** Take instances of the class itself only, not of its subclasses. Default: `false`. */
  exact?: boolean;
}

/** Options of `addSubscriber`. */
export interface SubscriberOptions {
  /** The id that `to` and `except` know it by. Default: a nanoid, the same on each channel of the center. */
  id?: Id;
  /** With `false` the channel keeps the object alive. Default: `true`. */
  weak?: boolean;
  /** Ends the subscription. */
  signal?: AbortSignal;
}

/** Options of `on`. */
export interface OnOptions extends HandlerOptions {
  /** The id that `to` and `except` know it by. Default: a nanoid. */
  id?: Id;
  /** The subscription lasts as long as this object does, and does not keep it alive. */
  tiedTo?: object;
  /** Ends the subscription. */
  signal?: AbortSignal;
}

/** A subscriber's place on a channel. Keeping it keeps no weak subscriber alive, and dropping it ends nothing. */
export interface Subscription extends Disposable {
  /** The subscriber's id. */
  readonly id: Id;
  /** `false` once it has ended, or its subscriber has been collected. */
  readonly active: boolean;
  /** Ends it. A second call does nothing. */
  unsubscribe(): void;
}

/** Where a handler failed. */
export interface FailureInfo {
  readonly message: unknown;
  readonly channelId: Id;
  readonly subscriberId: Id | undefined;
}

/** Options of `new BroadcastCenter`. */
export interface CenterOptions {
  /** How many async broadcasts may be under way at once. Default: 16. */
  concurrency?: number;
  /** How many may be waiting or under way; one more is a `LimitError`. Default: 1,000,000. */
  maxPending?: number;
  /** Hears of each handler that throws or rejects. */
  onError?: (error: unknown, info: FailureInfo) => void;
  /** `'throw'` stops a broadcast at its first failure and hands that to the sender. Default: `'isolate'`. */
  errors?: 'isolate' | 'throw';
  /** `'queue'` makes a broadcast from a handler wait until the current one has reached everyone. Default: `'immediate'`. */
  nested?: 'immediate' | 'queue';
}
