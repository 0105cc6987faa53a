import { describe } from '../base/checks.js';
import { AlreadyExistsError } from '../base/errors.js';
import type { Id } from '../base/types.js';
import type { RoutingKey } from '../message/routing-key.js';
import type { Binding } from './binding.js';
import type { HandlerSpec } from './handler-spec.js';
import { Routes, selectBindings, type Route } from './routes.js';
import { Subscriber, subscribersOf, type Group, type Member, type SubscriberHost } from './subscriber.js';
import { ChannelActivity, type WeakSubscriberTracker } from './weak-subscriber-tracker.js';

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

/** Whom a message is for, among those who take its type. */
export interface Targets {
  readonly to?: readonly Id[];
  readonly except?: readonly Id[];
  /** The one subscriber that it is for. */
  readonly only?: Subscriber;
}

/** Who is on one channel. Adding, removing and finding one subscriber take constant time. */
export class Registry implements SubscriberHost {
  readonly routes = new Routes();
  /** Called when the last member has gone. */
  onEmpty: (() => void) | undefined = undefined;
  wrapMethod: SubscriberHost['wrapMethod'] = undefined;
  readonly activity = new ChannelActivity();
  readonly #byId = new Map<Id, Member>();
  readonly #byObject = new WeakMap<object, Subscriber>();
  #sweepAt = 0;

  constructor(
    readonly channelId: Id,
    readonly tracker: WeakSubscriberTracker,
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
    if (!this.tracker.finalizer) this.#sweep();
    this.checkFree(entry);
    const { id, target, weak, unique, specs, group } = entry;
    const subscriber = new Subscriber(this, id, group, target, weak, specs);
    if (group) group.subscribers.add(subscriber);
    else this.#byId.set(id, subscriber);
    if (unique) this.#byObject.set(target, subscriber);
    if (weak) {
      this.tracker.finalizer?.register(target, subscriber, subscriber);
      this.tracker.added(this.channelId, this.activity);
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

  removeBinding(binding: Binding): void {
    this.routes.delete(binding);
  }

  forget(subscriber: Subscriber, target: object | undefined): void {
    for (let binding = subscriber.first; binding; binding = binding.next) this.routes.delete(binding);
    if (subscriber.weak) {
      this.tracker.finalizer?.unregister(subscriber);
      this.tracker.removed();
    }
    if (target && this.#byObject.get(target) === subscriber) this.#byObject.delete(target);
    const { group } = subscriber;
    if (!group) return this.#release(subscriber.id);
    group.subscribers.delete(subscriber);
    if (group.subscribers.size === 0 && !group.policy) this.remove(group);
  }

  wrapMethods(wrapMethod: SubscriberHost['wrapMethod']): void {
    this.wrapMethod = wrapMethod;
    for (const subscriber of this.subscribers()) for (const binding of subscriber.bindings()) binding.forget();
  }

  /** The route of one message. With `to`, its cost goes by the number of targets. */
  route(key: RoutingKey, { to, except, only }: Targets): Route {
    if (only) return { key, bindings: selectBindings(only.bindings(), key) };
    const route = to ? this.#routeTo(key, to) : this.routes.find(key.prototype, key.name);
    if (!except) return route;
    const skipped = new Set(except);
    return { key, bindings: route.bindings.filter(({ subscriber }) => !skipped.has(subscriber.id)) };
  }

  #routeTo(key: RoutingKey, ids: readonly Id[]): Route {
    const candidates: Binding[] = [];
    for (const id of ids) {
      const member = this.#byId.get(id);
      if (!member) continue;
      for (const subscriber of subscribersOf(member)) {
        for (let binding = subscriber.first; binding; binding = binding.next) candidates.push(binding);
      }
    }
    return { key, bindings: selectBindings(candidates, key) };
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
