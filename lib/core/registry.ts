import type { Binding } from './binding.js';
import type { Census } from './census.js';
import { describe } from './checks.js';
import type { Terms } from './delivery.js';
import { AlreadyExistsError } from './errors.js';
import type { HandlerSpec, Method } from './handler.js';
import type { Kind } from './kind.js';
import { Routes, selectBindings, type Route } from './routes.js';
import { Group, Subscriber, subscribersOf, type Member } from './subscriber.js';
import type { Id } from './types.js';

/** All that it takes to put a subscriber on a channel. */
export interface Entry {
  readonly id: Id;
  /** What the subscription lasts as long as, and `this` of its handlers. */
  readonly target: object;
  readonly weak: boolean;
  /** Whether the target is the subscriber itself, which can be on a channel only once. */
  readonly unique: boolean;
  readonly specs: readonly HandlerSpec[];
  readonly group?: Group;
}

/** Who is on one channel. Adding, removing and finding one subscriber take constant time. */
export class Registry {
  readonly routes = new Routes();
  /** Called when the last member has gone. */
  onEmpty: (() => void) | undefined = undefined;
  /** Wraps each handler as it is pinned, so observers cost a channel that has none nothing. */
  wrap: ((method: Method, binding: Binding) => Method) | undefined = undefined;
  /** When the last two turns began in which it called a weak subscriber. */
  usedAt = -1;
  usedBefore = -1;
  readonly #byId = new Map<Id, Member>();
  readonly #byObject = new WeakMap<object, Subscriber>();
  #sweepAt = 0;

  constructor(
    readonly channelId: Id,
    readonly census: Census,
  ) {}

  /** The live member with this id. */
  get(id: Id): Member | undefined {
    const member = this.#byId.get(id);
    return member?.active ? member : undefined;
  }

  /** The subscriber that was added as this object. */
  find(object: object): Subscriber | undefined {
    return this.#byObject.get(object);
  }

  /** The live members. */
  members(): Member[] {
    return [...this.#byId.values()].filter(({ active }) => active);
  }

  /** The live subscribers. */
  subscribers(): Subscriber[] {
    return [...this.#byId.values()].flatMap((member) => [...subscribersOf(member)]).filter(({ active }) => active);
  }

  /** Throws if `entry` cannot be added. */
  checkFree({ id, target, unique, group }: Entry): void {
    if (unique && this.#byObject.has(target)) throw this.#taken('This object');
    if (!group) this.#checkId(id);
  }

  add(entry: Entry): Subscriber {
    if (!this.census.finalizer) this.#sweep();
    this.checkFree(entry);
    const { id, target, weak, unique, specs, group } = entry;
    const subscriber = new Subscriber(this, id, group, target, weak, specs);
    if (group) group.subscribers.add(subscriber);
    else this.#byId.set(id, subscriber);
    if (unique) this.#byObject.set(target, subscriber);
    if (weak) {
      this.census.finalizer?.register(target, subscriber, subscriber);
      this.census.added(this);
    }
    for (let binding = subscriber.first; binding; binding = binding.next) this.routes.add(binding);
    return subscriber;
  }

  /** Hands the place of `old` to `entry`. The channel, and the group, do not count as empty in between. */
  replace(old: Subscriber, entry: Entry): Subscriber {
    const { onEmpty } = this;
    this.onEmpty = undefined;
    if (!entry.group) old.end();
    const subscriber = this.add(entry);
    old.end();
    this.onEmpty = onEmpty;
    return subscriber;
  }

  addGroup(group: Group): void {
    this.#checkId(group.id);
    this.#byId.set(group.id, group);
  }

  remove(member: Member): void {
    if (member instanceof Subscriber) return member.end();
    if (!member.active) return;
    member.active = false;
    for (const subscriber of member.subscribers) subscriber.end();
    this.#release(member.id);
  }

  clear(): void {
    this.onEmpty = undefined;
    for (const member of this.#byId.values()) this.remove(member);
  }

  /** Drops the records of a subscriber that has ended. Only `Subscriber.end` calls it. */
  forget(subscriber: Subscriber, target: object | undefined): void {
    for (let binding = subscriber.first; binding; binding = binding.next) this.routes.delete(binding);
    if (subscriber.weak) {
      this.census.finalizer?.unregister(subscriber);
      this.census.removed();
    }
    if (target && this.#byObject.get(target) === subscriber) this.#byObject.delete(target);
    const { group } = subscriber;
    if (!group) return this.#release(subscriber.id);
    group.subscribers.delete(subscriber);
    // A port stays a member with nothing subscribed: it can still send.
    if (group.subscribers.size === 0 && !group.guard) this.remove(group);
  }

  wrapMethods(wrap: Registry['wrap']): void {
    this.wrap = wrap;
    for (const subscriber of this.subscribers())
      for (const binding of subscriber.bindings()) binding.method = undefined;
  }

  /** The route of one message. With `to`, its cost goes by the number of targets. */
  route(kind: Kind, { to, except, only }: Terms): Route {
    if (only) return { kind, bindings: selectBindings(only.bindings(), kind) };
    const route = to ? this.#routeTo(kind, to) : this.routes.find(kind.prototype, kind.name);
    if (!except) return route;
    const passedOver = new Set(except);
    return { kind, bindings: route.bindings.filter(({ subscriber }) => !passedOver.has(subscriber.id)) };
  }

  #routeTo(kind: Kind, ids: readonly Id[]): Route {
    const candidates: Binding[] = [];
    for (const id of ids) {
      const member = this.#byId.get(id);
      if (!member) continue;
      for (const subscriber of subscribersOf(member)) {
        for (let binding = subscriber.first; binding; binding = binding.next) candidates.push(binding);
      }
    }
    return { kind, bindings: selectBindings(candidates, kind) };
  }

  #release(id: Id): void {
    this.#byId.delete(id);
    if (this.#byId.size === 0) this.onEmpty?.();
  }

  #checkId(id: Id): void {
    if (this.get(id)) throw this.#taken(`The id ${describe(id)}`);
  }

  #taken(what: string): Error {
    return new AlreadyExistsError(`${what} is on channel ${describe(this.channelId)} already. Remove it first.`);
  }

  /** Stands in for a missing `FinalizationRegistry`: drops the collected each time the channel has doubled. */
  #sweep(): void {
    if (this.#byId.size >= this.#sweepAt) this.#sweepAt = 2 * this.subscribers().length + 16;
  }
}
