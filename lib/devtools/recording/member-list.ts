// `inspect()` reads the `WeakRef` of each subscriber. Done several times a second, that would keep dropped ones alive.
import type { BaseChannel } from '../../../channels/base-channel.js';
import { heldAs, takesMessages } from '../../../channels/inspection.js';
import type { SubscriberSnapshot } from '../../../channels/types.js';
import { subscribersOf } from '../../core/subscribers/subscriber.js';
import { classNameOf, shorten } from '../text/reflection.js';
import { nameOfMember, type MemberName } from './member-names.js';

const MAX_LISTED_TYPES = 12;

export interface ListedMember {
  readonly memberName: MemberName;
  readonly held: SubscriberSnapshot['held'];
  /** The message types that its handlers take. */
  readonly typesText: string;
  readonly isPaused: boolean;
}

/** The first members of a channel, up to `limit`. */
export function listMembers(channel: BaseChannel, limit: number): ListedMember[] {
  return channel.registry
    .listedMembers()
    .slice(0, limit)
    .map((member) => {
      const types = new Set<string>();
      let isPaused = false;
      for (const subscriber of subscribersOf(member)) {
        isPaused ||= subscriber.control?.intercept !== undefined;
        for (const { spec } of subscriber.bindings().filter(takesMessages)) {
          for (const type of spec.types) types.add(typeof type === 'string' ? shorten(type) : classNameOf(type));
        }
      }
      const more = types.size > MAX_LISTED_TYPES ? ` and ${types.size - MAX_LISTED_TYPES} more` : '';
      const typesText = [...types].slice(0, MAX_LISTED_TYPES).join(', ') + more;
      return { memberName: nameOfMember(member, channel), held: heldAs(member), typesText, isPaused };
    });
}
