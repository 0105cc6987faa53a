import { nameOfType } from '../lib/core/message/routing-key.js';
import { inCallOrder, type Binding } from '../lib/core/subscribers/binding.js';
import type { Member } from '../lib/core/subscribers/subscriber.js';
import type { BaseChannel } from './base-channel.js';
import type { ChannelInfo, ChannelSnapshot, SubscriberSnapshot } from './types.js';

/** What anybody may know of a channel. */
export function infoOf({ id, kind, state }: BaseChannel): ChannelInfo {
  return { id, kind, state };
}

export function heldAs(member: Member): SubscriberSnapshot['held'] {
  return member.policy ? 'port' : !('weak' in member) || member.weak ? 'weak' : 'strong';
}

/** Whether it is neither a producer, nor a `once` handler that has had its message. */
export function takesMessages({ subscriber, spec }: Binding): boolean {
  return !spec.produces && !(spec.options.once && subscriber.control?.spent?.includes(spec.identity));
}

/** All of a channel, as plain data. */
export function snapshotOf(channel: BaseChannel): ChannelSnapshot {
  const members = channel.registry.members();
  const bindings = channel.registry.subscribers().flatMap((subscriber) => subscriber.bindings());
  return {
    ...infoOf(channel),
    subscribers: members.map((member) => ({ id: member.id, held: heldAs(member) })),
    handlers: bindings
      .filter(takesMessages)
      .sort(inCallOrder)
      .map(({ subscriber, spec: { name, types, priority, options } }) => ({
        subscriberId: subscriber.id,
        name,
        types: types.map(nameOfType),
        priority,
        runOn: typeof options.runOn === 'function' ? 'scheduler' : (options.runOn ?? 'caller'),
        paused: !!subscriber.control?.intercept,
      })),
    retained: channel.sticky?.size ?? 0,
  };
}
