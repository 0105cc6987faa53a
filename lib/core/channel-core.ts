import { Gate } from './backlog.js';
import { NO_OPTIONS } from './checks.js';
import { Delivery, type Terms } from './delivery.js';
import type { Engine } from './engine.js';
import { Job } from './job.js';
import { kindOf, prototypeOf } from './kind.js';
import { Registry } from './registry.js';
import type { Member, Subscriber } from './subscriber.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Id, Receipt } from './types.js';

/** Sends with one member's rights. `cause` is the delivery from whose context the call came. */
export interface Sender {
  broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery): Receipt;
  broadcastAsync(message: unknown, options?: AsyncBroadcastOptions, cause?: Delivery): Promise<Receipt>;
}

/** The mechanics of one channel. It checks no rights and no state: its subclasses and their callers do. */
export abstract class ChannelCore {
  readonly registry: Registry;
  readonly #gates = new Map<Id, Gate>();

  constructor(
    readonly engine: Engine,
    readonly id: Id,
    readonly isPrivate: boolean,
  ) {
    this.registry = new Registry(id, engine.finalizer);
  }

  /** Acts with the rights of `member`. */
  abstract senderFor(member: Member | undefined): Sender;

  /** Whether `subscriber` gets system messages. */
  protected abstract oversees(subscriber: Subscriber): boolean;

  send(message: unknown, terms: Terms, sender: Member | undefined, cause: Delivery | undefined): Receipt {
    const { dispatcher } = this.engine;
    if (dispatcher.current !== undefined) dispatcher.checkCascade(this.id);
    return dispatcher.send(this.#accept(message, terms, sender, cause ?? dispatcher.current));
  }

  /** Throws if the pool refuses the job. */
  sendAsync(message: unknown, terms: Terms, sender: Member | undefined, given: Delivery | undefined): Promise<Receipt> {
    const { dispatcher, pool } = this.engine;
    const cause = given ?? dispatcher.current;
    pool.checkRoom(this.id, cause?.within);
    return this.#submit(this.#accept(message, terms, sender, cause));
  }

  /** Resolves when the pool has reached this point in its line. The caller has checked that there is room. */
  takeTurn(): Promise<Receipt> {
    const route = { kind: kindOf(NO_OPTIONS), bindings: [] };
    const delivery = new Delivery(this, undefined, route, NO_OPTIONS, undefined, this.engine.dispatcher.current);
    delivery.quiet = true;
    return this.#submit(delivery);
  }

  /** Delivers a system message at once. Returns whether a handler took it. */
  announce(message: object, cause: Delivery | undefined): boolean {
    const kind = { prototype: prototypeOf(message), name: undefined, system: true as const };
    if (!this.registry.routes.names(kind.prototype)) return false;
    const bindings = this.registry.routes.build(kind).bindings.filter(({ subscriber }) => this.oversees(subscriber));
    const delivery = new Delivery(this, message, { kind, bindings }, NO_OPTIONS, undefined, cause);
    delivery.quiet = true;
    this.engine.dispatcher.run(delivery);
    return delivery.delivered > 0;
  }

  /** Drops all that the channel holds. */
  protected clear(reason: Error): void {
    this.registry.clear();
    this.engine.pool.haltJobs(reason, (job) => job.delivery.channel === this);
  }

  /** Fixes the recipients. */
  #accept(message: unknown, terms: Terms, sender: Member | undefined, cause: Delivery | undefined): Delivery {
    const { registry } = this;
    const route =
      terms === NO_OPTIONS ? registry.routes.of(message) : registry.route(kindOf(message), terms.to, terms.except);
    return new Delivery(this, message, route, terms, sender, cause);
  }

  #submit(delivery: Delivery): Promise<Receipt> {
    const { key, signal } = delivery.terms;
    return new Promise((resolve) => {
      const job = new Job(delivery, key === undefined ? undefined : this.#gateOf(key), resolve);
      this.engine.pool.add(job);
      if (signal) job.abortOn(signal);
    });
  }

  #gateOf(key: Id): Gate {
    let gate = this.#gates.get(key);
    if (!gate) this.#gates.set(key, (gate = new Gate(() => this.#gates.delete(key))));
    return gate;
  }
}
