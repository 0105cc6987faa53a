import { useCallback, useSyncExternalStore } from 'react';
import type { Access } from '../../channels/access.js';
import { aHandle } from '../../channels/handle.js';
import { sources } from '../../channels/sources.js';
import type { Channel } from '../../channels/types.js';
import { check } from '../core/base/checks.js';
import type { OneOrMany } from '../core/base/types.js';
import { StickyMessages } from '../core/channel/sticky-messages.js';
import type { AnyMessage, Asked, MessageOf, TypeOf } from '../core/message/types.js';

/** What `getSticky` returns, on a server too. The component renders again when that is replaced, cleared or expires. */
export function useSticky<const T extends OneOrMany<TypeOf<M>>, M = AnyMessage>(
  channel: Channel<M>,
  type: Asked<T, M>,
): MessageOf<T, M> | undefined {
  const core = (sources.get(check('channel', channel, aHandle)) as Access).channel;
  const subscribe = useCallback(
    (changed: () => void) => {
      const { watchers } = (core.sticky ??= new StickyMessages(core));
      watchers.add(changed);
      return () => void watchers.delete(changed);
    },
    [core],
  );
  const read = (): MessageOf<T, M> | undefined => channel.getSticky<T>(type);
  return useSyncExternalStore(subscribe, read, read);
}
