import { useEffect, useInsertionEffect, useRef } from 'react';
import type { Subscribable } from '../../channels/types.js';
import { aFunction, anId, check, checkOptions } from '../core/base/checks.js';
import type { OneOrMany } from '../core/base/types.js';
import type { Handler } from '../core/delivery/types.js';
import { toTypeKeys } from '../core/message/routing-key.js';
import type { AnyMessage, Asked, MessageOf, MessageType, TypeOf } from '../core/message/types.js';
import { handlerRules } from '../core/subscribers/handler-spec.js';
import type { OnOptions } from '../core/subscribers/types.js';
import { sourceOf } from '../extras/support.js';
import { useStable } from './use-stable.js';

/** Options of `useMessage`, for messages `T`. The component's life stands for `signal` and `tiedTo`. */
export type UseMessageOptions<T = AnyMessage> = Omit<OnOptions<T>, 'signal' | 'tiedTo'>;

/**
 * Subscribes while the component is mounted, and not at all on a server. It calls the `handler` and the `filter`
 * of the latest render, so they need no memoizing.
 */
export function useMessage<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Subscribable<M>,
  type: Asked<T, M>,
  handler: Handler<MessageOf<T, M>, M>,
  options?: UseMessageOptions<MessageOf<T, M>>,
): void {
  sourceOf(channel);
  toTypeKeys(type);
  const { filter, runOn, retry, ...plain } = checkOptions(options as UseMessageOptions, { ...handlerRules, id: anId });
  const given = { handler: check('handler', handler, aFunction) as Handler<unknown>, filter, runOn };
  const latest = useRef(given);
  useInsertionEffect(() => void (latest.current = given));

  const types = useStable([type].flat() as MessageType[]);
  const runOnName = typeof runOn === 'function' ? 'scheduler' : runOn;
  const settings = useStable([
    ...Object.entries(plain).flat(),
    runOnName,
    !filter,
    !retry,
    retry?.attempts,
    retry?.delay,
  ]);
  useEffect(() => {
    const subscription = (channel as Subscribable).on(
      types,
      (message, context) => latest.current.handler(message, context),
      {
        ...plain,
        retry,
        filter: filter && ((message) => latest.current.filter?.(message!) ?? true),
        runOn: typeof runOn === 'function' ? (run) => (latest.current.runOn as typeof runOn)(run) : runOn,
      },
    );
    return () => subscription.unsubscribe();
  }, [channel, types, settings]);
}
