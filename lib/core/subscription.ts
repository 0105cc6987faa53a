import { tie } from './handler.js';
import { onAbort } from './platform.js';
import type { Subscriber } from './subscriber.js';
import type { Id, Subscription } from './types.js';

/** The user's view of a subscriber. */
export class SubscriptionHandle implements Subscription {
  readonly #subscriber: Subscriber;

  constructor(subscriber: Subscriber) {
    this.#subscriber = subscriber;
  }

  get id(): Id {
    return this.#subscriber.id;
  }

  get active(): boolean {
    return this.#subscriber.active;
  }

  unsubscribe(): void {
    this.#subscriber.end();
  }

  [Symbol.dispose](): void {
    this.unsubscribe();
  }
}

/** Ends `subscriber` when `signal` aborts. */
export function endOnAbort(subscriber: Subscriber, signal: AbortSignal): void {
  if (signal.aborted) return subscriber.end();
  // A signal from `AbortSignal.timeout` or `any` may have no other holder, so the target keeps it alive.
  const kept = { signal: tie(subscriber.target()!, signal), stopListening: onAbort(signal, () => subscriber.end()) };
  subscriber.onEnd(() => kept.stopListening());
}
