import { useCallback, useSyncExternalStore } from 'react';
import type { Handle } from '../../channels/handle.js';
import type { Channel } from '../../channels/types.js';
import { check, type Rule } from '../core/base/checks.js';
import { WATCH_STICKY } from '../core/base/copies.js';
import type { OneOrMany } from '../core/base/types.js';
import type { AnyMessage, Asked, MessageOf, TypeOf } from '../core/message/types.js';

const aHandleOfAnyCopy: Rule = ['a handle such as center.defaultChannel', (v) => WATCH_STICKY in Object(v)];

/**
 * Returns the latest sticky message of this type, as `channel.getSticky` does. The component renders again when that
 * message is replaced, is cleared or expires. The hook works on a server too.
 *
 * @returns The message, or `undefined` if the channel has no such sticky message.
 * @throws InvalidArgumentError during the render, if `channel` is not a handle or `type` is not a message type.
 * @example
 * ```tsx
 * import { renderToString } from 'react-dom/server';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { useSticky } from 'broadcast-center/react';
 *
 * const settings = new BroadcastCenter().createPublicChannel<{ type: 'theme'; name: string }>('settings');
 *
 * function Page() {
 *   const theme = useSticky(settings, 'theme');
 *   return <main className={theme?.name ?? 'light'} />;
 * }
 *
 * settings.broadcast({ type: 'theme', name: 'dark' }, { sticky: true });
 * console.log(renderToString(<Page />)); // Prints: <main class="dark"></main>
 * ```
 */
export function useSticky<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Channel<M>,
  type: Asked<T, M>,
): MessageOf<T, M> | undefined {
  const handle = check('channel', channel, aHandleOfAnyCopy) as unknown as Handle;
  const subscribe = useCallback((changed: () => void) => handle[WATCH_STICKY](changed), [handle]);
  const read = (): MessageOf<T, M> | undefined => channel.getSticky<T>(type);
  return useSyncExternalStore(subscribe, read, read);
}
