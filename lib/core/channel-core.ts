import { Gate } from './backlog.js';
import { check, isThenable, NO_OPTIONS, type Rule } from './checks.js';
import { Delivery, type Outlet, type Terms } from './delivery.js';
import type { Engine } from './engine.js';
import { forward } from './forward.js';
import { Job } from './job.js';
import { ANY, kindOf, prototypeOf, type Kind } from './kind.js';
import { observed } from './observers.js';
import { supply } from './producers.js';
import { Registry } from './registry.js';
import { Retained } from './retained.js';
import { isStaffed, type Route } from './routes.js';
import type { Member, Subscriber } from './subscriber.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Id, Middleware, Observer, Receipt } from './types.js';

/** Sends with one member's rights. `cause` is the delivery from whose context the call came; `added` is the bus's own. */
export interface Sender {
  broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery, added?: Terms): Receipt;
  broadcastAsync(message: unknown, options?: AsyncBroadcastOptions, cause?: Delivery, added?: Terms): Promise<Receipt>;
  /** Whether it may send to this id. */
  reaches(id: Id): boolean;
}

/** What can be installed on a channel. */
export interface Hooks {
  readonly middleware: readonly Middleware<unknown>[];
  readonly observers: readonly Observer<unknown>[];
  readonly outlets: readonly Outlet[];
}

const NO_HOOKS: Hooks = { middleware: [], observers: [], outlets: [] };
const NOWHERE: Route = { kind: { prototype: ANY, name: undefined }, bindings: [] };
const aVerdict: Rule = ['a message, null or undefined, not a promise', (v) => !isThenable(v)];

/** The mechanics of one channel. It checks no rights and no state: its subclasses and their callers do. */
export abstract class ChannelCore {
  readonly registry: Registry;
  retained: Retained | undefined = undefined;
  #hooks = NO_HOOKS;
  readonly #gates = new Map<Id, Gate>();

  constructor(
    readonly engine: Engine,
    readonly id: Id,
    readonly isPrivate: boolean,
  ) {
    this.registry = new Registry(id, engine.census);
  }

  /** Acts with the rights of `member`. */
  abstract senderFor(member: Member | undefined): Sender;

  /** Whether `subscriber` gets system messages. */
  protected abstract oversees(subscriber: Subscriber): boolean;

