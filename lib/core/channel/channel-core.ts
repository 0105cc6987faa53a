import { check, describe, isThenable, type Rule } from '../base/checks.js';
import type { Id } from '../base/types.js';
import { Delivery, type DeliveryChannel, type Monitor, type Sender, type SendOptions } from '../delivery/delivery.js';
import { checkPoolAccepts, Job } from '../delivery/job.js';
import type { JobLimits } from '../delivery/member-policy.js';
import { PlainPath } from '../delivery/plain-path.js';
import { arePlainOptions, PlainSend } from '../delivery/plain-send.js';
import type { Receipt } from '../delivery/types.js';
import { prototypeOf, routingKeyOf, type RoutingKey } from '../message/routing-key.js';
import { currentTask, currentTaskOr } from '../pool/current-task.js';
import { KeyedLimits } from '../pool/limit.js';
import type { Slots } from '../pool/slots.js';
import type { Task } from '../pool/task.js';
import { watchAwaiting } from '../pool/watched-promise.js';
import { Registry } from '../subscribers/registry.js';
import { EMPTY_ROUTE, hasLiveSubscriber } from '../subscribers/routing/routes.js';
import type { Member, Subscriber } from '../subscribers/subscriber.js';
import { divertedRoute, isDiverted, sendOverBridges, type BridgeSender } from './bridge-senders.js';
import type { Engine } from './engine.js';
import { observed } from './observers.js';
import { askProducers } from './producers.js';
import { StickyMessages } from './sticky-messages.js';
import type { CreateChannelOptions, Middleware, Observer } from './types.js';

/** What can be installed on a channel. */
export interface Hooks {
  readonly middleware: readonly Middleware<unknown>[];
  readonly observers: readonly Observer<unknown>[];
  readonly bridgeSenders: readonly BridgeSender[];
}

const NO_HOOKS: Hooks = { middleware: [], observers: [], bridgeSenders: [] };
const aMiddlewareResult: Rule = ['a message, null or undefined, not a promise', (v) => !isThenable(v)];

/** What happens between a send and its delivery. It checks no rights and no state: its subclasses and their callers do. */
export abstract class ChannelCore implements DeliveryChannel {
  readonly registry: Registry;
  readonly plainPath: PlainPath;
  readonly slots: Slots;
  readonly limits: JobLimits;
  sticky: StickyMessages | undefined = undefined;
  /** Set it with `setMonitor`. */
  deliveryMonitor: Monitor | undefined = undefined;
  #hooks = NO_HOOKS;
  /** Whether it is public and open, with no hook. Then only a monitor keeps it from the plain path. */
  #isPlain: boolean;

  constructor(
    readonly engine: Engine,
    readonly id: Id,
    readonly isPrivate: boolean,
    { concurrency }: CreateChannelOptions,
  ) {
    const keys = new KeyedLimits<Id>((key) => `the key ${describe(key)} of channel ${describe(id)}`);
    this.registry = new Registry(id, engine);
    this.plainPath = new PlainPath(this, engine.dispatcher);
    this.plainPath.isEnabled = this.#isPlain = !isPrivate;
    this.slots = concurrency
      ? engine.pool.createSlots(concurrency, () => `a slot of channel ${describe(id)}`)
      : engine.slots;
    this.limits = { slots: [this.slots], forKey: (key) => [keys.get(key)] };
  }

  protected abstract get isOpen(): boolean;

  abstract senderFor(member: Member | undefined): Sender;

  protected abstract receivesSystemMessages(subscriber: Subscriber): boolean;

