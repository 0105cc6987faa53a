import { newId } from '../base/ids.js';
import type { Id } from '../base/types.js';
import type { RoutingKey } from '../message/routing-key.js';
import { Binding, sortBindings } from './binding.js';
import type { EndListeners } from './end-listeners.js';
import { FUNCTION, type HandlerSpec, type Method } from './handler-spec.js';
import type { Dependent, ObjectRecord } from './object-records.js';
import type { ChannelActivity } from './weak-subscriber-tracker.js';

/** Who an id on a channel stands for: one subscriber, or a group of them. */
export type Member = Subscriber | Group;

/** The limits of a member that does not have all rights. The folders below this one add what concerns them. */
export interface ReceivePolicy {
  /** Whether messages with this key may reach it. */
  receives(key: RoutingKey): boolean;
}

/** Subscribers that share one id and one set of rights, such as a private channel's owner and its functions. */
export class Group {
  readonly subscribers = new Set<Subscriber>();
  active = true;
  /** Its neighbours among the members of its channel. */
  older: Member | undefined = undefined;
  newer: Member | undefined = undefined;

  /** A group with a policy stays a member with nothing subscribed. */
  constructor(
    readonly id: Id,
    readonly policy?: ReceivePolicy,
  ) {}

  get knownId(): Id {
    return this.id;
  }
}

/** What few subscribers need. The subscribers that one pattern put on many channels share one. */
export interface Control {
  /** Whether `intercept` may be set at any time. */
  mayIntercept?: boolean;
  /** Set while it is paused. It gets each call first, and returns true if it has taken it. */
  intercept?: ((binding: Binding, delivery: never) => boolean) | undefined;
  /** The identities of the `once` handlers that have had their message. */
  spent?: readonly unknown[];
  /** Set for `waitFor` and `messages`, whose calls return before anything is done with the message. */
  onlyWatches?: boolean;
  /** The subscriber whose end is the end of the subscription. */
  readonly lead: Subscriber;
}

/** The registry, as its subscribers see it. */
export interface SubscriberHost {
  readonly activity: ChannelActivity;
  /** Wraps each handler as it is resolved, so observers cost a channel that has none nothing. */
  readonly wrapMethod: ((method: Method, binding: Binding) => Method) | undefined;
  /** Kept here, since few subscribers have any. */
  readonly endListeners: EndListeners<Subscriber>;
  /** Takes one handler off its routes. */
  removeBinding(binding: Binding): void;
  unpinRoutesOf(binding: Binding): void;
  /** Makes a subscriber addressable by the id that it has just got. */
  registerId(subscriber: Subscriber): void;
  /** Drops the records of a subscriber that has ended. */
  forget(subscriber: Subscriber, wasWeak: boolean): void;
}

/** All that it takes to put a subscriber on a channel. */
export interface Entry {
  /** With none, an id is made when it is first read: until then nobody can address the subscriber. */
  readonly id: Id | undefined;
  /** What the subscription lasts as long as, and `this` of its handlers. */
  readonly target: object;
  readonly weak: boolean;
  /** Whether the target is the subscriber itself, which can be on a channel only once. */
  readonly unique: boolean;
  readonly specs: readonly HandlerSpec[];
  readonly group?: Group;
}

/** An object or function on one channel, and how it is held. */
export class Subscriber implements Dependent {
  /** The first of its handlers, which form a linked list: an array would cost 50 bytes more. */
  readonly first: Binding | undefined = undefined;
  readonly group: Group | undefined;
  readonly unique: boolean;
  /** Its id, if it has one yet. Compare ids with this, since reading `id` makes one. */
  knownId: Id | undefined = undefined;
  control: Control | undefined = undefined;
  /** Its neighbours among the members of its channel. */
  older: Member | undefined = undefined;
  newer: Member | undefined = undefined;
  /** The target, or its record if it is held weakly. `undefined` once it has ended. */
  #held: object | undefined;

