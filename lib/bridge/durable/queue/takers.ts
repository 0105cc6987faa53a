// Which handlers take a job, so that it may be acknowledged, and which only watch it.
import type { Delivery } from '../../../core/delivery/delivery.js';
import type { Binding } from '../../../core/subscribers/binding.js';
import { Priority } from '../../../core/subscribers/priority.js';

function onlyWatches({ subscriber, spec }: Binding): boolean {
  return subscriber.control?.onlyWatches === true || spec.priority === Priority.Monitor;
}

/** Whether a handler that takes jobs is still among these. */
export function hasTaker(bindings: readonly Binding[]): boolean {
  return bindings.some((binding) => !onlyWatches(binding) && binding.subscriber.active);
}

/** Finds out whether one delivery has reached a handler that takes jobs. Its count includes those that only watch. */
export class TakerCalls {
  #uncalledWatchers = 0;

  readonly onPassedOver = (binding: Binding): void => {
    if (onlyWatches(binding)) this.#uncalledWatchers++;
  };

  wasAnyMade({ status, delivered, route }: Delivery): boolean {
    // No watcher can cancel. When a middleware has, the route is empty.
    if (status === 'cancelled') return route.bindings.length > 0;
    let calls = delivered + this.#uncalledWatchers;
    for (const binding of route.bindings) if (onlyWatches(binding)) calls--;
    return calls > 0;
  }
}
