import { JobQueue } from './job-queue.js';
import type { Job } from './job.js';

/** Lets its jobs run one at a time, in order. A job's `key` names one. */
export class Gate {
  readonly waiting = new JobQueue();
  /** The job that is through the gate. */
  holder: Job | undefined;
  /** Running jobs that would lend their slot to this gate's jobs. */
  readonly lenders = new Set<Job>();

  constructor(readonly onEmpty?: () => void) {}
}

/** The jobs and gates that a running job lends its slot to. */
export interface Borrowers {
  readonly jobs: JobQueue;
  readonly gates: Set<Gate>;
}

/**
 * Says which waiting job starts next.
 *
 * A job that a handler sent may start in a free slot like any other, or in the slot of the job that the handler
 * belongs to. So a handler that awaits it cannot deadlock a full pool, and the pool's bound still holds.
 */
export class Backlog {
  readonly #ready = new JobQueue();

  get hasReady(): boolean {
    for (let job = this.#ready.peek(); job; job = this.#ready.peek()) {
      if (mayStart(job)) return true;
      this.#ready.shift(); // Its gate offers it again on opening.
    }
    return false;
  }

  add(job: Job): void {
    const { gate } = job;
    if (gate === undefined || gate.holder === job) {
      this.#ready.push(job);
    } else {
      gate.waiting.push(job);
      if (gate.waiting.peek() === job && !gate.holder) this.#ready.push(job);
    }
    if (job.parent !== undefined) borrowersAbove(job)?.jobs.push(job);
  }

  /** The next job for a free slot. */
  take(): Job | undefined {
    return this.hasReady ? claim(this.#ready.shift()!) : undefined;
  }

  /** The next job for the slot of `lender`. */
  takeFor(lender: Job): Job | undefined {
    if (!lender.borrowers) return undefined;
    const { jobs, gates } = lender.borrowers;
    for (let job = jobs.peek(); job; job = jobs.peek()) {
      const { gate } = job;
      if (!gate || gate.holder === job) return job;
      if (!gate.holder) return claim(gate.waiting.peek()!); // Those ahead of it at its gate go first.
      jobs.shift();
      gates.add(gate);
    }
    for (const gate of gates) {
      const first = gate.waiting.peek();
      if (!first) gates.delete(gate);
      else if (gate.holder) gate.lenders.add(lender);
      else return claim(first);
    }
    return undefined;
  }

  /** A job that gives up its slot hands its borrowers to the nearest job above it that has one. */
  handOver(job: Job): void {
    const own = job.borrowers;
    job.borrowers = undefined;
    const above = own && borrowersAbove(job);
    if (!above) return;
    for (let next = own.jobs.shift(); next; next = own.jobs.shift()) above.jobs.push(next);
    for (const gate of own.gates) above.gates.add(gate);
  }

  /** Lets the next one through the gate of a job that has finished, or will never start. */
  leaveGate(job: Job, gate: Gate): void {
    if (gate.holder === job) gate.holder = undefined;
    if (gate.holder) return;
    const first = gate.waiting.peek();
    if (first) this.#ready.push(first);
    else gate.onEmpty?.();
    for (const lender of gate.lenders) lender.wake();
    gate.lenders.clear();
  }
}

function mayStart(job: Job): boolean {
  return job.gate === undefined || (job.gate.holder ?? job.gate.waiting.peek()) === job;
}

function claim(job: Job): Job {
  if (job.gate) job.gate.holder = job;
  return job;
}

function borrowersAbove(job: Job): Borrowers | undefined {
  let lender = job.parent;
  while (lender && !lender.hasSlot) lender = lender.parent;
  if (!lender) return undefined;
  lender.wake();
  return (lender.borrowers ??= { jobs: new JobQueue(), gates: new Set() });
}
