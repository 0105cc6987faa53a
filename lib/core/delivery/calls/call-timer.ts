import { describe } from '../../base/checks.js';
import { startTimer } from '../../base/clock.js';
import { TimeoutError } from '../../base/errors.js';
import type { Binding } from '../../subscribers/binding.js';
import { describeHandler } from '../../subscribers/descriptions.js';
import type { Delivery } from '../delivery.js';
import { policyOf } from '../member-policy.js';
import type { Wait } from '../waits.js';

/** What a timer tells its call. */
export interface CallTimerEvents {
  /** When the handler began to run, if that was after it was called. */
  latestStart(): number | undefined;
  /** The handler has had its time. */
  timedOut(error: Error): void;
  /** Nobody waits for the handler any more, and it may go on as it likes. */
  released(): void;
  /** Its member has gone, or its channel. */
  removed(reason: Error): void;
}

const suspendedTimers = new WeakMap<object, Set<CallTimer>>();

/** Times one running call, against the handler's own `timeout` and that of its member's policy. */
export class CallTimer {
  readonly #binding: Binding;
  readonly #delivery: Delivery;
  readonly #memberTime: number;
  readonly #events: CallTimerEvents;
  /** The shorter of the two timeouts. */
  readonly #limit: number;
  #startedAt = performance.now();
  #hasExpired = false;
  #stop: (() => void) | undefined;

  /** `memberTime` is what the earlier attempts have left of the member's timeout. */
  constructor(binding: Binding, delivery: Delivery, memberTime: number, events: CallTimerEvents) {
    this.#binding = binding;
    this.#delivery = delivery;
    this.#memberTime = memberTime;
    this.#events = events;
    this.#limit = Math.min(binding.spec.options.timeout ?? Infinity, memberTime);
    if (!delivery.job && this.#limit === Infinity) return;
    // Any other handler keeps its timer when its channel ends, since it keeps its slot.
    this.#start(this.#limit, policyOf(binding.subscriber).isIsolated ? delivery.channel : undefined);
  }

  /** For how long the call has run. */
  get elapsed(): number {
    return this.#hasExpired ? this.#limit : performance.now() - this.#startedAt;
  }

  stop(): void {
    this.#stop?.();
  }

  /**
   * Stops the timer, and keeps the deadline. The suspended timers of its center that are past theirs expire now,
   * so handlers that never settle do not pile up.
   */
  suspend(): void {
    const { engine } = this.#delivery.channel;
    const suspended = suspendedTimers.get(engine) ?? new Set();
    suspendedTimers.set(engine, suspended);
    this.stop();
    if (this.#limit < Infinity) suspended.add(this);
    this.#stop = () => suspended.delete(this);
    for (const oldest of suspended) {
      if (oldest.elapsed < oldest.#limit) break;
      oldest.stop();
      oldest.#events.released();
    }
  }

  /** Goes on after `suspend`, to the same deadline. */
  resume(): void {
    this.stop();
    this.#start(Math.max(0, this.#limit - this.elapsed), undefined);
  }

  #start(delay: number, endsWithChannel: object | undefined): void {
    const { job, channel } = this.#delivery;
    const { subscriber, spec } = this.#binding;
    const events = this.#events;
    // A member's timeout limits how long others wait. With no job that waits, the handler has not failed.
    const isFailure = job !== undefined || spec.options.timeout !== undefined;
    const expire = (): void => {
      const start = events.latestStart() ?? -Infinity;
      if (start > this.#startedAt) {
        this.#startedAt = start;
        this.stop();
        return this.#start(Math.max(0, this.#limit - this.elapsed), endsWithChannel);
      }
      this.#hasExpired = true;
      if (isFailure) events.timedOut(this.#error());
      else events.released();
    };
    const cancel = startTimer(delay, expire, isFailure);
    const end: Wait['end'] = (reason, cause) => (cause === 'removal' ? events.removed(reason) : events.released());
    const wait = channel.engine.waits.add({ endsAt: 'halt', end }, endsWithChannel, subscriber.member);
    // V8 puts a function that is written straight into a field in old space. There it would keep the whole call
    // alive until a full collection.
    const stop = (): void => (cancel(), wait.untrack());
    this.#stop = stop;
  }

  #error(): Error {
    const { subscriber, spec } = this.#binding;
    if (this.#memberTime < (spec.options.timeout ?? Infinity)) return policyOf(subscriber).timeoutError!();
    return new TimeoutError(
      `The ${describeHandler(this.#binding)} on channel ${describe(this.#delivery.channel.id)} ` +
        `ran for over ${this.#limit} ms. Raise its timeout.`,
    );
  }
}
