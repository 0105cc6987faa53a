import * as React from 'react';
import type { Subscribable } from '../../channels/types.js';
import { aFunction, anId, check, checkOptions, type Rule } from '../core/base/checks.js';
import type { OneOrMany } from '../core/base/types.js';
import type { Handler } from '../core/delivery/types.js';
import { toTypeKeys } from '../core/message/routing-key.js';
import type { AnyMessage, Asked, MessageOf, MessageType, TypeOf } from '../core/message/types.js';
import { handlerRules } from '../core/subscribers/handler-spec.js';
import type { OnOptions } from '../core/subscribers/types.js';
import { ComponentSubscription } from './component-subscription.js';
import { useStable } from './use-stable.js';

/**
 * Options of `useMessage`. They are the options of `on`, without `signal` and `tiedTo`, because the subscription ends
 * with the component. `T` is the type of the messages.
 */
export type UseMessageOptions<T = AnyMessage> = Omit<OnOptions<T>, 'signal' | 'tiedTo'>;

/** It is known by its methods, so that one of another copy of the package will do. A center has these methods too. */
const aSubscribable: Rule = [
  'a handle such as center.defaultChannel, a port, a pattern or a view that can subscribe',
  (v) => ['on', 'addSubscriber'].every((name) => name in Object(v)) && !('defaultChannel' in Object(v)),
];

/** Before 19.2, which brought `Activity`, React does not clean up the insertion effects of a tree that it removes while hidden. */
const skipsCleanupOfHiddenTrees = (): boolean => !('Activity' in React);

/**
 * Calls `handler` with each message of this type while the component is mounted, even if the component is hidden. On a
 * server, the hook does not subscribe.
 *
 * The subscription starts before the effects of any component run, so it receives the messages that those effects send.
 * The hook calls the `handler` and the `filter` of the latest render, so you do not need to memoize them.
 *
 * @param channel A handle, a plugin port, or the result of `subscriberOf` or `center.match`. For the default channel,
 * pass `center.defaultChannel`.
 * @throws InvalidArgumentError during the render, if an argument or an option is invalid.
 * @example
 * ```tsx
 * import { useState } from 'react';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { useMessage } from 'broadcast-center/react';
 *
 * const editor = new BroadcastCenter().createPublicChannel<{ type: 'saved'; path: string }>('editor');
 *
 * export function StatusBar() {
 *   const [status, setStatus] = useState('');
 *   useMessage(editor, 'saved', ({ path }) => setStatus(`Saved ${path}`));
 *   return <p>{status}</p>;
 * }
 * ```
 */
export function useMessage<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Subscribable<M>,
  type: Asked<T, M>,
  handler: Handler<MessageOf<T, M>, M>,
  options?: UseMessageOptions<MessageOf<T, M>>,
): void {
  check('channel', channel, aSubscribable);
  toTypeKeys(type);
  const { filter, runOn, retry, ...plain } = checkOptions(options as UseMessageOptions, { ...handlerRules, id: anId });
  check('handler', handler, aFunction);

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

  const [subscription] = React.useState(() => new ComponentSubscription());
  React.useInsertionEffect(() => subscription.setFunctions({ handler: handler as Handler<unknown>, filter, runOn }));
  React.useInsertionEffect(
    () => subscription.start({ channel: channel as Subscribable, types, options: { ...plain, retry } }),
    [channel, types, settings],
  );
  React.useEffect(() => {
    subscription.finishStart();
    return skipsCleanupOfHiddenTrees() ? subscription.endUnlessRestarted : undefined;
  }, [channel, types, settings]);
}
