import type { Binding } from './binding.js';
import { isThenable } from './checks.js';
import { HandlerContext } from './context.js';
import type { Delivery } from './delivery.js';
import { fail } from './failures.js';
import type { Method } from './handler.js';
import { HANDLER, PORT_HANDLER } from './job.js';

/** Calls one handler, and counts the outcome. It never throws. */
export function call(
  binding: Binding,
  method: Method,
  target: unknown,
  delivery: Delivery,
  shared?: HandlerContext,
): void {
  try {
    const result = method.call(target, delivery.message, shared ?? new HandlerContext(delivery, binding));
    if (result !== undefined && isThenable(result)) follow(Promise.resolve(result), binding, delivery);
    else delivery.delivered++;
  } catch (error) {
    fail(delivery, error, binding.subscriber, true);
  }
}

/** A job waits for the promise of an async handler. A synchronous broadcast only watches it for a failure. */
function follow(promise: Promise<unknown>, { subscriber }: Binding, delivery: Delivery): void {
  const { job } = delivery;
  if (!job) {
    delivery.delivered++;
    promise.catch((error: unknown) => fail(delivery, error, subscriber, false));
    return;
  }
  const { guard } = subscriber;
  const hold = guard ? PORT_HANDLER : HANDLER;
  // The time of a port's call that was put off has been running since then.
  const limited = guard && !delivery.terms.putOff ? guard.limit(promise, delivery) : promise;
  delivery.taken = true;
  job.wait(hold);
  limited.then(
    () => {
      delivery.delivered++;
      job.waited(hold);
    },
    (error: unknown) => {
      fail(delivery, error, subscriber, true);
      job.waited(hold);
    },
  );
}
