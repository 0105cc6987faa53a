// Whether this side has handled a message that it has also sent to a durable transport.
import type { CallWatcher, Delivery } from '../../core/delivery/delivery.js';

/** An aborted job counts as handled: its sender has called it off. */
export function isHandled({ status, delivered, errors }: Delivery): boolean {
  return status === 'aborted' || (status !== 'halted' && errors === undefined && delivered > 0);
}

/** Finds that out for a synchronous broadcast, whose receipt does not wait for async handlers, `runOn` or retries. */
export class SynchronousOutcome implements CallWatcher {
  /** The broadcast itself counts as one. */
  #openCalls = 1;
  #hasFailed = false;
  /** Dropped with the outcome, since a sticky message keeps this object. */
  #delivery: Delivery | undefined;

  constructor(
    delivery: Delivery,
    readonly settle: (isHandled: boolean) => void,
  ) {
    this.#delivery = delivery;
    queueMicrotask(() => this.callEnded(delivery));
  }

  callBegan(): void {
    this.#openCalls++;
  }

  callEnded({ status, errors }: Delivery): void {
    const delivery = this.#delivery;
    this.#hasFailed ||= status === 'halted' || errors !== undefined;
    if (--this.#openCalls > 0 || !delivery) return;
    this.#delivery = undefined;
    this.settle(!this.#hasFailed && isHandled(delivery));
  }
}
