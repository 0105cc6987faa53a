import type { Id } from '../base/types.js';
import type { AnyMessage } from '../message/types.js';

/** A function for `runOn` that decides when a handler runs. It calls `run` at the time that it chooses. */
export type Scheduler = (run: () => void) => unknown;

/**
 * Where a handler runs.
 * - `'caller'`: in the sender's call, or in the sender's job.
 * - `'pool'`: as a job of its own.
 * - `'mailbox'`: as a job in the subscriber's mailbox, which runs one call at a time and in order.
 * - `'frame'`: in the next animation frame, or in the next turn of the event loop where there are no frames.
 * - A function: when that function calls the `run` that it is given.
 */
export type RunOn = 'caller' | 'pool' | 'mailbox' | 'frame' | Scheduler;

/** The options that `on`, `@OnMessage` and `declareHandlers` share. `T` is the type of the handler's messages. */
export interface HandlerOptions<T = AnyMessage> {
  /** Handlers with a higher priority run first. `Priority` has named levels. Default: 0. */
  priority?: number;
  /** Whether the handler receives only instances of the class itself, and not of its subclasses. Default: `false`. */
  exact?: boolean;
  /** Whether the handler runs for one message only. Default: `false`. */
  once?: boolean;
  /**
   * The handler runs only for the messages for which this function returns `true`. In the filter of a method, `this` is
   * the subscriber.
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a decorator's options cannot know their class
  filter?: (this: any, message: T) => boolean;
  /** Whether the handler also receives the channel's sticky messages when it subscribes. Default: `false`. */
  sticky?: boolean;
  /** Whether the handler also runs for a message that an earlier handler has cancelled. Default: `false`. */
  receiveCancelled?: boolean;
  /**
   * Where the handler runs: in the sender's call (`'caller'`), as a job (`'pool'`), in the subscriber's `'mailbox'`, in
   * the next animation `'frame'`, or when your own function decides. Default: `'caller'`.
   */
  runOn?: RunOn;
  /**
   * How many milliseconds one call may run. After that time, `context.signal` aborts, the call fails with a
   * `TimeoutError`, and its slot, key and mailbox are freed. Time spent waiting to start does not count. Default: no
   * limit.
   */
  timeout?: number;
  /** Calls the handler again when it fails. Only the last failure is counted and reported. Default: no retry. */
  retry?: RetryOptions;
}

/** The handler option `retry`. It says how a handler that fails is called again, with exponential backoff. */
export interface RetryOptions {
  /** The largest number of calls, including the first call. Default: 3. */
  attempts?: number;
  /**
   * How many milliseconds to wait before the second call. Each further delay is twice as long, up to a minute. Default:
   * 100.
   */
  delay?: number;
}

/** Options of `addSubscriber`. */
export interface SubscriberOptions {
  /**
   * The subscriber id, which `to` and `except` refer to. Default: a generated id, which is the same for this object on
   * each channel of the center.
   */
  id?: Id;
  /**
   * Whether the channel references the object weakly. With `false`, the channel keeps the object alive. Default:
   * `true`.
   */
  weak?: boolean;
  /** The subscription ends when this signal aborts. */
  signal?: AbortSignal;
}

/** Options of `on`. */
export interface OnOptions<T = AnyMessage> extends HandlerOptions<T> {
  /**
   * The subscriber id, which `to` and `except` refer to. Default: a generated id. On the owner's handle of a private
   * channel, the default is the owner's id.
   */
  id?: Id;
  /**
   * The subscription ends when this object is garbage collected. The subscription does not keep the object alive, even
   * if the handler refers to it.
   */
  tiedTo?: object;
  /** The subscription ends when this signal aborts. */
  signal?: AbortSignal;
}

/**
 * The result of `on` and `addSubscriber`. A subscription does not keep a weak subscriber alive, and dropping a
 * subscription does not end it. The end of a `using` block does end it.
 */
export interface Subscription extends Disposable {
  /** The subscriber id. */
  readonly id: Id;
  /** `false` once the subscription has ended, or its subscriber has been garbage collected. */
  readonly active: boolean;
  /** Ends the subscription. A second call does nothing. */
  unsubscribe(): void;
  /** Whether the subscription is paused. */
  readonly paused: boolean;
  /**
   * Buffers the subscriber's handler calls until `resume` is called. When the buffer is full, each further call fails
   * with a `LimitError`, which appears in the sender's receipt. By default, the buffer has room for 1,000 calls.
   *
   * @throws InvalidArgumentError if an option is unknown or invalid.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const chat = new BroadcastCenter().createPublicChannel<string>('chat');
   * const subscription = chat.on(String, (text) => console.log(text));
   *
   * subscription.pause();
   * chat.broadcast('hello');
   * console.log('back again'); // Prints: back again
   * subscription.resume(); // Prints: hello
   */
  pause(options?: PauseOptions): void;
  /** Makes the buffered handler calls in order, and ends the pause. */
  resume(): void;
}

/** Options of `pause` and `savePoint`. */
export interface PauseOptions {
  /** How many handler calls the buffer can keep. Default: 1,000. */
  buffer?: number;
}
