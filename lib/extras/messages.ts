import type { Source } from '../../channels/sources.js';
import type { Subscribable } from '../../channels/types.js';
import { aSize, checkOptions, oneOf } from '../core/base/checks.js';
import { withDispose } from '../core/base/disposal.js';
import { LimitError } from '../core/base/errors.js';
import { Fifo } from '../core/base/collections/fifo.js';
import type { OneOrMany } from '../core/base/types.js';
import type { AnyMessage, Asked, MessageOf, TypeOf } from '../core/message/types.js';
import { withLiveField } from './live-field.js';
import { MessageWait } from './message-wait.js';
import { checkRunning, sourceOf } from './support.js';
import { listenRules, type ListenOptions } from './wait-for.js';

/** Options of `messages`. `T` is the type of the messages. */
export interface MessagesOptions<T = AnyMessage> extends ListenOptions<T> {
  /** How many unread messages the stream keeps. Default: 1,000. */
  buffer?: number;
  /**
   * What happens when a message arrives and the buffer is full. With `'error'`, the stream yields its buffered messages
   * and then throws a `LimitError`. The other two values drop a message. Default: `'error'`.
   */
  overflow?: 'error' | 'drop-oldest' | 'drop-newest';
}

/**
 * The result of `messages`: an async iterable that yields the messages in the order of arrival. Leaving a `for await`
 * loop or a `using` block ends the stream.
 */
export interface MessageStream<T> extends AsyncIterableIterator<T>, Disposable {
  /** How many messages were dropped because the buffer was full. */
  readonly dropped: number;
  /** Ends the stream, and drops the unread messages. */
  return(): Promise<IteratorResult<T>>;
}

/**
 * Subscribes immediately, and returns the messages of this type as an async iterable. When `options.signal` aborts, or
 * the channel or the center ends, the stream yields its buffered messages and then finishes.
 *
 * @param channel A handle, a plugin port, or the result of `subscriberOf` or `center.match`.
 * @throws NotRunningError if the center was shut down or halted.
 * @throws IllegalChannelStateError if the channel is stopped or terminated.
 * @throws InvalidArgumentError if the channel, the type or an option is invalid.
 * @throws PermissionError if a plugin port has no grant to receive this type.
 * @example
 * import { BroadcastCenter, messages } from 'broadcast-center';
 *
 * const chat = new BroadcastCenter().createPublicChannel<string>('chat');
 * const stream = messages(chat, String);
 * chat.broadcast('hello');
 * chat.broadcast('bye');
 *
 * for await (const text of stream) {
 *   if (text === 'bye') break;
 *   console.log(text); // Prints: hello
 * }
 */
export function messages<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Subscribable<M>,
  type: Asked<T, M>,
  options?: MessagesOptions<MessageOf<T, M>>,
): MessageStream<MessageOf<T, M>> {
  const source = sourceOf(channel);
  const rules = { ...listenRules(), buffer: aSize, overflow: oneOf('error', 'drop-oldest', 'drop-newest') };
  const { buffer = 1000, overflow = 'error', signal, ...rest } = checkOptions(options as MessagesOptions<never>, rules);
  checkRunning(source, `read messages on ${source.description}`);
  source.checkBuffer(buffer);

  const queue = new MessageQueue<MessageOf<T, M>>(source, buffer, overflow);
  if (signal) queue.endOnAbort(signal);
  try {
    queue.listen(channel, type, rest);
  } catch (error) {
    queue.close();
    throw error;
  }
  return streamOf(queue);
}

const DONE = Object.freeze({ done: true, value: undefined });

/** The messages of one stream that are unread, or else its readers that wait. */
class MessageQueue<T> extends MessageWait<T> {
  dropped = 0;
  private unread: Fifo<T> | undefined = undefined;
  private readers: Fifo<(step: IteratorResult<T>) => void> | undefined = undefined;
  private failure: Error | undefined = undefined;

  constructor(
    source: Source,
    private readonly buffer: number,
    private readonly overflow: MessagesOptions['overflow'],
  ) {
    super(source);
  }

  next(): Promise<IteratorResult<T>> {
    if (this.unread?.size) return Promise.resolve({ done: false, value: this.unread.shift()! });
    this.block();
    if (this.open) return new Promise((resolve) => (this.readers ??= new Fifo()).push(resolve));
    const { failure } = this;
    this.failure = undefined;
    return failure ? Promise.reject(failure) : Promise.resolve(DONE);
  }

  discard(): void {
    this.unread = this.failure = undefined;
    this.close();
  }

  override close(): boolean {
    const wasOpen = super.close();
    while (this.readers?.size) this.readers.shift()!(DONE);
    return wasOpen;
  }

  protected take(value: T): void {
    const { readers, buffer, overflow } = this;
    if (!this.open) return;
    if (readers?.size === 1) this.unblock();
    if (readers?.size) return readers.shift()!({ done: false, value });
    const unread = (this.unread ??= new Fifo());
    if (unread.size < buffer) return unread.push(value);
    this.dropped++;
    if (overflow === 'drop-oldest') {
      unread.shift();
      unread.push(value);
    } else if (overflow === 'error') {
      this.failure = new LimitError(
        `${buffer} messages on ${this.source.description} were unread. Read faster, or set buffer or overflow.`,
      );
      this.close();
    }
  }

  protected unsubscribed(): void {
    this.close();
  }
}

/** What users hold of a queue. */
function streamOf<T>(queue: MessageQueue<T>): MessageStream<T> {
  const verbs = {
    next: () => queue.next(),
    return: () => (queue.discard(), Promise.resolve(DONE)),
    [Symbol.asyncIterator]: returnThis as () => MessageStream<T>,
  };
  const stream = withDispose(verbs, () => queue.discard());
  return withLiveField(stream, 'dropped', () => queue.dropped);
}

function returnThis(this: unknown): unknown {
  return this;
}
