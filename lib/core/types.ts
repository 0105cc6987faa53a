import type { HandlerFailed, PortRefused, StickyExpired, Unhandled } from './system-messages.js';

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

type SystemClass = typeof HandlerFailed | typeof Unhandled | typeof StickyExpired | typeof PortRefused;

/** Whether a channel of messages `M` takes any message. */
export type TakesAny<M> = AnyMessage extends M ? ([NameOf<M>] extends [never] ? true : false) : false;

/** The names and patterns that can be asked of a channel of messages `M`, and classes, which `Asked` checks. */
export type TypeOf<M> = TakesAny<M> extends true ? MessageType : Class | NameOf<M> | `${string}*${string}`;

/** The classes among `T` that are neither a message of `M`, a base of one, nor a system message. */
type Strangers<T, M> = T extends readonly (infer Each)[]
  ? Strangers<Each, M>
  : T extends string | SystemClass
    ? never
    : InstanceOf<T, M> extends M
      ? never
      : [Extract<M, InstanceOf<T, M>>] extends [never]
        ? T
        : never;

/** The type or types `T`, if a channel of messages `M` can carry them. */
export type Asked<T, M> = T &
  (TakesAny<M> extends true
    ? unknown
    : [Strangers<T, M>] extends [never]
      ? unknown
      : { 'The channel has no such message': Strangers<T, M> });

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

/** The names that a pattern may match. */
type Names<Pattern> = Pattern extends `**.${infer Rest}`
  ? `${string}${Names<Rest>}`
  : Pattern extends `${infer Head}.**${infer Rest}`
    ? `${Names<Head>}${string}${Names<Rest>}`
    : Pattern extends `${infer Head}*${infer Rest}`
      ? `${Head}${string}${Names<Rest>}`
      : Pattern & string;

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
    ? TakesAny<M> extends true
      ? { readonly type: Names<T>; readonly [field: string]: unknown }
      : Named<Names<T>, M>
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
  /** Retain the message for later subscribers: until it is replaced or cleared, or for `ttl` milliseconds. */
  sticky?: boolean | { ttl: number };
  /** With `false`, `context.cancel()` is an error. Default: `true`. */
  cancellable?: boolean;
  /** Who still runs after a cancel: those with `receiveCancelled` (`'skip'`, the default), nobody, or everybody. */
  onCancel?: 'skip' | 'stop' | 'ignore';
  /** Start a flow, as in `{ data }`, or go on in one that was read from a context. */
  flow?: Partial<Flow>;
}

/** What the messages of one cascade have in common, across jobs and bridges too. */
export interface Flow {
  readonly id: string;
  /** The id of the flow that it was started from. */
  readonly parent: string | undefined;
  /** What its first sender gave it. */
  readonly data: unknown;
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
  /** The id of a message that crosses a bridge. A repeat of it has the same one. */
  readonly messageId: string | undefined;
  /** The flow that the message is part of. */
  readonly flow: Flow;
  /** Whether a handler has cancelled the message. */
  readonly cancelled: boolean;
  /** Skips the handlers that come later, but for those with `receiveCancelled`. */
  readonly cancel: () => void;
  /** Answers a `request` or `collect`, before the handler settles. Returns whether anybody was waiting. */
  readonly reply: (value?: unknown) => boolean;
  /** Broadcasts on the same channel. */
  readonly broadcast: (message: M, options?: BroadcastOptions) => Receipt;
  /** Broadcasts on the same channel through the pool. Safe to await, even when the pool is full. */
  readonly broadcastAsync: (message: M, options?: AsyncBroadcastOptions) => Promise<Receipt>;
}

/** Takes messages `T` from a channel of messages `M`. It may be async. */
export type Handler<T, M = AnyMessage> = (message: T, context: Context<M>) => unknown;

/** Has `run` called when it sees fit. */
export type Scheduler = (run: () => void) => unknown;

/** Where a handler runs: in the sender's call, in the pool, in its subscriber's mailbox, in the next frame, or by a scheduler. */
export type RunOn = 'caller' | 'pool' | 'mailbox' | 'frame' | Scheduler;

/** How a handler of messages `T` is called. */
export interface HandlerOptions<T = AnyMessage> {
  /** Handlers of higher priority run first. Default: 0. */
  priority?: number;
  /** Take instances of the class itself only, not of its subclasses. Default: `false`. */
  exact?: boolean;
  /** Run for one message only. Default: `false`. */
  once?: boolean;
  /** Run only for the messages that pass. `this` is the subscriber. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a decorator's options cannot know their class
  filter?: (this: any, message: T) => boolean;
  /** On subscribing, get the retained messages too. Default: `false`. */
  sticky?: boolean;
  /** Run for messages that an earlier handler has cancelled too. Default: `false`. */
  receiveCancelled?: boolean;
  /** Default: `'caller'`. */
  runOn?: RunOn;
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
export interface OnOptions<T = AnyMessage> extends HandlerOptions<T> {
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
  /** Whether it is paused. */
  readonly paused: boolean;
  /** Keeps its handler calls for later. Each one past `buffer` (default: 1,000) fails with a `LimitError`. */
  pause(options?: PauseOptions): void;
  /** Makes the calls that it missed, in order, and goes on. */
  resume(): void;
}

/** Options of `pause` and `savePoint`. */
export interface PauseOptions {
  /** How many handler calls are kept. Default: 1,000. */
  buffer?: number;
}

/** Sees each message before it is retained or delivered. Returns another to replace it, `null` to block it, or nothing. */
export type Middleware<M = AnyMessage> = (message: M, info: Pick<Context, 'channelId' | 'senderId'>) => M | null | void;

/** One call of one handler. `before` and `after` get the same object. */
export interface HandlerCall<M = AnyMessage> extends Pick<Context, 'channelId' | 'senderId' | 'flow'> {
  readonly message: M;
  readonly subscriberId: Id;
  /** The name of the method or function. */
  readonly handler: string;
}

/** How a handler call ended. */
export interface CallOutcome {
  readonly failed: boolean;
  /** What it threw, if it failed. */
  readonly error: unknown;
}

/** Watches each handler call on a channel. */
export interface Observer<M = AnyMessage> {
  /** Runs just before the handler. */
  before?(call: HandlerCall<M>): void;
  /** Runs when the handler has returned or thrown; for an async one, when it has settled. */
  after?(call: HandlerCall<M>, outcome: CallOutcome): void;
}

/** The pool's figures at one moment. */
export interface PoolSnapshot {
  /** `false` after a shutdown or a halt. */
  readonly accepting: boolean;
  readonly concurrency: number;
  readonly maxPending: number;
  /** Jobs that wait for a slot. */
  readonly waiting: number;
  /** The other jobs that have not finished. */
  readonly running: number;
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
