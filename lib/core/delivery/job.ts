import { addAbortTarget, reasonOf, removeAbortTarget, type Abortable } from '../base/abort.js';
import { captureScope, type AsyncScope } from '../base/async-scope.js';
import { describe } from '../base/checks.js';
import { LimitError, NotRunningError, releaseStackFrames } from '../base/errors.js';
import type { Id } from '../base/types.js';
import { describeMessage } from '../message/routing-key.js';
import type { Pool } from '../pool/pool.js';
import { Task, type Work } from '../pool/task.js';
import { describeHandler } from '../subscribers/descriptions.js';
import type { Member } from '../subscribers/subscriber.js';
import { Delivery, type DeliveryChannel } from './delivery.js';
import { HELD_FOR, Holds, type HeldLimits } from './held-limits.js';
import type { PlainSend } from './plain-send.js';
import type { Receipt } from './types.js';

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

/** A job's receipt, or a promise that is rejected with the error for its sender. */
export type JobOutcome = Receipt | Promise<Receipt>;

type OutcomeListener = (outcome: JobOutcome) => void;

const NOBODY: OutcomeListener = () => {};

/**
 * A delivery that goes through the pool: it waits, runs, waits for its handlers, and settles exactly once.
 * Settling and finishing are two steps. A job that is aborted settles at once, and finishes when its handlers do.
 *
 * A million may be waiting, so it makes its delivery, its promise and its counts only when they are needed.
 */
export class Job implements Work, Abortable {
  readonly task: Task;
  /** The async context of the code that sent it. */
  readonly scope: AsyncScope = captureScope();
  /** `undefined` once it has settled. */
  private listener: OutcomeListener | undefined = NOBODY;

  constructor(
    public sent: Delivery | PlainSend,
    parent: Task | undefined,
    relation?: 'parts',
  ) {
    this.task = new Task(this, sent.options.priority, parent, relation);
    if (sent instanceof Delivery) this.adopt(sent);
  }

  get delivery(): Delivery {
    const { sent } = this;
    return sent instanceof Delivery ? sent : this.adopt(sent.makeDelivery());
  }

  /** A request has its result with the first reply. */
  get hasResult(): boolean {
    return this.listener === undefined || this.sent.options.replyCollector?.open === false;
  }

  protected get pool(): Pool {
    return this.sent.channel.engine.pool;
  }

  private get holds(): Holds {
    return (this.delivery.holds ??= new Holds());
  }

  /** Calls `listener` when it settles, or now if it has. */
  onOutcome(listener: OutcomeListener): void {
    const earlier = this.listener;
    if (earlier === undefined) listener(this.outcome());
    else this.listener = earlier === NOBODY ? listener : both(earlier, listener);
  }

  whenSettled(): Promise<Receipt> {
    return new Promise((resolve) => this.onOutcome(resolve));
  }

  /** Adds it to the pool, with no check. Returns false if its signal has aborted already, which ends it. */
  accept(needsPlace: boolean, willWait = false): boolean {
    const { signal } = this.sent.options;
    this.pool.add(this.task, needsPlace, willWait && signal === undefined);
    if (signal === undefined) return true;
    if (signal.aborted) this.abort(reasonOf(signal));
    else addAbortTarget(signal, this);
    return !this.task.isFinished;
  }

  /** Lines it up for its key, if it is given one, and for a slot. */
  enqueue(key: Id | undefined): void {
    const { limits } = this.sent;
    this.pool.enqueue(this.task, key === undefined ? limits.slots : limits.forKey(key).concat(limits.slots));
  }

  /** Starts its handlers, in the async context of the code that sent it. */
  start(): void {
    this.hold(HELD_FOR.handler); // Keeps it from finishing while handlers are still being started.
    this.holds.isSuspended = false;
    this.scope.runInAsyncScope(this.dispatchAsTask, this);
    this.release(HELD_FOR.handler);
  }

  describe(): string {
    const { message, channel, route } = this.sent;
    const handlers = route.bindings.slice(0, 5).map(describeHandler).join(', ') || 'no handler';
    return `${describeMessage(message)} on channel ${describe(channel.id)} (${handlers})`;
  }

  /** Whether a serial job has to wait before its next handler. If so, it will go on from there by itself. */
  suspendIfSerial(): boolean {
    const { holds } = this;
    return (holds.isSuspended = this.sent.options.serial === true && holds.calls > 1);
  }