  /** Only a function that is held strongly has no record. */
  constructor(
    readonly host: SubscriberHost,
    { target, weak, unique, specs, group }: Entry,
    readonly record: ObjectRecord | undefined,
  ) {
    this.group = group;
    this.unique = unique;
    this.#held = weak ? record : target;
    let last: Binding | undefined;
    for (const spec of specs) {
      const binding = new Binding(this, spec);
      if (last) last.next = binding;
      else this.first = binding;
      last = binding;
    }
  }

  get id(): Id {
    if (this.knownId === undefined) this.assignId(this.unique ? this.record!.id : newId());
    return this.knownId!;
  }

  /** Valid until it ends. */
  get weak(): boolean {
    return this.#held === this.record;
  }

  get member(): Member {
    return this.group ?? this;
  }

  /** The policy of its group. */
  get policy(): ReceivePolicy | undefined {
    return this.group?.policy;
  }

  /** Whether its policy or its control has a say in its calls. */
  get isRestricted(): boolean {
    return this.policy !== undefined || this.control?.mayIntercept === true;
  }

  get active(): boolean {
    return this.target() !== undefined;
  }

  /** The object, or `undefined` when it has left or was collected. One that was collected is removed here. */
  target(): object | undefined {
    const held = this.#held;
    if (held === undefined || !this.weak) return held;
    const target = this.record!.deref();
    if (target === undefined) this.end();
    return target;
  }

  assignId(id: Id): void {
    if (this.knownId !== undefined) return;
    this.knownId = id;
    if (this.#held !== undefined) this.host.registerId(this);
  }

  bindings(): Binding[] {
    const bindings: Binding[] = [];
    for (let binding = this.first; binding; binding = binding.next) bindings.push(binding);
    return bindings;
  }

  /** Those of its handlers that take `key`, in order. */
  bindingsFor(key: RoutingKey): Binding[] {
    // The array is made with its first item, since a `push` on an empty one makes room for 17.
    let takers: Binding[] | undefined;
    for (let binding = this.first; binding !== undefined; binding = binding.next) {
      if (!binding.takes(key)) continue;
      if (takers === undefined) takers = [binding];
      else takers.push(binding);
    }
    return takers?.length === 1 ? takers : sortBindings(takers ?? []);
  }

  /** Takes its handlers off the plain path, so that its control has a say. */
  takeControl(shared?: Control): Control {
    for (let binding = this.first; binding; binding = binding.next) binding.recheck();
    const control = (this.control ??= shared ?? { lead: this });
    control.mayIntercept = true;
    return control;
  }

  /** Uses up a `once` handler. Returns false if that has happened before. */
  spend(binding: Binding): boolean {
    const { identity } = binding.spec;
    const control = (this.control ??= { lead: this, spent: undefined });
    this.host.removeBinding(binding);
    if (control.spent?.includes(identity)) return false;
    control.spent = control.spent ? [...control.spent, identity] : [identity];
    return true;
  }

  /** A function's subscription ends with its one call. An object stays, until it is removed. */
  endIfSpent(): void {
    if (this.control?.spent?.includes(FUNCTION)) this.control.lead.end();
  }

  /** Calls `listener` when it ends, for whatever cause. The listener must not refer to the target. Returns the function that removes it. */
  onEnd(listener: () => void): () => void {
    const { endListeners } = this.host;
    if (this.#held !== undefined) endListeners.add(this, listener);
    return () => endListeners.delete(this, listener);
  }

  /** Takes it off its channel. Routes that still list it will skip it. */
  end(): void {
    if (this.#held === undefined) return;
    const { weak } = this;
    this.#held = undefined;
    for (let binding = this.first; binding; binding = binding.next) binding.unpin();
    this.host.forget(this, weak);
    this.host.endListeners.callAll(this);
  }
}

/** The subscribers behind one id. */
export function subscribersOf(member: Member): Iterable<Subscriber> {
  return member instanceof Group ? member.subscribers : [member];
}
