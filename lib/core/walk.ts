import { call } from './call.js';
import { HandlerContext } from './context.js';
import type { Delivery } from './delivery.js';
import { offer } from './offer.js';
import { Unhandled } from './system-messages.js';

/** Takes a message along its route. This is the one dispatch loop: every way of sending ends here. */
export function walk(delivery: Delivery): void {
  const { bindings } = delivery.route;
  const shared = delivery.channel.isPrivate ? undefined : new HandlerContext(delivery);
  for (let index = delivery.index; index < bindings.length; index++) {
    const binding = bindings[index]!;
    delivery.index = index;
    // Compared, not tested for truth, which takes V8 a dozen instructions more.
    if (delivery.smooth !== true) {
      if (delivery.stopped || delivery.job?.suspend()) return;
      if (delivery.skips(binding)) continue;
    }
    if (binding.plain !== true) offer(binding, delivery);
    else if (binding.method !== undefined || binding.pin())
      call(binding, binding.method!, binding.target, delivery, shared);
  }
  if (delivery.delivered === 0) noteUnhandled(delivery);
}

function noteUnhandled(delivery: Delivery): void {
  const { channel } = delivery;
  if (delivery.reached || delivery.stopped || delivery.quiet) return;
  if (channel.registry.routes.names(Unhandled.prototype)) channel.announce(new Unhandled(delivery.message), delivery);
}
