import { useCallback, useSyncExternalStore } from 'react';
import type { Handle } from '../../channels/handle.js';
import type { Channel } from '../../channels/types.js';
import { check, type Rule } from '../core/base/checks.js';
import { WATCH_STICKY } from '../core/base/copies.js';
import type { OneOrMany } from '../core/base/types.js';
import type { AnyMessage, Asked, MessageOf, TypeOf } from '../core/message/types.js';

const aHandleOfAnyCopy: Rule = ['a handle such as center.defaultChannel', (v) => WATCH_STICKY in Object(v)];

/** What `getSticky` returns, on a server too. The component renders again when that is replaced, cleared or expires. */
export function useSticky<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Channel<M>,
  type: Asked<T, M>,
): MessageOf<T, M> | undefined {
  const handle = check('channel', channel, aHandleOfAnyCopy) as unknown as Handle;
  const subscribe = useCallback((changed: () => void) => handle[WATCH_STICKY](changed), [handle]);
  const read = (): MessageOf<T, M> | undefined => channel.getSticky<T>(type);
  return useSyncExternalStore(subscribe, read, read);
}
