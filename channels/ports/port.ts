import { anId, check, describe } from '../../lib/core/base/checks.js';
import { InvalidSubscriberError, PermissionError } from '../../lib/core/base/errors.js';
import { newId } from '../../lib/core/base/ids.js';
import type { Id } from '../../lib/core/base/types.js';
import type { Member } from '../../lib/core/subscribers/subscriber.js';
import type { PrivateChannel } from '../private-channel.js';
import type { InviteOptions, Port } from '../types.js';
import { createView, portPrototype } from '../view.js';
import { Grants } from './grants.js';
import { PortAccess } from './port-access.js';
import { PortPolicy } from './port-policy.js';

/** Admits a port. What it returns is frozen, and made of closures, so that a plugin has nothing else to reach. */
export function invite(channel: PrivateChannel, given: InviteOptions | undefined): Port {
  channel.checkOpen();
  const grants = new Grants(given, channel.engine.pool.places.maxPending);
  const policy = new PortPolicy(channel, grants, grants.id ?? newId());
  const access = new PortAccess(policy);
  channel.addRestricted(policy.member, access);
  const members: Port = {
    id: policy.member.id,
    on: (type: never, handler: object, options?: object) => access.on(type, handler, options),
    addSubscriber: (subscriber, options) => access.addSubscriber(subscriber, options),
    broadcast: (message, options) => access.broadcast(message, options),
    broadcastAsync: (message, options) => access.broadcastAsync(message, options),
    leave: () => dismiss(channel, policy.member, 'has left'),
  };
  return createView(portPrototype, members, access);
}

export function revoke(channel: PrivateChannel, id: Id): void {
  channel.checkAlive();
  const member = channel.registry.get(check('id', id, anId));
  if (member?.policy) return dismiss(channel, member, 'was revoked');
  throw new InvalidSubscriberError(`Channel ${describe(channel.id)} has no port ${describe(id)}. Check the id.`);
}

function dismiss(channel: PrivateChannel, port: Member, how: string): void {
  channel.dismiss(port, new PermissionError(`Port ${describe(port.id)} on channel ${describe(channel.id)} ${how}.`));
}
