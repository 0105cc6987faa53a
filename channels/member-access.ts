import { describe } from '../lib/core/base/checks.js';
import { PermissionError } from '../lib/core/base/errors.js';
import type { Id } from '../lib/core/base/types.js';
import { Group, type Member } from '../lib/core/subscribers/subscriber.js';
import { Access } from './access.js';
import type { PrivateChannel } from './private-channel.js';
import type { SubscribeRequest } from './subscribe-requests.js';

export function notAllowed(channel: { readonly id: Id }, cause: string, wayOut: string): PermissionError {
  return new PermissionError(`Channel ${describe(channel.id)} is private, and ${cause}. ${wayOut}`);
}

/** A private channel as one of its members may use it. */
export class MemberAccess extends Access {
  declare readonly channel: PrivateChannel;

  /** A function that is given no id of its own acts as the owner. */
  override checkGrants(request: SubscribeRequest): SubscribeRequest {
    const group = this.channel.owner;
    return request.unique || request.id !== undefined ? request : { ...request, id: group.id, group };
  }

  override checkOwner(action: string): void {
    if (this.member !== this.channel.owner)
      throw notAllowed(this.channel, `only its owner may ${action}`, 'Ask the owner.');
  }

  protected override checkMember(): void {
    if (!this.member?.active) throw notAllowed(this.channel, 'the caller is a member no longer', 'Ask its owner.');
  }

  protected override checkRemoval(member: Member): void {
    if (member.policy) throw notAllowed(this.channel, 'a port cannot be removed', 'Its owner can revoke it.');
    if (member instanceof Group || member === this.channel.ownerObject) {
      throw notAllowed(this.channel, 'its owner cannot be removed', 'Terminate the channel instead.');
    }
    if (member.group && member !== this.member) this.checkOwner("remove the owner's functions");
  }
}
