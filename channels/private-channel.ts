import { describe } from '../lib/core/base/checks.js';
import type { Id } from '../lib/core/base/types.js';
import type { Engine } from '../lib/core/channel/engine.js';
import type { CreateChannelOptions } from '../lib/core/channel/types.js';
import { handlersOn } from '../lib/core/subscribers/declarations.js';
import { Group, type Member, type Subscriber } from '../lib/core/subscribers/subscriber.js';
import type { Access } from './access.js';
import { BaseChannel } from './base-channel.js';
import { MemberAccess, notAllowed } from './member-access.js';

/** A channel for its members only. It holds its owner weakly, and ends when its last member has gone. */
export class PrivateChannel extends BaseChannel {
  /** The owner's object, and the functions that its handle subscribed. */
  readonly owner: Group;
  /** The owner's object alone. No other subscriber of its group proves ownership. */
  readonly ownerObject: Subscriber;
  /** The members that have fewer rights than the others. */
  readonly #restricted = new WeakMap<Member, Access>();

  constructor(
    engine: Engine,
    id: Id,
    onTerminated: () => void,
    owner: object,
    ownerId: Id,
    options: CreateChannelOptions,
  ) {
    super(engine, id, 'private', onTerminated, options);
    const specs = handlersOn(id, owner);
    this.owner = new Group(ownerId);
    this.registry.addGroup(this.owner);
    this.ownerObject = this.registry.add({
      id: ownerId,
      target: owner,
      weak: true,
      unique: true,
      specs,
      group: this.owner,
    });
    engine.noteAdded(this.ownerObject, id);
    this.registry.onEmpty = () => this.moveTo('terminated');
  }

  senderFor(member: Member | undefined): Access {
    return member?.policy ? this.#restricted.get(member)! : new MemberAccess(this, member);
  }

  /** Acts with the rights that `proof` has here. Throws if it is not a member. */
  accessFor(proof: object): Access {
    const subscriber = this.registry.find(proof);
    if (!subscriber) throw notAllowed(this, `${describe(proof)} is not a member`, 'Ask its owner to add it.');
    // The successor of one of the owner's functions goes by the owner's id, and is a member like any other.
    const isSuccessor = subscriber.group === this.owner && subscriber !== this.ownerObject;
    return this.senderFor(isSuccessor ? subscriber : subscriber.member);
  }

  /** Admits a member that has a policy, and that always acts through `access`. */
  addRestricted(member: Group, access: Access): void {
    this.registry.addGroup(member);
    this.#restricted.set(member, access);
  }

  /** Removes such a member, and ends with `reason` all that waits on it. */
  dismiss(member: Member, reason: Error): void {
    if (member.active) this.clear(reason, member);
  }

  protected receivesSystemMessages(subscriber: Subscriber): boolean {
    return subscriber.group === this.owner;
  }
}