  hold(held: HeldLimits): void {
    const { holds } = this;
    if (holds.calls > 0 && this.sent.options.serial) this.delivery.isUninterrupted = false;
    holds.change(held, 1);
  }

  /** One thing that it waited for has settled. */
  release(held: HeldLimits): void {
    const { task, holds } = this;
    holds.change(held, -1);
    if (task.hasStarted && !task.isFinished && task.waitingAt === undefined) this.giveBackUnneeded(holds);
  }

  /** Settles it as `'aborted'`. It keeps its place, and its limits, until the handlers that it started have settled. */
  abort(reason: unknown): void {
    if (this.stop('aborted', reason) && this.holds.keys === 0) this.finish();
  }

  /** Its channel has ended, or with `member` only that member. If that concerns it, it settles as `'halted'`. */
  dismiss(reason: Error, member: Member | undefined): void {
    if ((member && member !== this.delivery.sender) || !this.stop('halted', reason)) return;
    if (this.holds.keys > 0) this.holdLimitsOnly();
    else this.finish();
  }

  /** Settles it as `'halted'`, and abandons its handlers. */
  halt(reason: Error): void {
    if (this.stop('halted', reason)) this.finish();
  }

  protected dispatch(): void {
    this.sent.channel.engine.dispatcher.run(this.delivery);
  }

  /** Called once, with the delivery's outcome final. */
  protected onSettled(listener: OutcomeListener): void {
    if (listener !== NOBODY) listener(this.outcome());
  }

  /** It has settled, and nobody waits for the handlers that still run. */
  protected holdLimitsOnly(): void {
    this.pool.dismiss(this.task);
  }

  protected finish(): void {
    const { pool, task } = this;
    const { signal } = this.sent.options;
    if (signal !== undefined) removeAbortTarget(signal, this);
    // Its slot goes on before its sender does, so the sender's next job needs no new worker.
    if (task.lastLease !== undefined) pool.releaseSlots(task);
    this.settle();
    pool.finish(task);
  }

  private adopt(delivery: Delivery): Delivery {
    delivery.job = this;
    delivery.task = this.task;
    return (this.sent = delivery);
  }

  private outcome(): JobOutcome {
    const { delivery } = this;
    return delivery.stopped?.isThrown ? Promise.reject(delivery.stopped.reason) : delivery.receipt();
  }

  private dispatchAsTask(): void {
    // Entering the storage once for the whole job is cheaper than once for each async handler.
    this.pool.runAs(this.task, this.delivery.isAtAsyncHandler ? 'always' : 'ifOn', () => this.dispatch());
  }

  private giveBackUnneeded(holds: Holds): void {
    const { pool, task } = this;
    const { stopped } = this.delivery;
    if (stopped?.isThrown) this.settle();
    const hasHandlersLeft = holds.isSuspended && !stopped;
    if (hasHandlersLeft && holds.calls === 0) return this.resume();
    // A job that was aborted does not wait for confirmations.
    if (holds.keys === 0 && (holds.places === 0 || stopped?.isThrown === false)) return this.finish();
    if (holds.keys === 0) pool.releaseLimits(task);
    else if (holds.slots === 0) pool.releaseSlots(task);
    if (holds.places > 0) return;
    pool.releasePlace(task);
    if (holds.calls > 0) return;
    this.settle();
    this.holdLimitsOnly();
  }

  private resume(): void {
    const { limits, lastLease } = this.task;
    if (lastLease?.limit === limits.at(-1)) this.start();
    else this.pool.enqueue(this.task, limits);
  }

  /** Returns false if it has finished, by now or before. */
  private stop(status: 'aborted' | 'halted', reason: unknown): boolean {
    const { delivery, task } = this;
    if (task.isFinished) return false;
    if (task.waitingAt) this.pool.releaseSlots(task);
    // An error that has yet to be thrown to the sender comes first.
    if (!delivery.stopped?.isThrown || !this.listener) delivery.abort(status, reason);
    this.settle();
    if (this.holds.keys > 0) releaseStackFrames(reason);
    return !task.isFinished;
  }

  private settle(): void {
    const { listener } = this;
    if (listener === undefined) return;
    this.listener = undefined;
    this.sent.channel.deliveryMonitor?.onJobSettled(this);
    this.onSettled(listener);
  }
}

function both(first: OutcomeListener, second: OutcomeListener): OutcomeListener {
  return (outcome) => (first(outcome), second(outcome));
}

/** Names a handler for an error or a warning. */