  send(message: unknown, options: SendOptions, sender: Member | undefined, cause: Delivery | undefined): Receipt {
    const { dispatcher } = this.engine;
    if (!dispatcher.isIdle) dispatcher.checkCascade(this.id, sender);
    const monitor = this.deliveryMonitor;
    cause ??= dispatcher.current;
    const delivery =
      (monitor && this.#isPlain && !cause && monitor.createPlainDelivery(message, options)) ||
      this.#createDelivery(message, options, sender, cause);
    monitor?.onSent(delivery);
    if (this.#hooks !== NO_HOOKS) sendOverBridges(delivery, this.#hooks.bridgeSenders);
    return dispatcher.send(delivery);
  }

  /** Throws if the pool refuses the job. */
  sendAsync(
    message: unknown,
    options: SendOptions,
    sender: Member | undefined,
    cause: Delivery | undefined,
  ): Promise<Receipt> {
    return receiptOf(this.addJob(message, options, sender, cause));
  }

  /** Like `sendAsync`, for a caller that needs no promise. A nested job has one in any case. */
  addJob(
    message: unknown,
    options: SendOptions,
    sender: Member | undefined,
    given: Delivery | undefined,
  ): Job | Promise<Receipt> {
    const parent = currentTaskOr(given?.task);
    checkPoolAccepts(this, parent);
    const cause = given ?? this.engine.dispatcher.current;
    const sent =
      cause === undefined && this.#isPlain && arePlainOptions(options)
        ? new PlainSend(this, message, this.registry.routes.of(message).use(), options)
        : this.#createDelivery(message, options, sender, cause);
    const job = this.#lineUp(sent, parent, options.key, this.#hooks.bridgeSenders);
    // A request that nobody can answer does not wait in line to find that out.
    if (options.replyCollector && reachesNobody(sent)) options.replyCollector.noMoreReplies('noHandler');
    return job;
  }

  /** Resolves when the pool has reached this point in its line. The caller has checked that there is room. */
  takeTurn(): Promise<Receipt> {
    const delivery = new Delivery(this, undefined, EMPTY_ROUTE, { suppressesUnhandled: true }, undefined, undefined);
    return receiptOf(this.#lineUp(delivery, currentTask(), undefined, []));
  }

  /** Gives a new subscriber the sticky messages that it asks for, but those it `had`; then the producers' values. */
  replayInitialState(subscriber: Subscriber, timing: 'sync' | 'async', had?: ReadonlySet<unknown>): void {
    for (const [saved, bindings] of this.sticky?.replaysFor(subscriber) ?? []) {
      if (had?.has(saved.delivery.message)) continue;
      if (timing === 'async') saved.deliverThroughPool(bindings);
      else saved.deliverNow(bindings);
    }
    if (this.registry.routes.producers.size > 0) askProducers(this, subscriber, timing);
  }

  announce(message: object, cause: Delivery | undefined): boolean {
    this.deliveryMonitor?.onAnnounced(message);
    const { routes } = this.registry;
    const key = { prototype: prototypeOf(message), name: undefined, isSystem: true };
    if (!routes.names(key.prototype)) return false;
    const bindings = routes.build(key).filter(({ subscriber }) => this.receivesSystemMessages(subscriber));
    const delivery = new Delivery(this, message, { key, bindings }, { isolatesFailures: true }, undefined, cause);
    delivery.isCausedBySystemMessage = true;
    this.engine.dispatcher.run(delivery);
    return delivery.delivered > 0 || delivery.hasUncountedRecipient;
  }

  /** Installs a hook after those of its sort. Returns the function that removes it. */
  install<Sort extends keyof Hooks>(sort: Sort, hook: Hooks[Sort][number]): () => void {
    const change = (hooks: readonly unknown[]): void => {
      const changed = { ...this.#hooks, [sort]: hooks };
      this.#hooks = Object.values(changed).flat().length > 0 ? changed : NO_HOOKS;
      this.updatePlainPath();
      if (sort === 'observers') this.#wrapHandlers();
    };
    change([...this.#hooks[sort], hook]);
    return () => change(this.#hooks[sort].filter((other) => other !== hook));
  }

  setMonitor(monitor: Monitor | undefined): void {
    this.deliveryMonitor = monitor;
    this.updatePlainPath();
    this.#wrapHandlers();
  }

  /** Drops all that the channel holds, or all that one member has on it. */
  protected clear(reason: Error, member?: Member): void {
    if (member) this.registry.remove(member);
    else this.registry.clear();
    if (member) this.sticky?.clearSentBy(member);
    else this.sticky?.clear();
    for (const job of this.engine.jobs()) if (job.sent.channel === this) job.dismiss(reason, member);
    this.engine.waits.endOn(this, member, reason);
    if (!member) this.#hooks = NO_HOOKS;
  }

  /** Call it when the channel's state or its hooks have changed. */
  protected updatePlainPath(): void {
    this.#isPlain = this.isOpen && !this.isPrivate && this.#hooks === NO_HOOKS;
    this.plainPath.isEnabled = this.#isPlain && !this.deliveryMonitor;
  }

  #wrapHandlers(): void {
    const { observers } = this.#hooks;
    const inner = this.deliveryMonitor?.wrapHandler;
    this.registry.wrapMethods(
      observers.length > 0
        ? (method, binding) => observed(inner?.(method, binding) ?? method, binding, observers)
        : inner,
    );
  }

  /** Runs the middleware, fixes the recipients and keeps a sticky message, in one step that no subscriber can come between. */
  #createDelivery(
    sent: unknown,
    options: SendOptions,
    sender: Member | undefined,
    cause: Delivery | undefined,
  ): Delivery {
    let message = sent;
    for (const middleware of this.#hooks.middleware) {
      const result = middleware(message, { channelId: this.id, senderId: sender?.id });
      if (check('the result of a middleware', result, aMiddlewareResult) === null) {
        const blocked = new Delivery(this, message, EMPTY_ROUTE, options, sender, cause);
        blocked.hasUncountedRecipient = true;
        blocked.cancel();
        return blocked;
      }
      message = result ?? message;
    }
    const key = options.routingKey ? keyAfterMiddleware(message, sent, options.routingKey) : routingKeyOf(message);
    const route = divertedRoute(key, options, this.#hooks.bridgeSenders) ?? this.registry.route(key, options);
    const delivery = new Delivery(this, message, route, options, sender, cause);
    if (options.flow) delivery.enterFlow(options.flow);
    if (options.sticky && !isDiverted(route) && !options.signal?.aborted) {
      (this.sticky ??= new StickyMessages(this)).keep(
        delivery,
        options.sticky === true ? undefined : options.sticky.ttl,
      );
    }
    return delivery;
  }

  #lineUp(
    sent: Delivery | PlainSend,
    parent: Task | undefined,
    key: Id | undefined,
    bridges: readonly BridgeSender[],
  ): Job | Promise<Receipt> {
    const job = new Job(sent, parent);
    this.deliveryMonitor?.onSent(job.delivery);
    if (!job.accept(true, true)) return job;
    // A job that only leaves waits for its confirmation, and needs neither a slot nor its key for that.
    const onlyLeaves = isDiverted(sent.route);
    if (!onlyLeaves) job.enqueue(key);
    this.engine.onJob?.(job);
    if (bridges.length > 0 && sent instanceof Delivery) sendOverBridges(sent, bridges);
    if (onlyLeaves && !job.task.isFinished) this.engine.pool.startNow(job.task);
    return job.task.parent ? watchedReceipt(job, parent!) : job;
  }
}

function receiptOf(job: Job | Promise<Receipt>): Promise<Receipt> {
  return job instanceof Job ? job.whenSettled() : job;
}

/** The promise of a nested job, which tells the pool when a handler waits for it. */
function watchedReceipt(job: Job, sentBy: Task): Promise<Receipt> {
  const { task } = job;
  return watchAwaiting(job.whenSettled(), () => (currentTask() ?? sentBy).await(task));
}

function reachesNobody(sent: Delivery | PlainSend): boolean {
  if (sent instanceof Delivery && (sent.stopped || sent.hasUncountedRecipient)) return false;
  return !hasLiveSubscriber(sent.route.bindings);
}

/** The key of `message`, less what it has kept from `sent` that was not in `given`, the key that came with that. */
function keyAfterMiddleware(message: unknown, sent: unknown, given: RoutingKey): RoutingKey {
  if (message === sent) return given;
  const [after, before] = [routingKeyOf(message), routingKeyOf(sent)];
  return {
    prototype: after.prototype === before.prototype ? given.prototype : after.prototype,
    name: after.name === before.name ? given.name : after.name,
  };
}
