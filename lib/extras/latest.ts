import { aDelay, aFunction, check } from '../core/base/checks.js';
import { startTimer } from '../core/base/clock.js';
import { SavedDelivery } from '../core/channel/saved-delivery.js';
import { aContext, behindContext } from '../core/delivery/context.js';
import type { Delivery } from '../core/delivery/delivery.js';
import { Invocation } from '../core/delivery/calls/invocation.js';
import type { Handler } from '../core/delivery/types.js';
import type { Wait } from '../core/delivery/waits.js';
import type { AnyMessage } from '../core/message/types.js';
import type { Binding } from '../core/subscribers/binding.js';
import { wrapping } from '../core/subscribers/wrappers.js';

/**
 * Throttles a handler. The handler runs at once for the first message, and then at most once every `ms` milliseconds,
 * with the newest message. The last message of a burst is delivered too, unless the subscription ends or the center
 * halts first.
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

/** Holds a message back, and later delivers it again. It knows no handler, so its timer keeps no subscriber alive. */
class Throttle {
  #lastCall = -Infinity;
  /** Holds one delivery, without keeping its message alive. */
  #lastAdmitted = new WeakSet<Delivery>();
  #held: SavedDelivery | undefined;
  #stopWaiting: (() => void) | undefined;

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
    } else if (
      delivery.channel.engine.pool.state === 'open' &&
      (this.#stopWaiting || Math.abs(time - this.#lastCall) < this.ms)
    ) {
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

  #hold(delivery: Delivery, delay: number): void {
    const { channel } = delivery;
    this.#held = new SavedDelivery(delivery, [this.binding], {
      tag: new HeldMessageTag(this),
      replyCollector: undefined,
    });
    if (this.#stopWaiting) return;
    const cancel = startTimer(delay, () => this.#deliverHeld());
    const end: Wait['end'] = (_, cause) => {
      if (cause !== 'shutdownStart') this.#held = undefined;
      this.#deliverHeld();
    };
    const wait = channel.engine.waits.add({ endsAt: 'shutdownStart', end }, channel, this.binding.subscriber.member);
    this.#stopWaiting = () => (cancel(), wait.untrack());
  }

  #deliverHeld(): void {
    this.#stopWaiting!();
    this.#stopWaiting = undefined;
    this.#held?.deliverMissed();
  }
}

/** Marks a held message, so that its throttle knows it when it comes back. */
class HeldMessageTag {
  constructor(readonly throttle: Throttle) {}
}
