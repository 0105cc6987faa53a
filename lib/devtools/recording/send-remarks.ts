import type { Id } from '../../core/base/types.js';
import type { Delivery } from '../../core/delivery/delivery.js';
import { idText } from './member-names.js';
import type { MessageRecord } from './message-record.js';

const MAX_LISTED_IDS = 10;

/** Notes how a message was addressed, and why it has no handler if that is so. */
export function noteSendOptions(record: MessageRecord, delivery: Delivery): void {
  const { to, except, sticky, key, trace } = delivery.options;
  const { remarks } = record;
  if (to) noteTargets(record, delivery, to);
  else if (!except && record.routeLength === 0)
    remarks.push('No subscriber on this channel has a handler for this type.');
  if (except) remarks.push(`Sent to all except ${listOfIds(except)}.`);
  if (sticky) remarks.push('Sent as a sticky message.');
  if (key !== undefined) remarks.push(`Sent with the key ${listOfIds([key])}.`);
  if (trace) remarks.push('It came over a bridge.');
}

function noteTargets(record: MessageRecord, { channel, route, sender }: Delivery, to: readonly Id[]): void {
  const { remarks } = record;
  const reached = new Set(route.bindings.map(({ subscriber }) => subscriber.knownId));
  const missed = to.filter((id) => !reached.has(id));
  const unknown = missed.filter((id) => !channel.registry.listsId(id));
  const withoutHandler = missed.filter((id) => channel.registry.listsId(id));
  remarks.push(`Sent to ${listOfIds(to)}.`);
  if (unknown.length > 0) remarks.push(`No subscriber on this channel has the id ${listOfIds(unknown)}.`);
  if (withoutHandler.length > 0) remarks.push(`No handler of ${listOfIds(withoutHandler)} takes this message.`);
  // A port sends to all the ids of its grant by default, so a missing one is no mistake of the sender.
  record.hasUnknownId = unknown.length > 0 && !(sender?.policy && reached.size > 0);
}

function listOfIds(ids: readonly Id[]): string {
  // Quotes tell the string "7" from the number 7, which is another id.
  const listed = ids.slice(0, MAX_LISTED_IDS).map((id) => (typeof id === 'string' ? `"${idText(id)}"` : id));
  return (
    (listed.join(', ') || 'an empty list') +
    (ids.length > listed.length ? ` and ${ids.length - listed.length} more` : '')
  );
}
