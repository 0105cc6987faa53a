import type { ChannelCore } from './channel-core.js';
import { describe } from './checks.js';
import type { Delivery } from './delivery.js';
import { LimitError } from './errors.js';
import { covers, type TypeKey } from './kind.js';
import { startTimer } from './platform.js';
import { selectBindings } from './routes.js';
import type { Member, Subscriber } from './subscriber.js';
import { StickyExpired } from './system-messages.js';
import type { Id } from './types.js';

const MAX_RETAINED = 10_000;
const MAX_PER_PORT = 100;

interface Entry {
  readonly key: string;
  /** A copy with no recipients, from which replays are made. */
  readonly saved: Delivery;
  readonly expiresAt: number;
  /** With a `ttl`: the original delivery, until somebody else has got the message. */
  unseen?: Delivery;
  stopTimer?: () => void;
}

const classNumbers = new WeakMap<object, number>();
let classesSeen = 0;

/** A message replaces the one of the same kind and the same targets. A port replaces only its own. */
function keyOf({ route: { kind }, terms, sender }: Delivery): string {
  if (!classNumbers.has(kind.prototype)) classNumbers.set(kind.prototype, classesSeen++);
  const targets = terms.to && [...new Set(terms.to)].sort();
  return JSON.stringify([classNumbers.get(kind.prototype), kind.name, targets, sender?.guard && sender.id]);
}

function isFor({ saved: { terms } }: Entry, id: Id | undefined): boolean {
  return (terms.to?.includes(id!) ?? true) && !terms.except?.includes(id!);
}

/** The retained messages of one channel, oldest first. */
export class Retained {
  /** Are called after each change. */
  readonly watchers = new Set<() => void>();
  readonly #entries = new Map<string, Entry>();

  constructor(readonly channel: ChannelCore) {}

  get size(): number {
    return this.#entries.size;
  }

  /** Throws, and changes nothing, if there is no room. */
  keep(delivery: Delivery, ttl = Infinity): void {
    const key = keyOf(delivery);
    const replaced = this.#entries.get(key);
    if (!replaced) this.#checkRoom(delivery.sender);
    replaced?.stopTimer?.();
    this.#entries.delete(key);
    const entry: Entry = { key, saved: delivery.copy([]), expiresAt: Date.now() + ttl };
    entry.saved.within = undefined;
    this.#entries.set(key, entry);
    if (ttl < Infinity) this.#startTimer(entry, delivery, ttl);
    this.#changed();
  }

  /** The latest message of these types that the member `id` would get. */
  get(types: readonly TypeKey[], id: Id | undefined, take: boolean): unknown {
    const entry = this.#select(types).findLast((candidate) => isFor(candidate, id));
    if (!entry) return undefined;
    entry.unseen = undefined;
    if (take) this.#drop(entry);
    return entry.saved.message;
  }

  clear(types?: readonly TypeKey[], sender?: Member): void {
    for (const entry of types ? this.#select(types) : this.#entries.values()) {
      if (!sender || entry.saved.sender === sender) this.#drop(entry);
    }
  }

  /** The replays for a new subscriber's sticky handlers, made one by one as they are asked for. */
  *replaysFor(subscriber: Subscriber): Iterable<Delivery> {
    const sticky = subscriber.bindings().filter(({ spec }) => spec.options.sticky);
    if (sticky.length === 0) return;
    for (const entry of this.#select()) {
      // One that an earlier replay has replaced is passed over: its successor came live.
      if (this.#entries.get(entry.key) !== entry || !isFor(entry, subscriber.id) || !subscriber.active) continue;
      const bindings = selectBindings(sticky, entry.saved.route.kind);
      if (bindings.length === 0) continue;
      entry.unseen = undefined;
      yield entry.saved.copy(bindings);
    }
  }

  #select(types?: readonly TypeKey[]): Entry[] {
    const time = Date.now();
    return [...this.#entries.values()].filter((entry) => {
      if (entry.expiresAt <= time) return this.#expire(entry);
      return types?.some((type) => covers(type, entry.saved.route.kind)) ?? true;
    });
  }

  #checkRoom(sender: Member | undefined): void {
    const sent = sender?.guard && [...this.#entries.values()].filter(({ saved }) => saved.sender === sender).length;
    if (this.size < MAX_RETAINED && (sent ?? 0) < MAX_PER_PORT) return;
    throw new LimitError(
      `Channel ${describe(this.channel.id)} retains at most ${MAX_RETAINED} messages, ${MAX_PER_PORT} from one port. ` +
        'Clear some, or give them a ttl.',
    );
  }

  #startTimer(entry: Entry, delivery: Delivery, ttl: number): void {
    const { waits, pool } = this.channel.engine;
    entry.unseen = delivery;
    // A center that is shut down has no timers: its messages expire when they are next looked at.
    if (!pool.running) return;
    const cancel = startTimer(ttl, () => this.#expire(entry), false);
    const release = waits.add({ end: cancel });
    entry.stopTimer = () => (cancel(), release());
  }

  #expire(entry: Entry): void {
    if (this.#entries.get(entry.key) !== entry) return;
    this.#drop(entry);
    const { saved, unseen } = entry;
    if (unseen && !unseen.reached && !saved.quiet) this.channel.announce(new StickyExpired(saved.message), saved);
  }

  #drop(entry: Entry): void {
    entry.stopTimer?.();
    this.#entries.delete(entry.key);
    this.#changed();
  }

  #changed(): void {
    for (const watcher of this.watchers) watcher();
  }
}
