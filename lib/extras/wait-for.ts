import type { Subscribable } from '../../channels/types.js';
import { aDuration, anId, aSignal, checkOptions, type Rules } from '../core/checks.js';
import { InvalidSubscriberError, TimeoutError } from '../core/errors.js';
import { handlerRules } from '../core/handler.js';
import { nameOfType, toTypeKeys } from '../core/kind.js';
import type { AnyMessage, Asked, MessageOf, OneOrMany, OnOptions, TypeOf } from '../core/types.js';
import { checkRunning, listen, outlastsJobs, sourceOf, Watch } from './support.js';

/** The options of `on` that `waitFor` and `messages` take too. */
export type ListenOptions<T> = Omit<OnOptions<T>, 'once' | 'runOn' | 'tiedTo'>;

/** Options of `waitFor`, for messages `T`. */
export interface WaitForOptions<T = AnyMessage> extends ListenOptions<T> {
  /** Milliseconds after which it rejects with a `TimeoutError`. Default: no limit. */
  timeout?: number;
}

export function listenRules(): Rules<ListenOptions<never>> {
  const { once: _once, runOn: _runOn, ...rules } = handlerRules;
  return { ...rules, id: anId, signal: aSignal };
}

/** Resolves with the next message of this type. Rejects if its signal aborts, or its channel or center ends first. */
export function waitFor<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Subscribable<M>,
  type: Asked<T, M>,
  options?: WaitForOptions<MessageOf<T, M>>,
): Promise<MessageOf<T, M>> {
  return new Promise((resolve, reject) => {
    const source = sourceOf(channel);
    const what = `wait for ${toTypeKeys(type).map(nameOfType).join(', ')} on ${source.place}`;
    const rules = { ...listenRules(), timeout: aDuration };
    const { timeout = Infinity, signal, ...rest } = checkOptions(options as WaitForOptions<never>, rules);
    signal?.throwIfAborted();
    checkRunning(source, what);

    const fail = (reason: unknown): void => void (watch.close() && reject(reason));
    const watch = new Watch(source, { afterJobs: outlastsJobs(source), end: fail });
    // A `once` subscription ends just before its call, so a removal shows only when no call has followed.
    const ended = (): void =>
      void Promise.resolve().then(() => watch.open && fail(new InvalidSubscriberError(`The ${what} was removed.`)));
    try {
      const subscription = listen(
        channel,
        type,
        (message) => watch.close() && resolve(message),
        { ...rest, once: true },
        ended,
      );
      watch.onClose(() => subscription.unsubscribe());
    } catch (error) {
      fail(error);
    }
    watch.after(timeout, () => fail(new TimeoutError(`The ${what} took over ${timeout} ms. Raise its timeout.`)));
    watch.onAbort(signal, fail);
  });
}
