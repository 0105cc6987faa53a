import type { Id } from '../base/types.js';
import type { AnyMessage } from '../message/types.js';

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
  /**
   * Milliseconds that one call may run for. Then its `context.signal` aborts, it fails with a `TimeoutError`, and
   * its slot, key and mailbox are freed. Time spent waiting to start does not count. Default: no limit.
   */
  timeout?: number;
  /** Calls this handler again when it fails. Only its last failure is counted and reported. Default: no retry. */
  retry?: RetryOptions;
}

/** How a handler that fails is called again. */
export interface RetryOptions {
  /** How often it is called at most, the first call included. Default: 3. */
  attempts?: number;
  /** Milliseconds before the second call. Each further delay is twice as long, up to a minute. Default: 100. */
  delay?: number;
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
