import type { Binding } from './binding.js';
import { call } from './call.js';
import type { Delivery } from './delivery.js';
import { fail } from './failures.js';
import { putOff } from './put-off.js';

/** Takes a message past all that can stand before one handler: a pause, then `filter`, `once` and `runOn`. */
export function offer(binding: Binding, delivery: Delivery): void {
  const { subscriber } = binding;
  const { filter, once, runOn } = binding.spec.options;
  try {
    if (subscriber.control?.divert?.(binding, delivery)) return;
    if (binding.method === undefined && !binding.pin()) return;
    const { method, target } = binding;
    if (!delivery.terms.putOff) {
      if (filter && !filter.call(target, delivery.message)) return;
      if (once && !subscriber.spend(binding)) return;
      if (runOn) return putOff(binding, target!, delivery, runOn);
    }
    subscriber.endIfSpent();
    call(binding, method!, target, delivery);
  } catch (error) {
    subscriber.endIfSpent();
    fail(delivery, error, subscriber, true);
  }
}
