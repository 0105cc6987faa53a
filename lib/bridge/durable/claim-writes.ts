import { startTimer } from '../../core/base/clock.js';
import { toErrorText } from '../../core/base/errors.js';
import type { Claim } from '../../transports/common/transport.js';
import { transportError } from '../link/outbox.js';
import type { Destination } from './destination.js';

const RETRY_MS = 1000;
const LONGEST_REASON = 1000;

/** Stores dead letters and progress through a transport's claims. A write that fails is repeated until it works. */
export class ClaimWrites {
  readonly #underWay = new Set<Promise<void>>();
  #isTroubled = false;
  #isClosed = false;

  constructor(readonly destination: Destination) {}

  /** Calls `then` with the result, unless it has been closed by that time. `onDelayed` hears of the first failure. */
  run<T>(write: () => Promise<T>, then: (result: T) => void, onDelayed?: () => void): void {
    if (this.#isClosed) return;
    const written: Promise<void> = new Promise<T>((resolve) => resolve(write()))
      .then(
        (result) => {
          this.#isTroubled = false;
          if (!this.#isClosed) then(result);
        },
        (error: unknown) => {
          this.#reportOnce(error);
          if (!this.#isClosed) onDelayed?.();
          startTimer(RETRY_MS, () => this.run(write, then), false);
        },
      )
      .finally(() => this.#underWay.delete(written));
    this.#underWay.add(written);
  }

  /** Stores a dead letter, and only then acknowledges its message. */
  setAside(claim: Claim, error: unknown, attempts: number, then?: () => void, onDelayed?: () => void): void {
    const { name, message } = toErrorText(error);
    const reason = `${name}: ${message}`.slice(0, LONGEST_REASON);
    this.run(
      () => claim.setAside(reason, attempts),
      () => (claim.acknowledge(), then?.()),
      onDelayed,
    );
  }

  /** Resolves when the writes that are under way now have worked or failed. */
  whenSettled(): Promise<unknown> | undefined {
    return this.#underWay.size > 0 ? Promise.all(this.#underWay) : undefined;
  }

  close(): void {
    this.#isClosed = true;
  }

  /** All the writes of an outage fail alike, so one report stands for them. */
  #reportOnce(error: unknown): void {
    if (this.#isTroubled || this.#isClosed) return;
    this.#isTroubled = true;
    const { description } = this.destination;
    this.destination.report(
      transportError(`${description} could not store a retry or a dead letter, and keeps trying`, error),
    );
  }
}
