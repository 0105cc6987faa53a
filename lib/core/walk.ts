import type { Binding } from './binding.js';
import { isThenable } from './checks.js';
import { HandlerContext } from './context.js';
import type { Delivery } from './delivery.js';
import { fail } from './failures.js';
import { Unhandled } from './system-messages.js';

/** Takes a message along its route. This is the one dispatch loop: every way of sending ends here. */
export function walk(delivery: Delivery): void {
  const { bindings } = delivery.route;
  const shared = delivery.channel.isPrivate ? undefined : new HandlerContext(delivery);
  for (let index = delivery.next; index < bindings.length; index++) {
    const binding = bindings[index]!;
    if (!delivery.smooth) {
      if (delivery.stopped || delivery.status === 'cancelled') break;
      if (delivery.job?.suspendAt(index)) return;
    }
    call(binding, delivery, shared);
  }
  if (delivery.delivered === 0) noteUnhandled(delivery);
}

function call(binding: Binding, delivery: Delivery, shared: HandlerContext | undefined): void {
  try {
    if (binding.method === undefined && !binding.pin()) return;
    const result = binding.method!.call(
      binding.target,
      delivery.message,
      shared ?? new HandlerContext(delivery, binding),
    );
    if (result !== undefined && isThenable(result)) follow(result, binding, delivery);
    else delivery.delivered++;
  } catch (error) {
    fail(delivery, error, binding.subscriber.id, true);
  }
}

/** A job waits for the promise of an async handler. A synchronous broadcast only watches it for a failure. */
function follow(result: PromiseLike<unknown>, binding: Binding, delivery: Delivery): void {
  const { job } = delivery;
  const promise = Promise.resolve(result);
  if (job) job.wait();
  else delivery.delivered++;
  delivery.taken = true;
  promise.then(
    () => {
      if (!job) return;
      delivery.delivered++;
      job.waited();
    },
    (error: unknown) => {
      fail(delivery, error, binding.subscriber.id, job !== undefined);
      job?.waited();
    },
  );
}

function noteUnhandled(delivery: Delivery): void {
  const { channel } = delivery;
  if (delivery.taken || delivery.errors || delivery.stopped || delivery.quiet) return;
  if (channel.registry.routes.names(Unhandled.prototype)) channel.announce(new Unhandled(delivery.message), delivery);
}
