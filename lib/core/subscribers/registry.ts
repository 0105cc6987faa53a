import { describe } from '../base/checks.js';
import { AlreadyExistsError } from '../base/errors.js';
import { IdMap } from '../base/collections/id-map.js';
import { LinkedList } from '../base/collections/linked-list.js';
import type { Id } from '../base/types.js';
import type { RoutingKey } from '../message/routing-key.js';
import { sortBindings, type Binding } from './binding.js';
import { EndListeners } from './end-listeners.js';
import type { ObjectRecord, ObjectRecords } from './object-records.js';
import { Routes, type Route } from './routing/routes.js';
import { Subscriber, subscribersOf, type Entry, type Group, type Member, type SubscriberHost } from './subscriber.js';
import { stableProxyOf } from './vue-proxies.js';
import { ChannelActivity, type WeakSubscriberTracker } from './weak-subscriber-tracker.js';

/** Whom a message is for, among those who take its type. */
export interface Targets {
  readonly to?: readonly Id[];
  readonly except?: readonly Id[];
  /** The one subscriber that it is for. */
  readonly only?: Subscriber;
}

/** What the registries of one center share. */
export interface RegistryEngine {
  readonly objects: ObjectRecords;
  readonly weakSubscribers: WeakSubscriberTracker;
}

/** Who is on one channel. Adding, removing and finding one subscriber take constant time. */
export class Registry implements SubscriberHost {
  readonly routes = new Routes();
  /** Called when the last member has gone. */
  onEmpty: (() => void) | undefined = undefined;
  wrapMethod: SubscriberHost['wrapMethod'] = undefined;
  readonly activity = new ChannelActivity();
  readonly endListeners = new EndListeners<Subscriber>();
  readonly #members = new LinkedList<Member>();
  /** The members that have an id yet. */
  readonly #byId = new IdMap<Member>();
  #sweepAt = 0;

  constructor(
    readonly channelId: Id,
    readonly engine: RegistryEngine,
  ) {}

  /** How many members it has, with those that are collected and not yet removed. */
  get size(): number {
    return this.#members.size;
  }

  /** The live member with this id. */
  get(id: Id): Member | undefined {
    const member = this.#byId.get(id);
    return member?.active ? member : undefined;
  }

  /** The subscriber that was added as this object. */
  find(object: object): Subscriber | undefined {
    return this.engine.objects.find(stableProxyOf(object))?.subscriberIn(this) as Subscriber | undefined;
  }

  /** The live members. */
  members(): Member[] {
    return this.listedMembers().filter(({ active }) => active);
  }

  /** The members, with those that are collected and not yet removed. It reads no `WeakRef`, so it keeps none alive. */
  listedMembers(): Member[] {
    return this.#members.toArray();
  }

  /** Whether one of the listed members has this id. */
  listsId(id: Id): boolean {
    return this.#byId.get(id) !== undefined;
  }

  /** The live subscribers. */
  subscribers(): Subscriber[] {
    const all = this.listedMembers().flatMap((member) => [...subscribersOf(member)]);
    return all.filter(({ active }) => active);
  }

  /** Throws if `entry` cannot be added. Returns the id that it would have, if it has one yet. */
  checkFree({ id, unique, group }: Entry, record: ObjectRecord | undefined): Id | undefined {
    if (unique && record!.subscriberIn(this)) throw this.#taken('This object');
    const knownId = id ?? (unique ? record!.knownId : undefined);
    if (!group && knownId !== undefined) this.#checkId(knownId);
    return knownId;
  }

  add(entry: Entry): Subscriber {
    const { objects, weakSubscribers } = this.engine;
    const { target, weak, unique, group } = entry;
    if (!objects.finalizer) this.#sweep();
    const record = weak || unique ? objects.findOrCreate(target) : undefined;
    const id = this.checkFree(entry, record);
    const subscriber = new Subscriber(this, entry, record);
    if (group) group.subscribers.add(subscriber);
    else this.#members.add(subscriber);
    if (id !== undefined) subscriber.assignId(id);
    record?.add(subscriber);
    if (weak) weakSubscribers.added(this.channelId, this.activity);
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
    this.#members.add(group);
    this.#byId.add(group.id, group);
  }

  registerId(subscriber: Subscriber): void {
    if (!subscriber.group) this.#byId.add(subscriber.id, subscriber);
  }

  remove(member: Member): void {
    if (member instanceof Subscriber) return member.end();
    if (!member.active) return;
    member.active = false;
    for (const subscriber of member.subscribers) subscriber.end();
    this.#release(member);
  }

  clear(): void {
    this.onEmpty = undefined;
    for (const member of this.listedMembers()) this.remove(member);
  }

  removeBinding(binding: Binding): void {
    this.routes.delete(binding);
  }

  unpinRoutesOf(binding: Binding): void {
    this.routes.unpin(binding);
  }

  forget(subscriber: Subscriber, wasWeak: boolean): void {
    for (let binding = subscriber.first; binding; binding = binding.next) this.routes.delete(binding);
    if (wasWeak) this.engine.weakSubscribers.removed();
    const { group, record } = subscriber;
    record?.delete(subscriber);
    if (!group) return this.#release(subscriber);
    group.subscribers.delete(subscriber);
    if (group.subscribers.size === 0 && !group.policy) this.remove(group);
  }

  wrapMethods(wrapMethod: SubscriberHost['wrapMethod']): void {
    this.wrapMethod = wrapMethod;
    for (const subscriber of this.subscribers()) for (const binding of subscriber.bindings()) binding.recheck();
  }

  /** The route of one message. */
  route(key: RoutingKey, { to, except, only }: Targets): Route {
    if (only) return { key, bindings: only.bindingsFor(key) };
    const bindings = to ? this.#bindingsOfAll(to, key) : this.routes.find(key.prototype, key.name).use();
    if (!except) return { key, bindings };
    const skipped = new Set<Id | undefined>(except);
    return { key, bindings: bindings.filter(({ subscriber }) => !skipped.has(subscriber.knownId)) };
  }

  /** The handlers of one member that take `key`, in order. */
  bindingsOf(id: Id, key: RoutingKey): readonly Binding[] {
    const member = this.#byId.get(id);
    if (member === undefined) return [];
    if (member instanceof Subscriber) return member.bindingsFor(key);
    return sortBindings([...member.subscribers].flatMap((subscriber) => subscriber.bindingsFor(key)));
  }

  #bindingsOfAll(ids: readonly Id[], key: RoutingKey): readonly Binding[] {
    const all: Binding[] = [];
    for (const id of ids) for (const binding of this.bindingsOf(id, key)) all.push(binding);
    return sortBindings(all);
  }

  #release(member: Member): void {
    if (member.knownId !== undefined) this.#byId.delete(member.knownId);
    this.#members.delete(member);
    if (this.#members.size === 0) this.onEmpty?.();
  }

  #checkId(id: Id): void {
    if (this.get(id)) throw this.#taken(`The id ${describe(id)}`);
  }

  #taken(what: string): Error {
    return new AlreadyExistsError(`${what} is on channel ${describe(this.channelId)} already. Remove it first.`);
  }

  /** Stands in for a missing `FinalizationRegistry`: drops the collected each time the channel has doubled. */
  #sweep(): void {
    if (this.#members.size >= this.#sweepAt) this.#sweepAt = 2 * this.subscribers().length + 16;
  }
}