  send(message: unknown, terms: Terms, sender: Member | undefined, cause: Delivery | undefined): Receipt {
    const { dispatcher } = this.engine;
    if (dispatcher.current !== undefined) dispatcher.checkCascade(this.id);
    const delivery = this.#accept(message, terms, sender, cause ?? dispatcher.current);
    if (this.#hooks !== NO_HOOKS) forward(delivery, this.#hooks.outlets);
    return dispatcher.send(delivery);
  }

  /** Throws if the pool refuses the job. */
  sendAsync(message: unknown, terms: Terms, sender: Member | undefined, given: Delivery | undefined): Promise<Receipt> {
    const { dispatcher, pool } = this.engine;
    const cause = given ?? dispatcher.current;
    pool.checkRoom(this.id, cause?.within);
    const delivery = this.#accept(message, terms, sender, cause);
    const gate = terms.gate ?? (terms.key === undefined ? undefined : this.#gateOf(terms.key));
    const receipt = this.#submit(delivery, gate);
    if (this.#hooks !== NO_HOOKS) forward(delivery, this.#hooks.outlets);
    // A request that nobody can answer does not wait in line to find that out.
    if (terms.asker && !delivery.stopped && !delivery.taken && !isStaffed(delivery.route)) terms.asker.close(true);
    return receipt;
  }

  /** Resolves when the pool has reached this point in its line. The caller has checked that there is room. */
  takeTurn(): Promise<Receipt> {
    const delivery = new Delivery(this, undefined, NOWHERE, NO_OPTIONS, undefined, this.engine.dispatcher.current);
    delivery.taken = true;
    return this.#submit(delivery);
  }

  /** Delivers a copy that was kept for later: now, or with `async` through the pool. */
  replay(delivery: Delivery, async = false): void {
    const { dispatcher } = this.engine;
    if (delivery.withdrawn) return;
    delivery.within = dispatcher.current?.within;
    if (async) void this.#submit(delivery);
    else dispatcher.send(delivery);
  }

  /** Gives a new subscriber the retained messages that it asks for, but those it `had`; then the producers' values. */
  welcome(subscriber: Subscriber, async = false, had?: ReadonlySet<unknown>): void {
    for (const delivery of this.retained?.replaysFor(subscriber) ?? []) {
      if (!had?.has(delivery.message)) this.replay(delivery, async);
    }
    const { producers } = this.registry.routes;
    if (producers.size > 0) supply(this, [...producers], subscriber, async);
  }

  /** Delivers a system message at once. Returns whether a handler took it. */
  announce(message: object, cause: Delivery | undefined): boolean {
    const kind = { prototype: prototypeOf(message), name: undefined, system: true };
    if (!this.registry.routes.names(kind.prototype)) return false;
    const bindings = this.registry.routes.build(kind).bindings.filter(({ subscriber }) => this.oversees(subscriber));
    const delivery = new Delivery(this, message, { kind, bindings }, { isolated: true }, undefined, cause);
    delivery.quiet = true;
    this.engine.dispatcher.run(delivery);
    return delivery.delivered > 0 || delivery.taken;
  }

  /** Installs a hook after those of its sort. Returns the function that removes it. */
  install<Sort extends keyof Hooks>(sort: Sort, hook: Hooks[Sort][number]): () => void {
    const change = (hooks: readonly unknown[]): void => {
      const changed = { ...this.#hooks, [sort]: hooks };
      const { observers } = changed;
      this.#hooks = Object.values(changed).flat().length > 0 ? changed : NO_HOOKS;
      if (sort !== 'observers') return;
      this.registry.wrapMethods(
        observers.length > 0 ? (method, binding) => observed(method, binding, observers) : undefined,
      );
    };
    change([...this.#hooks[sort], hook]);
    return () => change(this.#hooks[sort].filter((other) => other !== hook));
  }

  /** Drops all that the channel holds, or all that one member has on it. */
  protected clear(reason: Error, member?: Member): void {
    const { waits, pool } = this.engine;
    const concerns = ({ sender, terms, route }: Delivery): boolean =>
      !member || sender === member || (!!terms.putOff && route.bindings[0]!.subscriber.member === member);
    waits.end(reason, (wait) => wait.channel === this && (!member || wait.member === member));
    if (member) this.registry.remove(member);
    else this.registry.clear();
    this.retained?.clear(undefined, member);
    pool.haltJobs(reason, ({ delivery }) => delivery.channel === this && concerns(delivery));
    if (!member) this.#hooks = NO_HOOKS;
  }

  /** Fixes the recipients. */
  #accept(message: unknown, terms: Terms, sender: Member | undefined, cause: Delivery | undefined): Delivery {
    if (terms !== NO_OPTIONS || this.#hooks !== NO_HOOKS) return this.#acceptOnTerms(message, terms, sender, cause);
    return new Delivery(this, message, this.registry.routes.of(message), terms, sender, cause);
  }

  /** Runs the middleware, fixes the recipients and retains the message, in one step that no subscriber can come between. */
  #acceptOnTerms(sent: unknown, terms: Terms, sender: Member | undefined, cause: Delivery | undefined): Delivery {
    let message = sent;
    for (const step of this.#hooks.middleware) {
      const verdict = check(
        'the result of a middleware',
        step(message, { channelId: this.id, senderId: sender?.id }),
        aVerdict,
      );
      if (verdict === null) {
        const blocked = new Delivery(this, message, NOWHERE, terms, sender, cause);
        blocked.taken = true;
        blocked.cancel();
        return blocked;
      }
      message = verdict ?? message;
    }
    const kind = terms.granted ? narrow(message, sent, terms.granted) : kindOf(message);
    const delivery = new Delivery(this, message, this.registry.route(kind, terms), terms, sender, cause);
    if (terms.flow) delivery.enterFlow(terms.flow);
    if (terms.only) delivery.taken = true;
    if (terms.sticky && !terms.signal?.aborted) {
      (this.retained ??= new Retained(this)).keep(delivery, terms.sticky === true ? undefined : terms.sticky.ttl);
    }
    return delivery;
  }

  #submit(delivery: Delivery, gate?: Gate): Promise<Receipt> {
    const job = new Job(delivery, gate, true);
    this.engine.pool.add(job);
    return job.promise;
  }

  #gateOf(key: Id): Gate {
    let gate = this.#gates.get(key);
    if (!gate) {
      const made = new Gate(undefined, () => this.#gates.get(key) === made && this.#gates.delete(key));
      this.#gates.set(key, (gate = made));
    }
    return gate;
  }
}

/** The kind of `message`, less what it has kept from `sent` that its sender had no grant for. */
function narrow(message: unknown, sent: unknown, granted: Kind): Kind {
  if (message === sent) return granted;
  const [now, before] = [kindOf(message), kindOf(sent)];
  return {
    prototype: now.prototype === before.prototype ? granted.prototype : now.prototype,
    name: now.name === before.name ? granted.name : now.name,
  };
}
