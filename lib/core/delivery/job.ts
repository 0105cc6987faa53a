import { onAbort } from '../base/abort.js';
import { captureScope, type AsyncScope } from '../base/async-scope.js';
import { describe } from '../base/checks.js';
import { LimitError, NotRunningError, releaseStackFrames } from '../base/errors.js';
import type { Id } from '../base/types.js';
import { describeMessage } from '../message/routing-key.js';
import type { Pool } from '../pool/pool.js';
import { Task, type Work } from '../pool/task.js';
import type { Binding } from '../subscribers/binding.js';
import type { Member } from '../subscribers/subscriber.js';
import type { Delivery, DeliveryChannel } from './delivery.js';
import type { Receipt } from './types.js';

/** What a job keeps for the sake of one thing that it waits for. Each field is 1 or 0, so that they add up. */
export interface HeldLimits {
  readonly slot: 0 | 1;
  /** Its place within `maxPending`. */
  readonly place: 0 | 1;
  /** Its key or mailbox. */
  readonly key: 0 | 1;
  /** It is a handler call whose outcome the receipt waits for. */
  readonly call: 0 | 1;
}

/** The things that a job can wait for. */
export const HELD_FOR = {
  handler: { slot: 1, place: 1, key: 1, call: 1 },
  /** A call that `runOn` or `retry` has scheduled. It has a slot of its own, if it needs one. */
  scheduledCall: { slot: 0, place: 1, key: 1, call: 1 },
  isolatedCall: { slot: 0, place: 0, key: 1, call: 1 },
  /** A handler that still runs, though its member or channel has gone. */
  dismissedCall: { slot: 0, place: 0, key: 1, call: 0 },
  /** Word that the message has left the process. */
  confirmation: { slot: 0, place: 1, key: 0, call: 0 },
} as const satisfies Record<string, HeldLimits>;

/** Throws unless the pool takes a job that is sent from the code of `parent`. */
export function checkPoolAccepts({ id, engine }: DeliveryChannel, parent: Task | undefined, needsPlace = true): void {
  const refusal = engine.pool.refusal(parent, needsPlace);
  if (refusal === undefined) return;
  if (refusal === 'closed') {
    throw new NotRunningError(
      `Channel ${describe(id)} takes no async work: the center was shut down. Call reboot() first.`,
    );
  }
  throw new LimitError(
    `Channel ${describe(id)} takes no more jobs: at least ${engine.pool.places.maxPending} are pending. ` +
      'Await whenReady(), or raise maxPending.',
  );
}

/**
 * A delivery that goes through the pool: it waits, runs, waits for its handlers, and settles exactly once.
 * Settling and finishing are two steps. A job that is aborted settles at once, and finishes when its handlers do.
 */
export class Job implements Work {
  readonly promise: Promise<Receipt>;
  readonly task: Task;
  /** The async context of the code that sent it. */
  readonly scope: AsyncScope = captureScope();
  protected readonly pool: Pool;
  #resolve: ((outcome: Receipt | Promise<never>) => void) | undefined;
  #stopListening: (() => void) | undefined;
  // The sums of `HeldLimits` over all that it waits for.
  #slotHolds = 0;
  #placeHolds = 0;
  #keyHolds = 0;
  #openCalls = 0;
  /** Set while a serial job has handlers left to start. */
  #isSuspended = false;

