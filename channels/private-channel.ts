import { anId, check, describe } from '../lib/core/checks.js';
import { handlersOn } from '../lib/core/declarations.js';
import type { Engine } from '../lib/core/engine.js';
import { InvalidSubscriberError, PermissionError } from '../lib/core/errors.js';
import { newId } from '../lib/core/ids.js';
import { Group, type Member, type Subscriber } from '../lib/core/subscriber.js';
import type { Id } from '../lib/core/types.js';
import type { Access } from './access.js';
import { BaseChannel } from './base-channel.js';
import { Grants } from './grants.js';
import { MemberAccess, notAllowed } from './member-access.js';
import { PortAccess } from './port-access.js';
import { PortGuard } from './port-guard.js';
import { createPort } from './port.js';
import type { InviteOptions, Port } from './types.js';

/** A channel for its members only. It holds its owner weakly, and ends when its last member has gone. */
export class PrivateChannel extends BaseChannel {
  /** The owner's object, and the functions that its handle subscribed. */
  readonly owner: Group;
  readonly #ports = new WeakMap<Member, PortAccess>();

  constructor(engine: Engine, id: Id, onTerminated: () => void, owner: object, ownerId: Id) {
    super(engine, id, 'private', onTerminated);
    const specs = handlersOn(id, owner);
    this.owner = new Group(ownerId);
    this.registry.addGroup(this.owner);
    this.registry.add({ id: ownerId, target: owner, weak: true, unique: true, specs, group: this.owner });
    this.registry.onEmpty = () => this.moveTo('terminated');
  }

  senderFor(member: Member | undefined): Access {
    return member?.guard ? this.#ports.get(member)! : new MemberAccess(this, member);
  }

  /** Acts with the rights that `proof` has here. Throws if it is not a member. */
  accessFor(proof: object): Access {
    const subscriber = this.registry.find(proof);
    if (!subscriber) throw notAllowed(this, `${describe(proof)} is not a member`, 'Ask its owner to add it.');
    return this.senderFor(subscriber.member);
  }

  invite(options: InviteOptions | undefined): Port {
    this.checkOpen();
    const grants = new Grants(options, this.engine.pool.maxPending);
    const guard = new PortGuard(this, grants, grants.id ?? newId());
    const access = new PortAccess(guard);
    this.registry.addGroup(guard.member);
    this.#ports.set(guard.member, access);
    return createPort(access, () => this.dismiss(guard.member, this.#gone(guard.member, 'has left')));
  }

  revoke(id: Id): void {
    this.checkAlive();
    const member = this.registry.get(check('id', id, anId));
    if (member?.guard) return this.dismiss(member, this.#gone(member, 'was revoked'));
    throw new InvalidSubscriberError(`Channel ${describe(this.id)} has no port ${describe(id)}. Check the id.`);
  }

  /** Ends a port, and with `reason` all that waits on it. */
  dismiss(port: Member, reason: Error): void {
    if (port.active) this.clear(reason, port);
  }

  protected oversees(subscriber: Subscriber): boolean {
    return subscriber.group === this.owner;
  }

  #gone({ id }: Member, how: string): Error {
    return new PermissionError(`Port ${describe(id)} on channel ${describe(this.id)} ${how}.`);
  }
}
