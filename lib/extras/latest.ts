import { aDelay, aFunction, check } from '../core/base/checks.js';
import { startTimer } from '../core/base/clock.js';
import { SavedDelivery } from '../core/channel/saved-delivery.js';
import { aContext, behindContext } from '../core/delivery/context.js';
import type { Delivery } from '../core/delivery/delivery.js';
import { Invocation } from '../core/delivery/calls/invocation.js';
import type { Handler } from '../core/delivery/types.js';
import type { Wait } from '../core/delivery/waits.js';
import type { AnyMessage } from '../core/message/types.js';
import { currentTaskOr } from '../core/pool/current-task.js';
import type { Pool } from '../core/pool/pool.js';
import { Task } from '../core/pool/task.js';
import type { Binding } from '../core/subscribers/binding.js';
import { wrapping } from '../core/subscribers/wrappers.js';
import { isBlockedOnMessage } from './message-wait.js';

/**
 * Throttles a handler. The handler runs at once for the first message, and then at most once every `ms` milliseconds,
 * with the newest message. The last message of a burst is delivered too, unless the subscription ends or the center
 * halts first. During a shutdown, only the messages that jobs send are throttled. After it, none are.
 *
 * @returns The handler to pass to `on`.
 * @throws InvalidArgumentError if `ms` is negative or not finite, or `handler` is not a function.
 * @example
 * import { BroadcastCenter, latest } from 'broadcast-center';
 *
 * const center = new BroadcastCenter();
 * center.on(Number, latest(1000, (percent) => console.log(`${percent}%`)));
 *
 * for (const percent of [10, 50, 100]) center.broadcast(percent); // Prints: 10%
 * await center.shutdown(); // Prints: 100%
 */
export function latest<T = AnyMessage, M = AnyMessage>(ms: number, handler: Handler<T, M>): Handler<T, M> {
  check('ms', ms, aDelay);
  check('handler', handler, aFunction);
  const throttles = new WeakMap<Binding, Throttle>();
  return wrapping<Handler<T, M>>(handler, function (this: unknown, message, context) {
    const { delivery, recipient } = behindContext(check('context', context, aContext))!;
    // Only a context that is shared, where all have the same rights, does not know its handler.
    const own = recipient instanceof Invocation ? recipient.binding : (recipient as Binding | undefined);
    const binding = own ?? delivery.route.bindings[delivery.index];
    // A test's context has no subscription to throttle.
    if (!binding) return handler.call(this, message, context);
    if (!throttles.has(binding)) throttles.set(binding, new Throttle(ms, binding));
    const throttle = throttles.get(binding)!;
    const retry = recipient instanceof Invocation ? recipient.retry : undefined;
    const isCalled = retry ? throttle.wasLastAdmitted(retry.origin) : throttle.admits(delivery);
    if (!isCalled && !retry) delivery.channel.deliveryMonitor?.onThrottled(delivery, binding);
    return isCalled ? handler.call(this, message, context) : undefined;
  });
}

/** The tasks that keep a shutdown open for a held message. */
const placeholders = new WeakSet<Task>();

const onlyWaits = (task: Task): boolean => placeholders.has(task) || isBlockedOnMessage(task);

/** Holds a message back, and later delivers it again. It knows no handler, so its timer keeps no subscriber alive. */
class Throttle {
  #lastCall = -Infinity;
  /** Holds one delivery, without keeping its message alive. */
  #lastAdmitted = new WeakSet<Delivery>();
  #held: SavedDelivery | undefined;
  #stopWaiting: (() => void) | undefined;
  /** Finishes the task that keeps a shutdown open. */
  #releaseShutdown: (() => void) | undefined;
  #watchesShutdown = false;
  /** Set when a shutdown had no other work left. Holding more would let a handler that sends to itself loop forever. */
  #hasEnded = false;

  constructor(
    readonly ms: number,
    readonly binding: Binding,
  ) {}

  admits(delivery: Delivery): boolean {
    const { tag } = delivery.options;
    const time = Date.now();
    if (tag instanceof HeldMessageTag && tag.throttle === this) {
      // One that was overtaken on its way back, in a pause or a queue, is stale.
      if (tag !== this.#held?.delivery.options.tag) return false;
    } else if (this.#mayHold(delivery) && (this.#stopWaiting || Math.abs(time - this.#lastCall) < this.ms)) {
      this.#hold(delivery, Math.min(this.ms, this.#lastCall + this.ms - time));
      return false;
    }
    this.#held = undefined;
    this.#lastCall = time;
    this.#lastAdmitted = new WeakSet([delivery]);
    return true;
  }

  /** Only then may a call be retried: else it would undo what the handler did for a newer message. */
  wasLastAdmitted(delivery: Delivery): boolean {
    return this.#lastAdmitted.has(delivery);
  }

  /**
   * A shutdown goes on throttling what its jobs send. Other messages pass at once: held calls are jobs then, and a stream
   * of them from outside would look like progress, and hide a stalled shutdown from the pool.
   */
  #mayHold({ channel, task }: Delivery): boolean {
    const { state } = channel.engine.pool;
    if (state === 'open') this.#hasEnded = false;
    return state === 'open' || (state === 'draining' && !this.#hasEnded && currentTaskOr(task)?.isFinished === false);
  }

  #hold(delivery: Delivery, delay: number): void {
    const { channel } = delivery;
    this.#held = new SavedDelivery(delivery, [this.binding], {
      tag: new HeldMessageTag(this),
      replyCollector: undefined,
    });
    const { pool } = channel.engine;
    if (pool.state === 'draining') this.#keepShutdownOpen(pool);
    if (this.#stopWaiting) return;
    const cancel = startTimer(delay, () => this.#deliverHeld());
    const end: Wait['end'] = (_, cause) => {
      if (cause !== 'shutdownStart') this.#held = undefined;
      this.#deliverHeld();
    };
    const wait = channel.engine.waits.add({ endsAt: 'shutdownStart', end }, channel, this.binding.subscriber.member);
    this.#stopWaiting = () => (cancel(), wait.untrack());
  }

  /** A shutdown waits for the held message, but only for as long as it has other work. */
  #keepShutdownOpen(pool: Pool): void {
    if (!this.#releaseShutdown) {
      const placeholder = new Task({ start() {}, describe: () => 'a throttled message' });
      placeholders.add(placeholder);
      pool.startNow(placeholder);
      this.#releaseShutdown = () => pool.finish(placeholder);
    }
    if (this.#watchesShutdown) return;
    this.#watchesShutdown = true;
    void pool.whenOnlyDependentsLeft(onlyWaits).then(() => {
      this.#watchesShutdown = false;
      this.#hasEnded = pool.state === 'draining';
      if (this.#releaseShutdown) this.#deliverHeld();
    });
  }

  #deliverHeld(): void {
    const releaseShutdown = this.#releaseShutdown;
    this.#stopWaiting!();
    this.#stopWaiting = this.#releaseShutdown = undefined;
    try {
      this.#held?.deliverMissed();
    } finally {
      // Only now, so that the shutdown also waits for the call.
      releaseShutdown?.();
    }
  }
}

/** Marks a held message, so that its throttle knows it when it comes back. */
class HeldMessageTag {
  constructor(readonly throttle: Throttle) {}
}
