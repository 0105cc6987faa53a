import type { PrivateChannel } from '../../../channels/private-channel.js';
import type { Id } from '../../core/base/types.js';
import type { DeliveryChannel } from '../../core/delivery/delivery.js';
import { Group, type Member } from '../../core/subscribers/subscriber.js';
import { classNameOf, shorten } from '../text/reflection.js';

/** How a member of a channel is shown. */
export interface MemberName {
  readonly idText: string;
  /** The id that the app has given it. In place of a random id, the name of its class or function. */
  readonly shortName: string;
}

/** Kept, so that a member's `WeakRef` is read once. An object whose `WeakRef` is read all the time is never collected. */
const names = new WeakMap<Member, MemberName>();

export function idText(id: Id): string {
  return shorten(String(id));
}

export function nameOfMember(member: Member, channel: DeliveryChannel): MemberName {
  let name = names.get(member);
  // A stream can get a sticky message before it is marked as a wait.
  if (!name || (isWait(member) && looksRandom(name.shortName))) {
    const id = idText(member.id);
    names.set(member, (name = { idText: id, shortName: (looksRandom(id) && describeMember(member, channel)) || id }));
  }
  return name;
}

/** The bus does not record which ids it has made. Those have 21 characters, of which about nine are capitals. */
function looksRandom(id: string): boolean {
  return /^[\w-]{21}$/.test(id) && /([A-Z].*){3}/.test(id);
}

function isWait(member: Member): boolean {
  return !(member instanceof Group) && member.control?.onlyWatches === true;
}

function describeMember(member: Member, channel: DeliveryChannel): string {
  if (member instanceof Group) return member === (channel as PrivateChannel).owner ? '(owner)' : '';
  if (isWait(member)) return member.first?.spec.options.once ? '(waitFor)' : '(messages)';
  const target = member.unique ? member.target() : undefined;
  return target ? classNameOf(target) : handlerName(member.first?.spec.name);
}

/** The name comes from the app's function, so it can be any value. */
export function handlerName(name: unknown): string {
  return typeof name === 'string' ? shorten(name) : '';
}
