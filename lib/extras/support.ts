// How the extras get behind the object that they are given. They act with its rights, and no more.
import { BoundSender } from '../../channels/publisher.js';
import { sources, type SendingSource, type Source } from '../../channels/sources.js';
import { check, type Rule } from '../core/base/checks.js';
import { NotRunningError } from '../core/base/errors.js';
import { behindContext } from '../core/delivery/context.js';

/** For a value that is no other publisher. */
const aSendingContext: Rule = [
  'a handle such as center.defaultChannel, a port, a context or a view that can send',
  (v) => behindContext(v) !== undefined,
];
const aSubscribable: Rule = [
  'a handle such as center.defaultChannel, a port, a pattern or a view that can subscribe',
  (v) => sources.has(v as object) && 'on' in (v as object),
];

/** What sends for `channel`. For a context, it sends on behalf of that handler. */
export function senderOf(channel: object): SendingSource {
  const source = sources.get(channel);
  if (source !== undefined && 'checkSend' in source) return source as SendingSource;
  const context = behindContext(check('channel', channel, aSendingContext))!;
  return new BoundSender(context.sender as SendingSource, { cause: context.delivery });
}

export function sourceOf(channel: object): Source {
  return sources.get(check('channel', channel, aSubscribable))!;
}

/** Throws if the center was shut down: nothing would end a wait that began then. */
export function checkRunning({ engine }: Source, what: string): void {
  if (engine.pool.state !== 'open')
    throw new NotRunningError(`Cannot ${what}: the center was shut down. Call reboot() first.`);
}
