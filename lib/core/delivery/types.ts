import type { IfNone } from '../base/mistake-types.js';
import type { Id } from '../base/types.js';
import type { IsDeclared, ReplyOf } from '../message/reply-types.js';
import type { AnyMessage } from '../message/types.js';

/** The result of a broadcast. */
export interface Receipt {
  /**
   * How the broadcast ended.
   * - `'done'`: every recipient had its turn, whether or not it failed.
   * - `'cancelled'`: a handler cancelled the message, or middleware blocked it.
   * - `'deferred'`: the message will be delivered later, as with `nested: 'queue'` or on a remote plugin port.
   * - `'aborted'`: the job's `signal` aborted.
   * - `'halted'`: the center was halted, or the channel was terminated.
   */
  readonly status: 'done' | 'cancelled' | 'deferred' | 'aborted' | 'halted';
  /** How many handler calls did not fail. A synchronous broadcast also counts async handlers that are still running. */
  readonly delivered: number;
  /** How many handler calls threw or rejected. */
  readonly failed: number;
  /** The errors of the failed calls, in the order in which they failed. */
  readonly errors: readonly unknown[];
}

/** Options of `broadcast`. */
export interface BroadcastOptions {
  /**
   * Delivers only to these subscriber ids. `[]` reaches nobody, and unknown ids are skipped. Default: all subscribers.
   */
  to?: readonly Id[];
  /** Skips the subscribers with these ids. Default: none. */
  except?: readonly Id[];
  /**
   * Keeps the message for later subscribers, as a sticky message. It stays until it is replaced or cleared, or until
   * `ttl` milliseconds have passed. Default: `false`.
   */
  sticky?: boolean | { ttl: number };
  /**
   * Whether a handler may cancel the message. With `false`, `context.cancel()` throws a `PermissionError`. Default:
   * `true`.
   */
  cancellable?: boolean;
  /**
   * Which later handlers still run after a handler cancels the message. With `'skip'`, only handlers with
   * `receiveCancelled` run. With `'stop'`, none run. With `'ignore'`, all run. Default: `'skip'`.
   */
  onCancel?: 'skip' | 'stop' | 'ignore';
  /**
   * Pass `{ data }` to start a new flow, or pass a `context.flow` to continue that flow. By default, a message that a
   * handler sends continues the handler's flow.
   */
  flow?: Partial<Flow>;
}

/**
 * A flow connects a message with all messages that its handlers send in turn, also across jobs and bridges. Use it for
 * tracing, or as a correlation id.
 */
export interface Flow {
  /** The id that all messages of the flow share. */
  readonly id: string;
  /** The id of the flow whose handler started this flow, if there is one. */
  readonly parent: string | undefined;
  /** The value that the first sender passed as `flow.data`. */
  readonly data: unknown;
}

/** Options of `broadcastAsync`. */
export interface AsyncBroadcastOptions extends BroadcastOptions {
  /** When this signal aborts, the job resolves with the status `'aborted'`. */
  signal?: AbortSignal;
  /** Jobs with a higher priority start first. Default: 0. */
  priority?: number;
  /** Whether each handler starts only after the previous handler has settled. Default: `false`. */
  serial?: boolean;
  /** Jobs with the same key on a channel run one at a time. Default: no key. */
  key?: Id;
}

// The compiler compares a method's parameters both ways. That lets a `ReplyContext<M, Value>` serve as a `Context<M>`.
/** The type of `context.reply`: a function that takes any value, and returns whether a request was waiting for it. */
type AnyReply = { reply(value?: unknown): boolean }['reply'];

/**
 * The second argument of a handler. Its functions have the permissions of the handler's subscriber, and you can
 * destructure them.
 *
 * @example
 * import { BroadcastCenter } from 'broadcast-center';
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * editor.on('close', (_, { cancel, broadcast }) => {
 *   cancel();
 *   broadcast({ type: 'ask-to-save' });
 * });
 * editor.on('ask-to-save', (_, { channelId }) => console.log(channelId)); // Prints: editor
 *
 * console.log(editor.broadcast({ type: 'close' }).status); // Prints: cancelled
 */
export interface Context<M = AnyMessage> {
  /** The id of the channel that delivered the message. */
  readonly channelId: Id;
  /**
   * On a private channel, the id of the member that sent the message. The bus sets it, so a sender cannot forge it. On
   * other channels it is `undefined`.
   */
  readonly senderId: Id | undefined;
  /** Aborts when the job is halted or aborted, or when the handler exceeds its `timeout`. */
  readonly signal: AbortSignal;
  /** The id of a message that travels over a bridge. A duplicate of the message has the same id. */
  readonly messageId: string | undefined;
  /** The flow that the message belongs to. */
  readonly flow: Flow;
  /** Whether a handler has cancelled the message. */
  readonly cancelled: boolean;
  /**
   * Cancels the message, so that later handlers are skipped unless they have `receiveCancelled`. It throws a
   * `PermissionError` on a plugin port, in a handler with `Priority.Monitor`, and for a message that was sent with
   * `cancellable: false`.
   */
  readonly cancel: () => void;
  /**
   * Answers a `request` or a `collect`. Call it before the handler settles. Returns whether a request was waiting for
   * the reply.
   */
  readonly reply: AnyReply;
  /** Broadcasts a message on the same channel. */
  readonly broadcast: (message: M, options?: BroadcastOptions) => Receipt;
  /**
   * Sends a nested job on the same channel. The handler can await the job even when every slot of the pool is in use.
   */
  readonly broadcastAsync: (message: M, options?: AsyncBroadcastOptions) => Promise<Receipt>;
}

/** The context of a handler whose messages declare the reply `Value`. */
export interface ReplyContext<M, Value> extends Context<M> {
  /**
   * Answers a `request` or a `collect`. Call it before the handler settles. Returns whether a request was waiting for
   * the reply.
   */
  readonly reply: (value: Value) => boolean;
}

/**
 * The context of a handler for the messages `T`, on a channel whose messages have the type `M`. Its `reply` accepts
 * only the type that `T` declares. If a message among `T` declares no reply, this type is `Context<M>`.
 *
 * @example
 * import type { ContextOf, Reply } from 'broadcast-center';
 *
 * type Price = { type: 'price'; item: string; reply?: Reply<number> };
 *
 * export function onPrice({ item }: Price, context: ContextOf<Price>): void {
 *   context.reply(item === 'tea' ? 3 : 5);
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

/**
 * A function that receives the messages `T`, on a channel whose messages have the type `M`. It may be async. Its return
 * value is not a reply: call `context.reply` to answer a request.
 */
export type Handler<T, M = AnyMessage> = (message: T, context: ContextOf<T, M>) => unknown;

/** The second argument of `onError`. It says where an error happened. */
export interface FailureInfo {
  /** The message that was being sent or handled, or `undefined` if it is not known. */
  readonly message: unknown;
  /** The id of the channel. */
  readonly channelId: Id;
  /** The id of the subscriber, plugin port or bridge that failed, if it is known. */
  readonly subscriberId: Id | undefined;
}
