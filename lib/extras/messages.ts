import type { Subscribable } from '../../channels/types.js';
import { aSize, checkOptions, oneOf } from '../core/base/checks.js';
import { LimitError } from '../core/base/errors.js';
import { Fifo } from '../core/base/fifo.js';
import type { OneOrMany } from '../core/base/types.js';
import type { AnyMessage, Asked, MessageOf, TypeOf } from '../core/message/types.js';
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
  type Step = IteratorResult<MessageOf<T, M>>;
  const source = sourceOf(channel);
  const rules = { ...listenRules(), buffer: aSize, overflow: oneOf('error', 'drop-oldest', 'drop-newest') };
  const { buffer = 1000, overflow = 'error', signal, ...rest } = checkOptions(options as MessagesOptions<never>, rules);
  checkRunning(source, `read messages on ${source.description}`);
  source.checkBuffer(buffer);

  const done: Step = { done: true, value: undefined };
  let unread = new Fifo<MessageOf<T, M>>();
  const readers = new Fifo<(step: Step) => void>();
  let dropped = 0;
  let failure: Error | undefined;

  const end = (): void => {
    wait.close();
    while (readers.size > 0) readers.shift()!(done);
  };
  const take = (value: MessageOf<T, M>): void => {
    if (!wait.open) return;
    if (readers.size === 1) wait.unblock();
    if (readers.size > 0) return readers.shift()!({ done: false, value });
    if (unread.size < buffer) return unread.push(value);
    dropped++;
    if (overflow === 'drop-oldest') {
      unread.shift();
      unread.push(value);
    } else if (overflow === 'error') {
      failure = new LimitError(
        `${buffer} messages on ${source.description} were unread. Read faster, or set buffer or overflow.`,
      );
      end();
    }
  };
  const discard = (): void => {
    unread = new Fifo();
    failure = undefined;
    end();
  };

  const wait = new MessageWait(source, end);
  wait.onAbort(signal, end);
  try {
    wait.listen(channel, type, take, rest, end);
  } catch (error) {
    end();
    throw error;
  }

  return {
    get dropped() {
      return dropped;
    },
    next() {
      if (unread.size > 0) return Promise.resolve({ done: false, value: unread.shift()! });
      wait.block();
      if (wait.open) return new Promise((resolve) => readers.push(resolve));
      const error = failure;
      failure = undefined;
      return error ? Promise.reject(error) : Promise.resolve(done);
    },
    return: () => (discard(), Promise.resolve(done)),
    [Symbol.asyncIterator]() {
      return this;
    },
    [Symbol.dispose]: discard,
  };
}
