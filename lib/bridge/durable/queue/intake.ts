import { startTimer } from '../../../core/base/clock.js';
import type { TrackedWait } from '../../../core/delivery/waits.js';
import type { Consumer } from '../../../transports/common/transport.js';
import type { Destination } from '../destination.js';

const POLL_MS = 50;

/** Has a queue's consumer take messages while the channel is open and its center is not shut down, and only then. */
export class Intake {
  isOn = false;
  #consumer: Consumer | undefined;
  #shutdown: TrackedWait | undefined;
  #stopPolling: (() => void) | undefined;

  constructor(
    readonly destination: Destination,
    readonly onPaused: () => void,
  ) {}

  start(consumer: Consumer): void {
    this.#consumer = consumer;
    this.#resumeWhenOpen();
  }

  /** It resumes by itself once the channel takes messages again. */
  pause(): void {
    if (!this.isOn) return;
    this.#turnOff();
    this.#stopPolling = startTimer(POLL_MS, () => this.#resumeWhenOpen(), false);
  }

  stop(): void {
    this.#stopPolling?.();
    if (this.isOn) this.#turnOff();
  }

  #turnOff(): void {
    this.isOn = false;
    this.#shutdown!.untrack();
    this.#consumer!.pause();
    this.onPaused();
  }

  #resumeWhenOpen(): void {
    if (!this.destination.isOpen)
      return void (this.#stopPolling = startTimer(POLL_MS, () => this.#resumeWhenOpen(), false));
    this.isOn = true;
    this.#shutdown = this.destination.track({ endsAt: 'shutdownStart', end: () => this.pause() });
    this.#consumer!.resume();
  }
}
