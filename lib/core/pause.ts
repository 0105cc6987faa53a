import type { Binding } from './binding.js';
import { describe } from './checks.js';
import type { Delivery } from './delivery.js';
import { LimitError } from './errors.js';

/** The handler calls that a subscriber misses while it is paused, oldest first. */
export class PauseBuffer {
  readonly #held: Delivery[] = [];

  constructor(readonly limit = 1000) {}

  /** Keeps one call. When full it throws, which counts as that handler's failure. */
  hold(binding: Binding, delivery: Delivery): void {
    if (this.#held.length >= this.limit) {
      throw new LimitError(
        `Subscriber ${describe(binding.subscriber.id)} on channel ${describe(delivery.channel.id)} is paused, ` +
          `and its buffer of ${this.limit} is full. Resume it sooner, or give it a larger buffer.`,
      );
    }
    delivery.taken = true;
    this.#held.push(delivery.copy([binding]));
  }

  /** Empties it. */
  take(): Delivery[] {
    return this.#held.splice(0);
  }
}
