import type { IfNone } from '../base/mistake-types.js';
import type { Id } from '../base/types.js';
import type { IsDeclared, ReplyOf } from '../message/reply-types.js';
import type { AnyMessage } from '../message/types.js';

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

/** The compiler compares a method's parameters both ways. That lets a `ReplyContext<M, Value>` serve as a `Context<M>`. */
type AnyReply = { reply(value?: unknown): boolean }['reply'];

/** A handler's second argument. It acts with the rights of the subscriber that it was given to. */
export interface Context<M = AnyMessage> {
  /** The channel that the message came on. */
  readonly channelId: Id;
  /** The member that sent it, set by the bus. `undefined` outside private channels. */
  readonly senderId: Id | undefined;
  /** Aborts when the job is halted or aborted, and when the handler's `timeout` passes. */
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
  readonly reply: AnyReply;
  /** Broadcasts on the same channel. */
  readonly broadcast: (message: M, options?: BroadcastOptions) => Receipt;
  /** Broadcasts on the same channel through the pool. Safe to await, even when the pool is full. */
  readonly broadcastAsync: (message: M, options?: AsyncBroadcastOptions) => Promise<Receipt>;
}

/** The context of a handler whose messages declare the reply `Value`. */
export interface ReplyContext<M, Value> extends Context<M> {
  /** Answers a `request` or `collect`, before the handler settles. Returns whether anybody was waiting. */
  readonly reply: (value: Value) => boolean;
}

/**
 * The context of a handler of messages `T` on a channel of messages `M`. Its `reply` takes what `T` declares.
 * If one of those messages declares no reply, it is `Context<M>`.
 *
 * @example
 * function onPrice(message: Price, context: ContextOf<Price, ShopMessage>): void {
 *   context.reply(12);
 * }
 */
export type ContextOf<T, M = AnyMessage> =
  | IfNone<IsDeclared<ReplyOf<T>>, Context<M>>
  // In generic code `Value` is not inferred, and stands for `unknown`, so any reply compiles there.
  | ([ReplyOf<T>] extends [infer Value]
      ? [IsDeclared<Value>] extends [never]
        ? Context<M>
        : ReplyContext<M, undefined extends Value ? Value | void : Value>
      : never);

/** Takes messages `T` from a channel of messages `M`. It may be async. */
export type Handler<T, M = AnyMessage> = (message: T, context: ContextOf<T, M>) => unknown;

/** Where a handler failed. */
export interface FailureInfo {
  readonly message: unknown;
  readonly channelId: Id;
  readonly subscriberId: Id | undefined;
}
