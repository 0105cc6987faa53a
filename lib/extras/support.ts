// How the extras get behind the object that they are given. They act with its rights, and no more.
import { BoundSender } from '../../channels/publisher.js';
import { sources, type SendingSource, type Source } from '../../channels/sources.js';
import { check, type Rule } from '../core/base/checks.js';
import { NotRunningError } from '../core/base/errors.js';
import { behindContext } from '../core/delivery/context.js';

const aPublisher: Rule = [
  'a handle such as center.defaultChannel, a port, a context or a view that can send',
  (v) => 'checkSend' in (sources.get(v as object) ?? {}),
];
const aSubscribable: Rule = [
  'a handle such as center.defaultChannel, a port, a pattern or a view that can subscribe',
  (v) => sources.has(v as object) && 'on' in (v as object),
];

/** What sends for `channel`. For a context, it sends on behalf of that handler. */
export function senderOf(channel: object): SendingSource {
  const context = behindContext(channel);
  if (context) return new BoundSender(context.sender as SendingSource, { cause: context.delivery });
  return sources.get(check('channel', channel, aPublisher)) as SendingSource;
}

export function sourceOf(channel: object): Source {
  return sources.get(check('channel', channel, aSubscribable))!;
}

/** Throws if the center was shut down: nothing would end a wait that began then. */
export function checkRunning({ engine }: Source, what: string): void {
  if (engine.pool.state !== 'open')
    throw new NotRunningError(`Cannot ${what}: the center was shut down. Call reboot() first.`);
}
