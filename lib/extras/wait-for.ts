import type { Subscribable } from '../../channels/types.js';
import { aDuration, anId, aSignal, checkOptions, type Rules } from '../core/base/checks.js';
import { InvalidSubscriberError, TimeoutError } from '../core/base/errors.js';
import type { OneOrMany } from '../core/base/types.js';
import { nameOfType, toTypeKeys } from '../core/message/routing-key.js';
import type { AnyMessage, Asked, MessageOf, TypeOf } from '../core/message/types.js';
import { watchAwaiting } from '../core/pool/watched-promise.js';
import { handlerRules } from '../core/subscribers/handler-spec.js';
import type { OnOptions } from '../core/subscribers/types.js';
import { MessageWait } from './message-wait.js';
import { checkRunning, sourceOf } from './support.js';

/** The options of `on` that `waitFor` and `messages` take too. */
export type ListenOptions<T> = Omit<OnOptions<T>, 'once' | 'runOn' | 'timeout' | 'retry' | 'tiedTo'>;

/** Options of `waitFor`, for messages `T`. */
export interface WaitForOptions<T = AnyMessage> extends ListenOptions<T> {
  /** Milliseconds after which it rejects with a `TimeoutError`. Default: no limit. */
  timeout?: number;
}

export function listenRules(): Rules<ListenOptions<never>> {
  const { once: _once, runOn: _runOn, timeout: _timeout, retry: _retry, ...rules } = handlerRules;
  return { ...rules, id: anId, signal: aSignal };
}

/** Resolves with the next message of this type. Rejects if its signal aborts, or its channel or center ends first. */
export function waitFor<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Subscribable<M>,
  type: Asked<T, M>,
  options?: WaitForOptions<MessageOf<T, M>>,
): Promise<MessageOf<T, M>> {
  let pending: MessageWait | undefined;
  const message = new Promise<MessageOf<T, M>>((resolve, reject) => {
    const source = sourceOf(channel);
    const what = `wait for ${toTypeKeys(type).map(nameOfType).join(', ')} on ${source.description}`;
    const rules = { ...listenRules(), timeout: aDuration };
    const { timeout = Infinity, signal, ...rest } = checkOptions(options as WaitForOptions<never>, rules);
    signal?.throwIfAborted();
    checkRunning(source, what);

    const fail = (reason: unknown): void => void (wait.close() && reject(reason));
    const wait = (pending = new MessageWait(source, fail));
    // A `once` subscription ends just before its call, so a removal shows only when no call has followed.
    const ended = (): void =>
      void Promise.resolve().then(() => wait.open && fail(new InvalidSubscriberError(`The ${what} was removed.`)));
    try {
      wait.listen(channel, type, (value) => void (wait.close() && resolve(value)), { ...rest, once: true }, ended);
    } catch (error) {
      fail(error);
    }
    wait.after(timeout, () => fail(new TimeoutError(`The ${what} took over ${timeout} ms. Raise its timeout.`)));
    wait.onAbort(signal, fail);
  });
  return pending?.open ? watchAwaiting(message, () => pending!.block()) : message;
}
