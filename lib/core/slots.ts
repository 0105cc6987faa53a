import PQueue from 'p-queue';
import type { Backlog } from './backlog.js';
import type { Job } from './job.js';
import { nextTurn, now } from './platform.js';

/** Half of the 10 ms within which timers and I/O get their turn, which leaves room for a slow last job. */
const SLICE_MS = 5;

/** What the slots tell the pool. */
export interface SlotEvents {
  /** Runs a job in the slot that calls. */
  start(job: Job): void;
  /** A slot has begun to wait for a job, or has nothing left to do. */
  rest(): void;
}

/** Runs the backlog on `p-queue`. Each of its tasks is one slot, and carries jobs until none is ready. */
export class Slots {
  readonly #tasks: PQueue;
  readonly #backlog: Backlog;
  readonly #events: SlotEvents;
  /** Tasks that will look at the backlog again without waiting for a handler. */
  #free = 0;
  #sliceEnd = 0;
  #breather: Promise<void> | undefined;

  constructor(concurrency: number, backlog: Backlog, events: SlotEvents) {
    this.#tasks = new PQueue({ concurrency });
    this.#backlog = backlog;
    this.#events = events;
  }

  /** Sees that a slot will take the jobs that are ready, as soon as there is one. */
  fill(): void {
    if (this.#free > 0 || !this.#backlog.hasReady) return;
    if (this.#tasks.pending === 0) this.#sliceEnd = now() + SLICE_MS;
    this.#free++;
    void this.#tasks.add(() => this.#carry());
  }

  async #carry(): Promise<void> {
    // The first pause lets the sender's call return. The later ones let a sender that awaits
    // one job at a time send its next, which then needs no new task.
    for (let idlePauses = 0; idlePauses < 3; idlePauses++) {
      await undefined;
      while (this.#backlog.hasReady) {
        if (this.#overdue()) await this.#breathe();
        const job = this.#backlog.take();
        if (job === undefined) break;
        idlePauses = 0;
        this.#events.start(job);
        if (!job.hasSlot) continue;
        this.#free--;
        this.fill();
        if (!job.borrowers) await this.#rest(job);
        if (job.hasSlot) await this.#hold(job);
        this.#free++;
      }
    }
    this.#free--;
    this.#events.rest();
  }

  /** Keeps the slot for `job` while its handlers run, and lends it to the jobs that they send, one at a time. */
  async #hold(job: Job): Promise<void> {
    await undefined; // Keeps a deep chain of nested jobs off the call stack.
    while (job.hasSlot) {
      if (job.borrowers && this.#overdue()) await this.#breathe();
      const borrower = this.#backlog.takeFor(job);
      if (borrower) {
        this.#events.start(borrower);
        if (borrower.hasSlot) await this.#hold(borrower);
      } else if (job.hasSlot) {
        await this.#rest(job);
      }
    }
  }

  #rest(job: Job): Promise<void> {
    this.#events.rest();
    return job.changed();
  }

  #overdue(): boolean {
    return now() >= this.#sliceEnd;
  }

  #breathe(): Promise<void> {
    return (this.#breather ??= new Promise((resolve) =>
      nextTurn(() => {
        this.#breather = undefined;
        this.#sliceEnd = now() + SLICE_MS;
        resolve();
      }),
    ));
  }
}
