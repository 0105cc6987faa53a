import { JobQueue } from './job-queue.js';
import type { Job } from './job.js';

/** Lets its jobs through in order, so many at a time. Keys, mailboxes and a port's share of the pool are gates. */
export class Gate {
  readonly waiting = new JobQueue();
  /** Running jobs that would lend their slot to this gate's jobs. */
  readonly lenders = new Set<Job>();
  through = 0;

  /** With `slots`, it limits only how many slots its jobs hold. Without, its jobs never overlap. */
  constructor(
    readonly slots?: number,
    readonly onEmpty?: () => void,
  ) {}

  /** The job that may pass now. */
  next(): Job | undefined {
    return this.through < (this.slots ?? 1) ? this.waiting.peek() : undefined;
  }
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
      if (!job.gate || job.throughGate || job.gate.next() === job) return true;
      this.#ready.shift(); // Its gate offers it again when its turn has come.
    }
    return false;
  }

  add(job: Job): void {
    const gate = job.throughGate ? undefined : job.gate;
    job.waiting = true;
    gate?.waiting.push(job);
    if (!gate || gate.next() === job) this.#ready.push(job);
    if (job.parent !== undefined) borrowersAbove(job)?.jobs.push(job);
  }

  /** The next job for a free slot. */
  take(): Job | undefined {
    return this.hasReady ? this.#claim(this.#ready.shift()!) : undefined;
  }

  /** The next job for the slot of `lender`. */
  takeFor(lender: Job): Job | undefined {
    if (!lender.borrowers) return undefined;
    const { jobs, gates } = lender.borrowers;
    for (let job = jobs.peek(); job; job = jobs.peek()) {
      const { gate } = job;
      // Those ahead of it at its gate go first. A limit on slots does not apply, as it takes no further one.
      const next = !gate || gate.slots || job.throughGate ? job : gate.next();
      if (next) return this.#claim(next);
      jobs.shift();
      gates.add(gate!);
    }
    for (const gate of gates) {
      const next = gate.next();
      if (next) return this.#claim(next);
      if (gate.waiting.peek()) gate.lenders.add(lender);
      else gates.delete(gate);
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

  /** Lets the next one through the gate of a job that is done with it, or will never start. */
  leaveGate(job: Job, gate: Gate): void {
    if (job.throughGate) gate.through--;
    job.throughGate = false;
    if (!this.#offerNext(gate) && gate.through === 0) gate.onEmpty?.();
    for (const lender of gate.lenders) lender.wake();
    gate.lenders.clear();
  }

  #claim(job: Job): Job {
    job.waiting = false;
    if (job.gate && !job.throughGate) {
      job.throughGate = true;
      job.gate.through++;
      this.#offerNext(job.gate);
    }
    return job;
  }

  #offerNext(gate: Gate): boolean {
    const next = gate.next();
    if (next) this.#ready.push(next);
    return next !== undefined;
  }
}

function borrowersAbove(job: Job): Borrowers | undefined {
  let lender = job.parent;
  while (lender && !lender.hasSlot) lender = lender.parent;
  if (!lender) return undefined;
  lender.wake();
  return (lender.borrowers ??= { jobs: new JobQueue(), gates: new Set() });
}
