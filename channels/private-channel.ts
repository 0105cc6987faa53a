import { describe } from '../lib/core/checks.js';
import { handlersOn } from '../lib/core/declarations.js';
import type { Engine } from '../lib/core/engine.js';
import { Group, type Member, type Subscriber } from '../lib/core/subscriber.js';
import type { Id } from '../lib/core/types.js';
import type { Access } from './access.js';
import { BaseChannel } from './base-channel.js';
import { MemberAccess, notAllowed } from './member-access.js';

/** A channel for its members only. It holds its owner weakly, and ends when its last member has gone. */
export class PrivateChannel extends BaseChannel {
  /** The owner's object, and the functions that its handle subscribed. */
  readonly owner: Group;

  constructor(engine: Engine, id: Id, onTerminated: () => void, owner: object, ownerId: Id) {
    super(engine, id, 'private', onTerminated);
    const specs = handlersOn(id, owner);
    this.owner = new Group(ownerId);
    this.registry.addGroup(this.owner);
    this.registry.add({ id: ownerId, target: owner, weak: true, unique: true, specs, group: this.owner });
    this.registry.onEmpty = () => this.moveTo('terminated');
  }

  senderFor(member: Member | undefined): Access {
    return new MemberAccess(this, member);
  }

  /** Acts with the rights that `proof` has here. Throws if it is not a member. */
  accessFor(proof: object): Access {
    const subscriber = this.registry.find(proof);
    if (!subscriber) throw notAllowed(this, `${describe(proof)} is not a member`, 'Ask its owner to add it.');
    return this.senderFor(subscriber.member);
  }

  protected oversees(subscriber: Subscriber): boolean {
    return subscriber.group === this.owner;
  }
}
