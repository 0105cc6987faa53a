import type { Id } from '../base/types.js';
import type { Context, FailureInfo } from '../delivery/types.js';
import type { AnyMessage } from '../message/types.js';
import type { CollectedSubscriber } from '../subscribers/collected.js';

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
  /** Runs when the handler has returned or thrown; for an async one, when it has settled or passed its `timeout`. */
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

/** Options of `new BroadcastCenter`. */
export interface CenterOptions {
  /** How many async broadcasts may be under way at once. Default: 16. */
  concurrency?: number;
  /** How many may be waiting or under way; one more is a `LimitError`. Default: 1,000,000. */
  maxPending?: number;
  /** Hears of each handler that throws or rejects. */
  onError?: (error: unknown, info: FailureInfo) => void;
  /** Hears of each subscriber that is garbage collected while it is subscribed. Adding one then captures a stack. */
  onCollected?: (subscriber: CollectedSubscriber) => void;
  /** `'throw'` stops a broadcast at its first failure and hands that to the sender. Default: `'isolate'`. */
  errors?: 'isolate' | 'throw';
  /** `'queue'` makes a broadcast from a handler wait until the current one has reached everyone. Default: `'immediate'`. */
  nested?: 'immediate' | 'queue';
  /**
   * With `false` the center uses no `AsyncLocalStorage`, which slows all promises on Node 20 and 22 while an async
   * handler is pending. After an `await`, a handler must then send through its context. Default: `true`.
   */
  asyncLocalStorage?: boolean;
}

/** Options of `createPublicChannel` and `createPrivateChannel`. */
export interface CreateChannelOptions {
  /** Gives the channel so many slots of its own. Its jobs then take none of the center's. Default: it shares those. */
  concurrency?: number;
}

/** Options of `shutdown`. */
export interface ShutdownOptions {
  /** Milliseconds after which what is left is halted. Default: no limit. */
  timeout?: number;
  /** Also wait for the async handlers that a synchronous `broadcast` started. Default: `false`. */
  waitForHandlers?: boolean;
}
