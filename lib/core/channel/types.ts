import type { Id } from '../base/types.js';
import type { Context, FailureInfo } from '../delivery/types.js';
import type { AnyMessage } from '../message/types.js';
import type { CollectedSubscriber } from '../subscribers/collected.js';

/**
 * A function for `channel.use`. It is called with each message before the message is delivered or stored as sticky.
 * Return another message to replace it, `null` to block it, or nothing to let it pass. Middleware must be synchronous.
 */
export type Middleware<M = AnyMessage> = (message: M, info: Pick<Context, 'channelId' | 'senderId'>) => M | null | void;

/** Describes one call of one handler to an observer. `before` and `after` are called with the same object. */
export interface HandlerCall<M = AnyMessage> extends Pick<Context, 'channelId' | 'senderId' | 'flow'> {
  /** The message that the handler is called with. */
  readonly message: M;
  /** The id of the handler's subscriber. */
  readonly subscriberId: Id;
  /** The name of the handler's method or function. */
  readonly handler: string;
}

/** Tells an observer how a handler call ended. */
export interface CallOutcome {
  /** Whether the handler threw, rejected or exceeded its `timeout`. */
  readonly failed: boolean;
  /** The error, if the call failed. */
  readonly error: unknown;
}

/**
 * The argument of `channel.observe`. It watches each handler call on a channel. An error that an observer throws is
 * reported, and does not affect the handler.
 */
export interface Observer<M = AnyMessage> {
  /** Is called just before the handler. */
  before?(call: HandlerCall<M>): void;
  /**
   * Is called when the handler has returned or thrown. For an async handler, it is called when the handler has settled
   * or exceeded its `timeout`.
   */
  after?(call: HandlerCall<M>, outcome: CallOutcome): void;
}

/** The limits and the load of the pool at one moment. */
export interface PoolSnapshot {
  /** Whether the pool accepts new jobs. It is `false` after a shutdown or a halt. */
  readonly accepting: boolean;
  /** The center's option `concurrency`. */
  readonly concurrency: number;
  /** The center's option `maxPending`. */
  readonly maxPending: number;
  /** How many jobs are waiting for a slot. */
  readonly waiting: number;
  /** How many other jobs have not finished. */
  readonly running: number;
}

/** Options of `new BroadcastCenter` and `getBroadcastCenter`. */
export interface CenterOptions {
  /** How many jobs may be in flight at once. This is the number of the pool's slots. Default: 16. */
  concurrency?: number;
  /** How many jobs may be waiting or in flight. A further job is rejected with a `LimitError`. Default: 1,000,000. */
  maxPending?: number;
  /**
   * Is called with the error of each handler that throws or rejects, and with the errors of bridges. By default, an
   * error goes to `console.error` unless a handler of `HandlerFailed` receives it.
   */
  onError?: (error: unknown, info: FailureInfo) => void;
  /**
   * Is called for each subscriber that is garbage collected while it is subscribed. With this option, adding a weak
   * subscriber captures a stack trace, so it is best used in development.
   */
  onCollected?: (subscriber: CollectedSubscriber) => void;
  /**
   * What happens when a handler fails. With `'isolate'`, the other handlers still run. With `'throw'`, the broadcast
   * stops, and the sender gets the error. Default: `'isolate'`.
   */
  errors?: 'isolate' | 'throw';
  /**
   * When a broadcast from inside a handler is delivered. With `'immediate'`, it is delivered at once. With `'queue'`,
   * it waits until the current broadcast has reached all its handlers. Default: `'immediate'`.
   */
  nested?: 'immediate' | 'queue';
  /**
   * Whether the center uses an `AsyncLocalStorage` to recognize nested jobs. On Node 20 and 22, that slows all promises
   * while an async handler is pending. With `false`, a handler must send through its context after an `await`. Default:
   * `true`.
   */
  asyncLocalStorage?: boolean;
}

/** Options of `createPublicChannel` and `createPrivateChannel`. */
export interface CreateChannelOptions {
  /**
   * Gives the channel this many slots of its own. Its jobs then use none of the center's slots. By default, the channel
   * shares the center's slots.
   */
  concurrency?: number;
}

/** Options of `shutdown`. */
export interface ShutdownOptions {
  /** How many milliseconds to wait before the remaining jobs are halted. Default: no limit. */
  timeout?: number;
  /** Whether to wait also for the async handlers that a synchronous `broadcast` started. Default: `false`. */
  waitForHandlers?: boolean;
}
