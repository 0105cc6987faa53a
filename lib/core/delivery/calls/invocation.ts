import { Aborter } from '../../base/abort.js';
import { isThenable } from '../../base/checks.js';
import { currentTask } from '../../pool/current-task.js';
import type { Task } from '../../pool/task.js';
import { methodOf, type Binding } from '../../subscribers/binding.js';
import {
  isAsyncFunction,
  mayReturnValue,
  noteTiming,
  type HandlerSpec,
  type Method,
} from '../../subscribers/handler-spec.js';
import type { Subscriber } from '../../subscribers/subscriber.js';
import { BackgroundCalls } from './background-calls.js';
import { CallTimer } from './call-timer.js';
import { HandlerContext, type Recipient } from '../context.js';
import type { Delivery } from '../delivery.js';
import { recordFailure, recordUnthrownFailure } from '../failures.js';
import { HELD_FOR, type HeldLimits } from '../held-limits.js';
import { policyOf, type MemberPolicy } from '../member-policy.js';
import { PassedOnCall, type OutcomeListener } from './passed-on-call.js';
import { scheduleRetry, type Retry } from './retry.js';

/** What waits for a call: its job, or else the pool's record of background calls. */
interface CallOwner {
  readonly task: Task;
  hold(held: HeldLimits): void;
  release(held: HeldLimits): void;
}

/** A synchronous broadcast counts a call that is still under way as delivered. A job waits to see. */
export function countUnderWay(delivery: Delivery): void {
  if (delivery.job) delivery.hasUncountedRecipient = true;
  else delivery.delivered++;
}

/**
 * One call of a handler that is async, has options, or belongs to a member with a policy. It counts the outcome,
 * and keeps the job's limits for as long as the handler runs. It never holds the subscriber's object.
 */
export class Invocation implements Recipient, OutcomeListener {
  readonly subscriber: Subscriber;
  readonly spec: HandlerSpec;
  /** Set by a handler that passes its call on. */
  passedOn: PassedOnCall | undefined = undefined;
  isAbandoned = false;
  onAbandoned: ((error: unknown) => void) | undefined = undefined;
  readonly #policy: MemberPolicy;
  #owner: CallOwner | undefined;
  #held: HeldLimits | undefined;
  #hasOutcome = false;
  #aborter: Aborter | undefined;
  #timer: CallTimer | undefined;
  #stopCounting: (() => void) | undefined;

  constructor(
    readonly binding: Binding,
    readonly delivery: Delivery,
    readonly retry?: Retry,
  ) {
    this.subscriber = binding.subscriber;
    this.spec = binding.spec;
    this.#policy = policyOf(binding.subscriber);
    this.#owner = delivery.job;
  }

