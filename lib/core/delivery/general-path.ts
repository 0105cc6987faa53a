import { isThenable } from '../base/checks.js';
import { Unhandled } from '../message/system-messages.js';
import type { Binding } from '../subscribers/binding.js';
import { HandlerContext } from './context.js';
import type { Delivery } from './delivery.js';
import { recordFailure } from './failures.js';
import { countUnderWay, Invocation } from './calls/invocation.js';
import { PlainAsyncCalls } from './calls/plain-async-calls.js';
import { ScheduledCall } from './calls/scheduled-call.js';

/** The general loop. It takes a message along its route, whatever way it was sent. */
export function callHandlers(delivery: Delivery, from: number = delivery.index): void {
  const { message, job } = delivery;
  const { bindings } = delivery.route;
  // Where everybody has the same rights, the plain handlers share one context.
  const sharedContext = delivery.channel.isPrivate ? undefined : new HandlerContext(delivery);
  const asyncCalls =
    job !== undefined && sharedContext !== undefined && delivery.isAtAsyncHandler
      ? new PlainAsyncCalls(job, delivery, sharedContext)
      : undefined;
  for (let index = from; index < bindings.length; index++) {
    const binding = bindings[index]!;
    delivery.index = index;
    // Compared, not tested for truth, which takes V8 a dozen instructions more.
    if (delivery.isUninterrupted !== true) {
      if (delivery.stopped) break;
      if (job?.suspendIfSerial()) return;
      if (delivery.skips(binding)) continue;
    }
    if (!binding.pinIfPlain()) {
      if (asyncCalls !== undefined && binding.isPlainAsync) asyncCalls.call(binding);
      else callWithOptions(binding, delivery);
      continue;
    }
    try {
      const context = sharedContext ?? new HandlerContext(delivery, binding);
      const result: unknown = Reflect.apply(binding.method!, binding.target, [message, context]);
      countResult(binding, delivery, result);
    } catch (error) {
      recordFailure(delivery, error, binding);
    }
  }
  delivery.channel.deliveryMonitor?.onDispatched(delivery);
  if (delivery.delivered === 0) announceIfUnhandled(delivery);
}

/** Takes a message past all that can stand before one handler: a pause, then `filter`, `once` and `runOn`. */
export function callWithOptions(binding: Binding, delivery: Delivery): void {
  const { subscriber } = binding;
  const { filter, once, runOn } = binding.spec.options;
  try {
    const isThere = !subscriber.control?.intercept?.(binding, delivery as never) && binding.resolve();
    const { method, target } = binding;
    if (!isThere || (filter && !filter.call(target, delivery.message)) || (once && !subscriber.spend(binding)))
      return delivery.options.onPassedOver?.(binding);
    if (!runOn) return new Invocation(binding, delivery).start(method!, target!);
    new ScheduledCall(binding, delivery).schedule(target!);
    countUnderWay(delivery);
  } catch (error) {
    subscriber.endIfSpent();
    recordFailure(delivery, error, binding);
  }
}

/** Counts what a handler has returned that was taken for a synchronous one. */
export function countResult(binding: Binding, delivery: Delivery, result: unknown): void {
  if (result === undefined || !isThenable(result)) delivery.delivered++;
  else new Invocation(binding, delivery).follow(result);
}

function announceIfUnhandled(delivery: Delivery): void {
  const { channel, options } = delivery;
  if (delivery.hasReachedAnybody || delivery.stopped) return;
  if (delivery.isCausedBySystemMessage || options.suppressesUnhandled) return;
  if (channel.registry.routes.names(Unhandled.prototype)) channel.announce(new Unhandled(delivery.message), delivery);
}
