import type { Source } from '../../channels/sources.js';
import type { Subscribable } from '../../channels/types.js';
import { throwIfAborted } from '../core/base/abort.js';
import { aDuration, anId, aSignal, checkOptions, type Rules } from '../core/base/checks.js';
import { clearDeadline, setDeadline, type Expiring } from '../core/base/deadline.js';
import { InvalidSubscriberError, TimeoutError } from '../core/base/errors.js';
import type { OneOrMany } from '../core/base/types.js';
import { nameOfType, toTypeKeys } from '../core/message/routing-key.js';
import type { AnyMessage, Asked, MessageOf, TypeOf } from '../core/message/types.js';
import { createWatched } from '../core/pool/watched-promise.js';
import { handlerRules } from '../core/subscribers/handler-spec.js';
import type { OnOptions } from '../core/subscribers/types.js';
import { MessageWait } from './message-wait.js';
import { checkRunning, sourceOf } from './support.js';

/** The options of `on` that `waitFor` and `messages` take too. */
export type ListenOptions<T> = Omit<OnOptions<T>, 'once' | 'runOn' | 'timeout' | 'retry' | 'tiedTo'>;

/** Options of `waitFor`. `T` is the type of the message. */
export interface WaitForOptions<T = AnyMessage> extends ListenOptions<T> {
  /** How many milliseconds to wait. After that time, the call rejects with a `TimeoutError`. Default: no limit. */
  timeout?: number;
}

export function listenRules(): Rules<ListenOptions<never>> {
  const { once: _once, runOn: _runOn, timeout: _timeout, retry: _retry, ...rules } = handlerRules;
  return { ...rules, id: anId, signal: aSignal };
}

/**
 * Subscribes immediately, and resolves with the next message of this type. If `options.signal` aborts first, the call
 * rejects with the signal's reason.
 *
 * @param channel A handle, a plugin port, or the result of `subscriberOf` or `center.match`.
 * @throws TimeoutError if no message arrives within `options.timeout`.
 * @throws NotRunningError if the center is shut down or halted before a message arrives.
 * @throws IllegalChannelStateError if the channel is stopped at the time of the call, or is terminated before a message
 * arrives.
 * @throws PermissionError if a plugin port has no grant to receive this type, or ends before a message arrives.
 * @throws InvalidArgumentError if the channel, the type or an option is invalid.
 * @example
 * import { BroadcastCenter, waitFor } from 'broadcast-center';
 *
 * const app = new BroadcastCenter().createPublicChannel('app');
 * setTimeout(() => app.broadcast({ type: 'ready', port: 8080 }), 10);
 *
 * const { port } = await waitFor(app, 'ready', { timeout: 5000 });
 * console.log(port); // Prints: 8080
 */
export function waitFor<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Subscribable<M>,
  type: Asked<T, M>,
  options?: WaitForOptions<MessageOf<T, M>>,
): Promise<MessageOf<T, M>> {
  let wait: NextMessage<MessageOf<T, M>> | undefined;
  const start = (resolve: (message: MessageOf<T, M>) => void, reject: (reason: unknown) => void): void => {
    const source = sourceOf(channel);
    const typeNames = toTypeKeys(type).map(nameOfType).join(', ');
    const rules = { ...listenRules(), timeout: aDuration };
    const { timeout = Infinity, signal, ...rest } = checkOptions(options as WaitForOptions<never>, rules);
    throwIfAborted(signal);
    checkRunning(source, describeWait(source, typeNames));

    wait = new NextMessage(source, typeNames, timeout, resolve, reject);
    try {
      wait.listen(channel, type, { ...rest, once: true });
    } catch (error) {
      wait.end(error);
    }
    if (wait.open && timeout < Infinity) setDeadline(wait, undefined);
    if (signal) wait.endOnAbort(signal);
  };
  return createWatched(start, () => wait?.block());
}

function describeWait({ description }: Source, typeNames: string): string {
  return `wait for ${typeNames} on ${description}`;
}

class NextMessage<T> extends MessageWait<T> implements Expiring {
  timer: Expiring['timer'] = undefined;

  constructor(
    source: Source,
    private readonly typeNames: string,
    readonly timeout: number,
    private readonly resolve: (message: T) => void,
    private readonly reject: (reason: unknown) => void,
  ) {
    super(source);
  }

  expire(): void {
    this.end(new TimeoutError(`The ${this.describe()} took over ${this.timeout} ms. Raise its timeout.`));
  }

  override end(reason: unknown): void {
    if (this.close()) this.reject(reason);
  }

  override close(): boolean {
    clearDeadline(this);
    return super.close();
  }

  protected take(message: T): void {
    if (this.close()) this.resolve(message);
  }

  /** A `once` subscription ends just before its call, so a removal shows only when no call has followed. */
  protected unsubscribed(): void {
    void Promise.resolve().then(() => {
      if (this.open) this.end(new InvalidSubscriberError(`The ${this.describe()} was removed.`));
    });
  }

  private describe(): string {
    return describeWait(this.source, this.typeNames);
  }
}