  /** An isolated member is told no reason, since that could be any object of the host's. */
  get ownAborter(): Aborter | undefined {
    const { isIsolated } = this.#policy;
    if (this.#aborter || (!isIsolated && this.spec.options.timeout === undefined)) return this.#aborter;
    const own = (this.#aborter = new Aborter());
    const shared = this.delivery.aborter;
    const abort = (): void => own.abort(isIsolated ? undefined : shared.reason);
    if (shared.aborted) abort();
    else shared.add({ abort });
    return own;
  }

  /** Calls the handler. It never throws. */
  start(method: Method, target: object): void {
    const { delivery, spec } = this;
    // The subscription of a `once` function ends just before its call, unless a retry may still need it.
    if (!spec.options.retry) this.subscriber.endIfSpent();
    if (!this.#mayBeAsync(target)) return this.#invoke(method, target);
    this.#hold();
    delivery.channel.engine.pool.runAs(this.#owner!.task, 'always', () => this.#invoke(method, target));
  }

  /** Waits for the promise that the handler has returned. */
  follow(result: PromiseLike<unknown>): void {
    const { delivery, spec } = this;
    const promise = Promise.resolve(result);
    this.binding.noteAsync();
    this.#hold();
    delivery.channel.engine.pool.noteAsyncCode(this.#owner!.task);
    countUnderWay(delivery);
    promise.then(
      () => this.succeeded(),
      (error: unknown) => this.failed(error),
    );
    if (this.#policy.isIsolated || spec.options.timeout !== undefined) this.#limitTime();
  }

  /**
   * Code can be followed across an `await` only if that was decided before it began. An `async` function says so
   * itself. Any other function shows it by its first result, so within a job its first call is followed just in case.
   */
  #mayBeAsync(target: object): boolean {
    const { spec } = this;
    if (spec.timing !== 'unknown') return spec.timing === 'async';
    const method = methodOf(spec, target);
    return isAsyncFunction(method) || (currentTask() !== undefined && mayReturnValue(method));
  }

  #invoke(method: Method, target: object): void {
    const { delivery, spec } = this;
    try {
      const result = method.call(target, delivery.message, new HandlerContext(delivery, this));
      if (result instanceof PassedOnCall) return this.#awaitPassedOn(result);
      if (isThenable(result)) return this.follow(result);
      noteTiming(spec, 'sync');
      delivery.delivered++;
      this.#noteOutcome();
    } catch (error) {
      if (this.#retryAfter(error)) countUnderWay(delivery);
      else this.#record(error, recordFailure);
    }
    this.#release();
  }

  #awaitPassedOn(call: PassedOnCall): void {
    noteTiming(this.spec, 'sync');
    this.#hold();
    countUnderWay(this.delivery);
    call.onOutcome(this);
    this.#limitTime();
  }

  succeeded(): void {
    if (!this.#hasOutcome) {
      if (this.delivery.job && !this.passedOn?.wasSkipped) this.delivery.delivered++;
      this.#noteOutcome();
    }
    this.#release();
  }

  failed(error: unknown): void {
    if (!this.#hasOutcome && !this.#retryAfter(error)) {
      this.#record(error, this.delivery.job ? recordFailure : recordUnthrownFailure);
    }
    this.#release();
  }

  #record(error: unknown, record: typeof recordFailure): void {
    this.#noteOutcome();
    record(this.delivery, error, this.binding);
  }

  #noteOutcome(): void {
    this.#hasOutcome = true;
    this.subscriber.endIfSpent();
  }

  /** Returns false if this failure is the last. */
  #retryAfter(error: unknown): boolean {
    const memberTime = this.#memberTime() - (this.#timer?.elapsed ?? 0);
    return (this.#hasOutcome = scheduleRetry(this, error, memberTime, this.#owner?.task));
  }

  #memberTime(): number {
    return this.retry?.memberTime ?? this.#policy.timeout;
  }

  #limitTime(): void {
    if (this.#owner!.task.isFinished) return;
    this.#timer = new CallTimer(this.binding, this.delivery, this.#memberTime(), {
      latestStart: () => this.passedOn?.latestStart(),
      timedOut: (error) => this.#abandon(error),
      released: () => this.#release(),
      removed: (reason) => this.#dismiss(reason),
    });
    try {
      if (this.delivery.job) this.#stopCounting = this.#policy.countOpenCall?.();
    } catch (refusal) {
      this.#abandon(refusal);
    }
  }

  /** Fails the call, and frees its limits though the handler still runs. */
  #abandon(error: unknown): void {
    this.isAbandoned = true;
    this.onAbandoned?.(error);
    this.ownAborter!.abort(this.#policy.isIsolated ? undefined : error);
    this.failed(error);
  }

  /** Its isolated member has gone. The receipt waits no longer, but the key or mailbox stays taken. */
  #dismiss(reason: Error): void {
    const { job } = this.delivery;
    const held = this.#held!;
    if (!job) return this.#release();
    job.hold((this.#held = HELD_FOR.dismissedCall));
    this.#record(reason, recordFailure);
    this.ownAborter!.abort();
    job.release(held);
    if (this.delivery.options.key === undefined && this.spec.options.runOn !== 'mailbox') return this.#release();
    // Its timeout still frees those. But a member that has gone leaves a timer behind only if somebody needs that.
    this.#timer!.suspend();
    if (!job.task.isFinished) job.task.whenBlocking(() => this.#held && this.#timer!.resume());
  }

  #hold(): void {
    if (this.#held) return;
    this.#held = this.#policy.isIsolated ? HELD_FOR.isolatedCall : HELD_FOR.handler;
    (this.#owner ??= BackgroundCalls.of(this.delivery)).hold(this.#held);
    this.delivery.options.callWatcher?.callBegan();
  }

  #release(): void {
    const held = this.#held;
    if (!held) return;
    this.#held = undefined;
    this.#timer?.stop();
    this.#stopCounting?.();
    this.passedOn?.release();
    this.delivery.options.callWatcher?.callEnded(this.delivery);
    this.#owner!.release(held);
  }
}
