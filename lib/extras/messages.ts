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

/** Options of `messages`, for messages `T`. */
export interface MessagesOptions<T = AnyMessage> extends ListenOptions<T> {
  /** How many unread messages are kept. Default: 1,000. */
  buffer?: number;
  /** What one more does. With `'error'`, the default, the stream gives what it has, then throws a `LimitError`. */
  overflow?: 'error' | 'drop-oldest' | 'drop-newest';
}

/** Messages `T` in the order that they came. Leaving a `for await` loop ends it. */
export interface MessageStream<T> extends AsyncIterableIterator<T>, Disposable {
  /** How many messages the full buffer has dropped. */
  readonly dropped: number;
  /** Ends it, and drops what is unread. */
  return(): Promise<IteratorResult<T>>;
}

/**
 * Subscribes at once, and returns the messages as an async iterable. When its signal aborts, or its channel
 * or center ends, it gives what it still has, and is done.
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
