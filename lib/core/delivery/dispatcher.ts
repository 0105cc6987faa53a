import { captureScope } from '../base/async-scope.js';
import { describe, isThenable } from '../base/checks.js';
import { LimitError, releaseStackFrames } from '../base/errors.js';
import type { Id } from '../base/types.js';
import { Unhandled } from '../message/system-messages.js';
import type { Binding } from '../subscribers/binding.js';
import { HandlerContext } from './context.js';
import type { Delivery } from './delivery.js';
import { recordFailure, reportFailure } from './failures.js';
import { countUnderWay, Invocation } from './invocation.js';
import { ScheduledCall } from './scheduled-call.js';
import type { Receipt } from './types.js';

const MAX_DEPTH = 100;
const MAX_DEFERRED = 100_000;

/** Takes a message along its route. This is the one dispatch loop: every way of sending ends here. */
function callHandlers(delivery: Delivery): void {
  const { message } = delivery;
  const { bindings } = delivery.route;
  // Where everybody has the same rights, the plain handlers share one context.
  const sharedContext = delivery.channel.isPrivate ? undefined : new HandlerContext(delivery);
  for (let index = delivery.index; index < bindings.length; index++) {
    const binding = bindings[index]!;
    delivery.index = index;
    // Compared, not tested for truth, which takes V8 a dozen instructions more.
    if (delivery.isUninterrupted !== true) {
      if (delivery.stopped || delivery.job?.suspendIfSerial()) return;
      if (delivery.skips(binding)) continue;
    }
    if (!binding.isReadyForPlainCall()) {
      callWithOptions(binding, delivery);
    } else {
      try {
        const result = binding.method!.call(
          binding.target,
          message,
          sharedContext ?? new HandlerContext(delivery, binding),
        );
        if (result === undefined || !isThenable(result)) delivery.delivered++;
        else new Invocation(binding, delivery).follow(result);
      } catch (error) {
        recordFailure(delivery, error, binding.subscriber);
      }
    }
  }
  if (delivery.delivered === 0) announceIfUnhandled(delivery);
}

/** Takes a message past all that can stand before one handler: a pause, then `filter`, `once` and `runOn`. */
export function callWithOptions(binding: Binding, delivery: Delivery): void {
  const { subscriber } = binding;
  const { filter, once, runOn } = binding.spec.options;
  try {
    if (subscriber.control?.intercept?.(binding, delivery as never)) return;
    if (!binding.resolve()) return;
    const { method, target } = binding;
    if (filter && !filter.call(target, delivery.message)) return;
    if (once && !subscriber.spend(binding)) return;
    if (!runOn) return new Invocation(binding, delivery).start(method!, target!);
    new ScheduledCall(binding, delivery).schedule(target!);
    countUnderWay(delivery);
  } catch (error) {
    subscriber.endIfSpent();
    recordFailure(delivery, error, subscriber);
  }
}

function announceIfUnhandled(delivery: Delivery): void {
  const { channel, options } = delivery;
  if (delivery.hasReachedAnybody || delivery.stopped) return;
  if (delivery.isCausedBySystemMessage || options.suppressesUnhandled) return;
  if (channel.registry.routes.names(Unhandled.prototype)) channel.announce(new Unhandled(delivery.message), delivery);
}

/** Decides when a delivery runs, given those under way, and ends cascades that run away. One per center. */
export class Dispatcher {
  /** The delivery whose handler is running now. */
  current: Delivery | undefined = undefined;
  /** The deliveries under way inside the outermost one. */
  readonly #nested: Delivery[] = [];
  readonly #defersNested: boolean;
  readonly #deferred: (() => void)[] = [];
  /** While the deferred run: how many there were at the start. */
  #firstDeferred: number | undefined;
  /** Set while a runaway cascade unwinds. It refuses every broadcast, so no other branch can take it up again. */
  #runaway: LimitError | undefined;

  constructor(nested: 'immediate' | 'queue') {
    this.#defersNested = nested === 'queue';
  }

  /** Delivers for a sender that waits. */
  send(delivery: Delivery): Receipt {
    if (this.#defersNested && this.current !== undefined) return this.#defer(delivery);
    this.run(delivery);
    if (delivery.stopped !== undefined) throw delivery.stopped.reason;
    return delivery.receipt();
  }

  /** Delivers now: along the route, unless it is given another way to call the handlers. */
  run(delivery: Delivery, call: (delivery: Delivery) => void = callHandlers): void {
    if (this.current !== undefined) return this.#runNested(delivery, call);
    this.current = delivery;
    try {
      call(delivery);
      if (this.#defersNested) this.#runDeferred(delivery);
    } finally {
      this.current = undefined;
    }
  }

  /** Runs `action` when a broadcast would be delivered: now, or after the current one. */
  runInTurn(action: () => void): void {
    if (this.#defersNested && this.current !== undefined) this.#deferred.push(action);
    else action();
  }

  /** Throws if the running handler may not broadcast again. Call it before anything is changed. */
  checkCascade(channelId: Id): void {
    if (this.#runaway) throw this.#runaway;
    const tooDeep = this.#nested.length >= MAX_DEPTH;
    if (!tooDeep && this.#deferred.length - (this.#firstDeferred ?? 0) < MAX_DEFERRED) return;
    const error = new LimitError(
      `A cascade on channel ${describe(channelId)} passed ${tooDeep ? `${MAX_DEPTH} levels` : `${MAX_DEFERRED} messages`}. ` +
        'Look for handlers that broadcast in a circle.',
    );
    releaseStackFrames(error);
    if (tooDeep || this.#firstDeferred !== undefined) {
      this.#runaway = error;
      this.#deferred.length = 0;
      for (const delivery of this.#nested) delivery.throwToSender(error);
    }
    throw error;
  }

  #runNested(delivery: Delivery, call: (delivery: Delivery) => void): void {
    const outer = this.current;
    this.#nested.push((this.current = delivery));
    try {
      call(delivery);
    } finally {
      this.current = outer;
      this.#nested.pop();
      if (this.#nested.length === 0 && this.#firstDeferred === undefined) this.#runaway = undefined;
    }
  }

  #defer(delivery: Delivery): Receipt {
    const scope = captureScope();
    this.#deferred.push(() => {
      if (delivery.isWithdrawn) return;
      scope.runInAsyncScope(() => callHandlers((this.current = delivery)));
      const { stopped, channel, message } = delivery;
      if (stopped) reportFailure(channel, stopped.reason, { message, cause: delivery });
    });
    return delivery.receipt('deferred');
  }

  #runDeferred(outermost: Delivery): void {
    this.#firstDeferred = this.#deferred.length;
    try {
      for (const run of this.#deferred) run();
      if (this.#runaway) (outermost.errors ??= []).push(this.#runaway);
    } finally {
      this.#deferred.length = 0;
      this.#firstDeferred = this.#runaway = undefined;
    }
  }
}