  constructor(
    readonly delivery: Delivery,
    parent: Task | undefined,
    relation?: 'parts',
  ) {
    this.promise = new Promise((resolve) => (this.#resolve = resolve));
    this.pool = delivery.channel.engine.pool;
    this.task = delivery.task = new Task(this.pool, this, delivery.options.priority, parent, relation);
    delivery.job = this;
  }

  /** Adds it to the pool, with no check. Returns false if its signal has aborted already, which ends it. */
  accept(needsPlace: boolean): boolean {
    const { signal } = this.delivery.options;
    this.pool.add(this.task, needsPlace);
    if (signal?.aborted) this.abort(signal.reason);
    else if (signal) this.#stopListening = onAbort(signal, () => this.abort(signal.reason));
    return !this.task.isFinished;
  }

  /** Lines it up for its key, if it is given one, and for a slot. */
  enqueue(key: Id | undefined): void {
    const { limits } = this.delivery;
    this.pool.enqueue(this.task, key === undefined ? limits.slots : [...limits.forKey(key), ...limits.slots]);
  }

  /** Starts its handlers, in the async context of the code that sent it. */
  start(): void {
    this.#isSuspended = false;
    this.hold(HELD_FOR.handler); // Keeps it from finishing while handlers are still being started.
    this.scope.runInAsyncScope(this.#dispatchAsTask, this);
    this.release(HELD_FOR.handler);
  }

  describe(): string {
    const { message, channel, route } = this.delivery;
    const handlers = route.bindings.slice(0, 5).map(describeHandler).join(', ') || 'no handler';
    return `${describeMessage(message)} on channel ${describe(channel.id)} (${handlers})`;
  }

  /** Whether a serial job has to wait before its next handler. If so, it will go on from there by itself. */
  suspendIfSerial(): boolean {
    return (this.#isSuspended = this.delivery.options.serial === true && this.#openCalls > 1);
  }

  hold(held: HeldLimits): void {
    if (this.#openCalls > 0 && this.delivery.options.serial) this.delivery.isUninterrupted = false;
    this.#slotHolds += held.slot;
    this.#placeHolds += held.place;
    this.#keyHolds += held.key;
    this.#openCalls += held.call;
  }

  /** One thing that it waited for has settled. */
  release(held: HeldLimits): void {
    this.#slotHolds -= held.slot;
    this.#placeHolds -= held.place;
    this.#keyHolds -= held.key;
    this.#openCalls -= held.call;
    if (this.task.hasStarted && !this.task.isFinished && !this.task.waitingAt) this.#giveBackUnneeded();
  }

  /** Settles it as `'aborted'`. It keeps its place, and its limits, until the handlers that it started have settled. */
  abort(reason: unknown): void {
    if (this.#stop('aborted', reason) && this.#keyHolds === 0) this.finish();
  }

  /** Its channel has ended, or with `member` only that member. If that concerns it, it settles as `'halted'`. */
  dismiss(reason: Error, member: Member | undefined): void {
    if ((member && member !== this.delivery.sender) || !this.#stop('halted', reason)) return;
    if (this.#keyHolds === 0) this.finish();
    else this.holdLimitsOnly();
  }

  /** Settles it as `'halted'`, and abandons its handlers. */
  halt(reason: Error): void {
    if (this.#stop('halted', reason)) this.finish();
  }

  protected dispatch(): void {
    this.delivery.channel.engine.dispatcher.run(this.delivery);
  }

  /** Called once, with the delivery's outcome final. */
  protected onSettled(resolve: (outcome: Receipt | Promise<never>) => void): void {
    const { stopped } = this.delivery;
    resolve(stopped?.isThrown ? Promise.reject(stopped.reason) : this.delivery.receipt());
  }

  /** It has settled, and nobody waits for the handlers that still run. */
  protected holdLimitsOnly(): void {
    this.pool.dismiss(this.task);
  }

  protected finish(): void {
    this.#stopListening?.();
    // Its slot goes on before its sender does, so the sender's next job needs no new worker.
    if (this.task.lastLease) this.pool.releaseSlots(this.task);
    this.#settle();
    this.pool.finish(this.task);
  }

  #dispatchAsTask(): void {
    // Entering the storage once for the whole job is cheaper than once for each async handler.
    const tracking = this.delivery.route.bindings[this.delivery.index]?.spec.timing === 'async' ? 'always' : 'ifOn';
    this.pool.runAs(this.task, tracking, () => this.dispatch());
  }

  #giveBackUnneeded(): void {
    const { pool, task } = this;
    const { stopped } = this.delivery;
    if (stopped?.isThrown) this.#settle();
    const hasHandlersLeft = this.#isSuspended && !stopped;
    if (hasHandlersLeft && this.#openCalls === 0) return this.#resume();
    // A job that was aborted does not wait for confirmations.
    if (this.#keyHolds === 0 && (this.#placeHolds === 0 || stopped?.isThrown === false)) return this.finish();
    if (this.#keyHolds === 0) pool.releaseLimits(task);
    else if (this.#slotHolds === 0) pool.releaseSlots(task);
    if (this.#placeHolds > 0) return;
    pool.releasePlace(task);
    if (this.#openCalls > 0) return;
    this.#settle();
    this.holdLimitsOnly();
  }

  #resume(): void {
    const { limits, lastLease } = this.task;
    if (lastLease?.limit === limits.at(-1)) this.start();
    else this.pool.enqueue(this.task, limits);
  }

  /** Returns false if it has finished, by now or before. */
  #stop(status: 'aborted' | 'halted', reason: unknown): boolean {
    const { delivery, task } = this;
    if (task.isFinished) return false;
    if (task.waitingAt) this.pool.releaseSlots(task);
    // An error that has yet to be thrown to the sender comes first.
    if (!delivery.stopped?.isThrown || !this.#resolve) delivery.abort(status, reason);
    this.#settle();
    if (this.#keyHolds > 0) releaseStackFrames(reason);
    return !task.isFinished;
  }

  #settle(): void {
    const resolve = this.#resolve;
    if (!resolve) return;
    this.#resolve = undefined;
    this.task.isAwaitable = false;
    this.onSettled(resolve);
  }
}

/** Names a handler for an error or a warning. */
export function describeHandler({ spec, subscriber }: Binding): string {
  return `handler ${spec.name ? `${describe(spec.name)} ` : ''}of subscriber ${describe(subscriber.id)}`;
}
