import { nextTurn, now } from '../../lib/core/base/clock.js';

const SLICE_MS = 5;
/** A send within this time after an outcome is taken for the next round of a loop. */
const LOOP_GAP_MS = 1;
const MIN_ROUNDS = 3;

/**
 * A loop that awaits one send after the other runs on microtasks alone, and would starve timers and I/O.
 * So once such a loop has had a slice of time, its next outcome waits for a turn.
 */
export class Pacer {
  #loopStartedAt = 0;
  #rounds = 0;
  #lastOutcomeAt = -Infinity;
  #pause: Promise<void> | undefined;

  noteSend(): void {
    if (now() - this.#lastOutcomeAt > LOOP_GAP_MS) this.#restart();
  }

  /** Returns or throws what `outcome` does: at once, or after a turn. */
  give<T>(outcome: () => T): T | Promise<T> {
    this.#lastOutcomeAt = now();
    if (++this.#rounds >= MIN_ROUNDS && this.#lastOutcomeAt - this.#loopStartedAt > SLICE_MS) {
      this.#pause ??= new Promise((resolve) => nextTurn(() => resolve(this.#resume())));
    }
    return this.#pause ? this.#pause.then(outcome) : outcome();
  }

  #resume(): void {
    this.#pause = undefined;
    this.#restart();
  }

  #restart(): void {
    this.#loopStartedAt = now();
    this.#rounds = 0;
  }
}
