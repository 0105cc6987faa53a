import { nextFrame, startTimer } from '../../base/clock.js';
import { currentTaskOr } from '../../pool/current-task.js';
import type { Task } from '../../pool/task.js';
import type { Binding } from '../../subscribers/binding.js';
import type { Member } from '../../subscribers/subscriber.js';
import type { Delivery } from '../delivery.js';
import { recordFailure } from '../failures.js';
import { HELD_FOR, type HeldLimits } from '../held-limits.js';
import { Invocation } from './invocation.js';
import { checkPoolAccepts, Job } from '../job.js';
import { policyOf } from '../member-policy.js';
import type { Retry } from './retry.js';

/**
 * One handler call as a job of its own, to run where `runOn` says, or as a retry. As a job it is bounded by
 * `maxPending`, and shutdown and halt cover it. If its origin is a job too, that waits for it and counts its outcome.
 */
export class ScheduledCall extends Job {
  /** What the origin's job keeps for its sake. */
  #heldByOrigin: HeldLimits | undefined;
  /** Stops the timer or the frame that it waits for. */
  #stopWaiting: (() => void) | undefined;
  #stopCounting: (() => void) | undefined;

  /** Throws if the pool or the member's policy refuses it. */
  constructor(
    readonly binding: Binding,
    readonly origin: Delivery,
    readonly retry?: Retry,
    sentBy: Task | undefined = currentTaskOr(origin.task),
  ) {
    const { job, options } = origin;
    const policy = policyOf(binding.subscriber);
    // An accepted job has its place already, and an isolated member has a bound of its own.
    const needsPlace = !job && !policy.isIsolated;
    if (!job) checkPoolAccepts(origin.channel, sentBy, needsPlace);
    const stopCounting = policy.countOpenCall?.();
    const delivery = origin.copy([binding], {
      isolatesFailures: !job || options.isolatesFailures,
      priority: retry || binding.spec.options.runOn === 'pool' ? options.priority : 0,
      signal: job && options.signal,
    });
    super(delivery, job?.task ?? sentBy, job && 'parts');
    this.#stopCounting = stopCounting;
    job?.hold((this.#heldByOrigin = policy.isIsolated ? HELD_FOR.isolatedCall : HELD_FOR.scheduledCall));
    options.callWatcher?.callBegan();
    origin.channel.deliveryMonitor?.onScheduled(this);
    this.accept(needsPlace);
  }

  /** Hands it to what `runOn` names. Throws what a scheduler throws, and is then dropped. */
  schedule(target: object): void {
    try {
      this.#handOver(target);
    } catch (error) {
      this.drop();
      throw error;
    }
  }

  /** The end of the subscription cuts the delay short. */
  scheduleAfter(delay: number): void {
    if (this.task.isFinished) return;
    const { subscriber } = this.binding;
    const afterDelay = (): void => {
      const target = subscriber.target();
      this.#stopWaiting!();
      try {
        if (target) this.#handOver(target);
        else this.#startOnce();
      } catch (error) {
        this.#failUnstarted(error);
      }
    };
    let stopTimer = startTimer(delay, afterDelay);
    const stopListening = subscriber.onEnd(() => (stopTimer(), (stopTimer = startTimer(0, afterDelay))));
    this.#stopWaiting = () => (stopTimer(), stopListening());
  }

  /** Ends it with no outcome, unless it has started. */
  drop(): void {
    if (!this.task.hasStarted && !this.task.isFinished) this.finish();
  }

  override dismiss(reason: Error, member: Member | undefined): void {
    if (member === this.binding.subscriber.member && !this.task.hasStarted) this.#failUnstarted(reason);
    else super.dismiss(reason, member);
  }

  protected override dispatch(): void {
    const { binding, delivery, retry } = this;
    this.#endWait();
    delivery.channel.engine.dispatcher.run(delivery, () => {
      if (binding.resolve()) new Invocation(binding, delivery, retry).start(binding.method!, binding.target!);
      else if (retry) recordFailure(delivery, retry.lastError, binding);
    });
  }

  protected override onSettled(): void {
    const { origin, binding } = this;
    const { status, stopped, delivered, errors = [] } = this.delivery;
    if (!origin.job) return;
    if (stopped?.isThrown) return recordFailure(origin, stopped.reason, binding);
    if (this.retry && status === 'cancelled') origin.cancel();
    origin.delivered += delivered;
    if (errors.length > 0) (origin.errors ??= []).push(...errors);
  }

  protected override holdLimitsOnly(): void {
    super.holdLimitsOnly();
    this.#changeHoldOfOrigin(HELD_FOR.dismissedCall);
  }

  protected override finish(): void {
    this.#endWait();
    this.delivery.options.callWatcher?.callEnded(this.delivery);
    super.finish();
    if (!this.task.hasStarted) this.binding.subscriber.endIfSpent();
    this.#changeHoldOfOrigin(undefined);
  }

  #handOver(target: object): void {
    const { delivery, pool, task } = this;
    const { runOn } = this.binding.spec.options;
    if (task.isFinished) return;
    if (runOn === 'frame') this.#stopWaiting = nextFrame(this.#startOnce);
    else if (typeof runOn === 'function') runOn.call(target, this.#startOnce);
    // A retry needs no mailbox: its first attempt keeps that.
    else if (runOn !== 'mailbox' || this.retry) this.enqueue(undefined);
    else pool.enqueue(task, [delivery.channel.engine.mailboxOf(target), ...delivery.limits.slots]);
  }

  readonly #startOnce = (): void => {
    if (!this.task.hasStarted && !this.task.isFinished) this.pool.startNow(this.task);
  };

  #failUnstarted(error: unknown): void {
    if (this.task.isFinished) return;
    recordFailure(this.delivery, error, this.binding);
    this.drop();
  }

  #endWait(): void {
    this.#stopWaiting?.();
    this.#stopCounting?.();
    this.#stopWaiting = this.#stopCounting = undefined;
  }

  #changeHoldOfOrigin(held: HeldLimits | undefined): void {
    const before = this.#heldByOrigin;
    if (!before) return;
    this.#heldByOrigin = held;
    if (held) this.origin.job!.hold(held);
    this.origin.job!.release(before);
  }
}
