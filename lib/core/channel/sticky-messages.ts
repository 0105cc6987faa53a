import { describe } from '../base/checks.js';
import { startTimer } from '../base/clock.js';
import { LimitError } from '../base/errors.js';
import type { Id } from '../base/types.js';
import type { Delivery, DeliveryChannel } from '../delivery/delivery.js';
import { policyOf } from '../delivery/member-policy.js';
import { ownPrototypeFor, type TypeKey } from '../message/routing-key.js';
import { StickyExpired } from '../message/system-messages.js';
import type { Binding } from '../subscribers/binding.js';
import { selectBindings } from '../subscribers/routing/routes.js';
import type { Member, Subscriber } from '../subscribers/subscriber.js';
import { SavedDelivery } from './saved-delivery.js';
import { StickyIndex, type Indexed } from './sticky-index.js';

const MAX_STICKY = 10_000;

interface Entry extends Indexed {
  readonly key: string;
  readonly saved: SavedDelivery;
  readonly expiresAt: number;
  /** With a `ttl`: the original delivery, until somebody else has got the message. */
  unseen?: Delivery;
  stopTimer?: () => void;
}

const classNumbers = new WeakMap<object, number>();
let classesSeen = 0;

/** A message replaces the one with the same types and targets. A member with a quota replaces only its own. */
function keyOf({ route: { key }, options, sender }: Delivery): string {
  const prototype = ownPrototypeFor(key.prototype);
  if (!classNumbers.has(prototype)) classNumbers.set(prototype, classesSeen++);
  const targets = options.to && [...new Set(options.to)].sort();
  return JSON.stringify([classNumbers.get(prototype), key.name, targets, policyOf(sender).maxSticky && sender!.id]);
}

/** The sticky messages of one channel, oldest first. */
export class StickyMessages {
  /** Are called after each change. */
  readonly watchers = new Set<() => void>();
  readonly #entries = new Map<string, Entry>();
  readonly #index = new StickyIndex<Entry>();
  #kept = 0;

  constructor(readonly channel: DeliveryChannel) {}

  get size(): number {
    return this.#entries.size;
  }

  /** Throws, and changes nothing, if there is no room. */
  keep(delivery: Delivery, ttl = Infinity): void {
    const key = keyOf(delivery);
    const replaced = this.#entries.get(key);
    if (!replaced) this.#checkRoom(delivery.sender);
    else this.#remove(replaced);
    const entry: Entry = {
      key,
      order: this.#kept++,
      saved: new SavedDelivery(delivery, []),
      expiresAt: Date.now() + ttl,
    };
    this.#entries.set(key, entry);
    this.#index.update('add', entry);
    if (ttl < Infinity) this.#startTimer(entry, delivery, ttl);
    this.#changed();
  }

  /** The latest message of these types that the member `id` would get. */
  get(types: readonly TypeKey[], id: Id | undefined, take: boolean): unknown {
    const entry = this.#unexpired(this.#index.ofTypesFor(types, id)).at(-1);
    if (!entry) return undefined;
    entry.unseen = undefined;
    if (take) this.#drop(entry);
    return entry.saved.delivery.message;
  }

  /** Drops those of these types, or all. */
  clear(types?: readonly TypeKey[]): void {
    for (const entry of types ? this.#unexpired(this.#index.ofTypes(types)) : this.#entries.values()) this.#drop(entry);
  }

  clearSentBy(sender: Member): void {
    for (const entry of this.#index.sentBy(sender)) this.#drop(entry);
  }

  /** The replays for a new subscriber's sticky handlers, made one by one as they are asked for. */
  *replaysFor(subscriber: Subscriber): Iterable<[SavedDelivery, Binding[]]> {
    const sticky = subscriber.bindings().filter(({ spec }) => spec.options.sticky);
    if (sticky.length === 0) return;
    const types = sticky.flatMap(({ spec }) => spec.types);
    for (const entry of this.#unexpired(this.#index.ofTypesFor(types, subscriber.knownId))) {
      // One that an earlier replay has replaced is skipped: its successor came live.
      if (this.#entries.get(entry.key) !== entry || !subscriber.active) continue;
      const bindings = selectBindings(sticky, entry.saved.delivery.route.key);
      if (bindings.length === 0) continue;
      entry.unseen = undefined;
      yield [entry.saved, bindings];
    }
  }

  #unexpired(entries: readonly Entry[]): Entry[] {
    const time = Date.now();
    return entries.filter((entry) => entry.expiresAt > time || this.#expire(entry));
  }

  #checkRoom(sender: Member | undefined): void {
    const { maxSticky } = policyOf(sender);
    const isOverQuota = maxSticky && this.#index.sentBy(sender).size >= maxSticky;
    if (this.size < MAX_STICKY && !isOverQuota) return;
    throw new LimitError(
      `Channel ${describe(this.channel.id)} retains at most ${isOverQuota ? `${maxSticky} messages from one port` : `${MAX_STICKY} messages`}. ` +
        'Clear some, or give them a ttl.',
    );
  }

  #startTimer(entry: Entry, delivery: Delivery, ttl: number): void {
    const { waits, pool } = this.channel.engine;
    entry.unseen = delivery;
    // A center that is shut down has no timers: its messages expire when they are next looked at.
    if (pool.state !== 'open') return;
    const cancel = startTimer(ttl, () => this.#expire(entry), false);
    const wait = waits.add({ endsAt: 'shutdownStart', end: cancel });
    entry.stopTimer = () => (cancel(), wait.untrack());
  }

  #expire(entry: Entry): void {
    if (this.#entries.get(entry.key) !== entry) return;
    this.#drop(entry);
    const { delivery } = entry.saved;
    if (entry.unseen?.hasReachedAnybody === false && !delivery.isCausedBySystemMessage) {
      this.channel.announce(new StickyExpired(delivery.message), delivery);
    }
  }

  #drop(entry: Entry): void {
    this.#remove(entry);
    this.#changed();
  }

  /** A handler of `StickyExpired` may have replaced it since it was found. */
  #remove(entry: Entry): void {
    if (this.#entries.get(entry.key) !== entry) return;
    entry.stopTimer?.();
    this.#entries.delete(entry.key);
    this.#index.update('delete', entry);
  }

  #changed(): void {
    for (const watcher of this.watchers) watcher();
  }
}
