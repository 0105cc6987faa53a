// After a crash, nobody knows which of the messages in flight caused it. So each is run alone. A crash ends all queues
// of the process, so they share this one record.
import { startTimer } from '../../../core/base/clock.js';

/**
 * How long the other jobs are waited for, and how long they are then kept back. A job may be waiting for another one,
 * so neither wait can be endless.
 */
const PATIENCE_MS = 30_000;

/** A queue, as the isolation sees it. */
export interface IsolatedQueue {
  /** How many of its jobs are in the pool. */
  readonly jobCount: number;
  /** Takes those out of the pool that have not started. */
  withdrawJobs(): void;
  startJobs(): void;
}

class Isolation {
  readonly queues = new Set<IsolatedQueue>();
  /** While this is set, a queue starts no job but the one whose turn it is. */
  keepsJobsBack = false;
  #lastTurn: Promise<void> = Promise.resolve();
  #turnCount = 0;
  #onQuiet: (() => void) | undefined;

  /** Calls `run` after those that were given before have settled, when no other job runs. It is skipped once `isWanted` says no. */
  runAlone(isWanted: () => boolean, run: () => Promise<void>): void {
    this.#turnCount++;
    this.#lastTurn = this.#lastTurn.then(async () => {
      if (isWanted() && !this.keepsJobsBack) await this.#makeQuiet();
      if (isWanted()) {
        const stopTimer = startTimer(PATIENCE_MS, () => this.#letJobsStart(), false);
        await run().finally(stopTimer);
      }
      if (--this.#turnCount === 0) this.#letJobsStart();
    });
  }

  /** A job has left the pool, or a queue has closed. */
  noteChange(): void {
    if (this.#onQuiet && [...this.queues].every(({ jobCount }) => jobCount === 0)) this.#onQuiet();
  }

  #makeQuiet(): Promise<void> {
    this.keepsJobsBack = true;
    for (const queue of this.queues) queue.withdrawJobs();
    return new Promise((resolve) => {
      const end = (): void => (stopTimer(), (this.#onQuiet = undefined), resolve());
      const stopTimer = startTimer(PATIENCE_MS, end, false);
      this.#onQuiet = end;
      this.noteChange();
    });
  }

  #letJobsStart(): void {
    this.keepsJobsBack = false;
    for (const queue of this.queues) queue.startJobs();
  }
}

export const isolation: Isolation = /* @__PURE__ */ new Isolation();
