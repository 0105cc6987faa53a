import { describe } from '../base/checks.js';
import { LimitError } from '../base/errors.js';
import type { Delivery } from '../delivery/delivery.js';
import type { TrackedWait } from '../delivery/waits.js';
import type { Binding } from '../subscribers/binding.js';
import type { Control, Subscriber } from '../subscribers/subscriber.js';
import { SavedDelivery } from './saved-delivery.js';

/** The handler calls that a subscriber misses while it is paused, oldest first. */
export class PauseBuffer {
  readonly #calls: SavedDelivery[] = [];

  constructor(readonly limit = 1000) {}

  /** Keeps one call. When full it throws, which counts as that handler's failure. */
  keep(binding: Binding, delivery: Delivery): void {
    if (this.#calls.length >= this.limit) {
      throw new LimitError(
        `Subscriber ${describe(binding.subscriber.id)} on channel ${describe(delivery.channel.id)} is paused, ` +
          `and its buffer of ${this.limit} is full. Resume it sooner, or give it a larger buffer.`,
      );
    }
    delivery.hasUncountedRecipient = true;
    this.#calls.push(new SavedDelivery(delivery, [binding]));
  }

  /** Empties it. */
  take(): SavedDelivery[] {
    return this.#calls.splice(0);
  }
}

/** Keeps a subscriber's calls until it is resumed. A shutdown makes them too, since they were accepted. */
export class Pause {
  readonly #buffer: PauseBuffer;
  readonly #control: Control;
  #wait: TrackedWait | undefined;

  constructor(subscriber: Subscriber, limit: number | undefined) {
    this.#buffer = new PauseBuffer(limit);
    this.#control = subscriber.takeControl();
    this.#control.intercept = (binding, delivery) => this.#keep(binding, delivery);
  }

  resume(): void {
    this.#control.intercept = undefined;
    this.#deliverAll();
  }

  /** Empties its buffer. */
  take(): SavedDelivery[] {
    this.#wait?.untrack();
    this.#wait = undefined;
    return this.#buffer.take();
  }

  #keep(binding: Binding, delivery: Delivery): boolean {
    const { pool, waits } = delivery.channel.engine;
    if (pool.state === 'draining' || !binding.subscriber.active) return false;
    this.#buffer.keep(binding, delivery);
    this.#wait ??= waits.add({
      endsAt: 'shutdownStart',
      end: (_, cause) => (cause === 'shutdownStart' ? this.#deliverAll() : (this.#wait = undefined)),
    });
    return true;
  }

  #deliverAll(): void {
    for (const call of this.take()) call.deliverMissed();
  }
}
