import { Backlog } from './backlog.js';
import { describe } from './checks.js';
import { LimitError, NotRunningError } from './errors.js';
import { JobList } from './job-list.js';
import { unfinished, type Job } from './job.js';
import { startTimer } from './platform.js';
import { Slots } from './slots.js';
import { StallWatch } from './stall-watch.js';
import type { Id, PoolSnapshot } from './types.js';

interface IdleWaiter {
  /** Whether it is a job's own handler, which cannot wait for that job. */
  readonly inside: boolean;
  readonly resolve: () => void;
}

/** Accepts jobs, knows those that have not finished, and shuts down or halts. One per center. */
export class Pool {
  running = true;
  /** The jobs that have not finished, oldest first. */
  readonly jobs = new JobList();
  readonly #backlog = new Backlog();
  readonly #slots: Slots;
  readonly #stallWatch = new StallWatch(
    () => this.jobs.size > this.#waiting && (this.#waiting > 0 || this.#idleWaiters.size > 0 || !!this.#onRoom),
  );
  #waiting = 0;
  /** How many jobs count towards `maxPending`. */
  #places = 0;
  #excused = 0;
  readonly #idleWaiters = new Set<IdleWaiter>();
  readonly #deadlines = new Set<() => void>();
  #lastInLine: Promise<void> = Promise.resolve();
  #onRoom: (() => void) | undefined;

  constructor(
    readonly concurrency: number,
    readonly maxPending: number,
  ) {
    this.#slots = new Slots(concurrency, this.#backlog, {
      start: (job) => this.#start(job),
      rest: () => this.#review(),
    });
  }

  /** Whether it would take a job now. */
  get hasRoom(): boolean {
    return this.running && this.#places < this.maxPending;
  }

  /** Throws unless a job can be added. During a shutdown, only the handlers of accepted jobs can add one. */
  checkRoom(channelId: Id, within: Job | undefined, needsPlace = true): void {
    if (!this.running && !unfinished(within)) {
      throw new NotRunningError(
        `Channel ${describe(channelId)} takes no async work: the center was shut down. Call reboot() first.`,
      );
    }
    if (needsPlace && this.#places >= this.maxPending) {
      throw new LimitError(
        `Channel ${describe(channelId)} takes no more jobs: ${this.maxPending} are pending. ` +
          'Await whenReady(), or raise maxPending.',
      );
    }
  }

  add(job: Job): void {
    this.#admit(job);
    if (!job.finished) this.enqueue(job);
  }

  /** Adds a job that takes no slot. Returns the function that starts it, if it has not started or ended. */
  addUnscheduled(job: Job): () => void {
    this.#admit(job);
    return () => {
      if (!job.started && !job.finished) job.run();
    };
  }

  /** Lines a job up for a slot. */
  enqueue(job: Job): void {
    this.#excuse(job, false);
    this.#waiting++;
    this.#backlog.add(job);
    this.#slots.fill();
    this.#stallWatch.start();
  }

  freeSlot(job: Job): void {
    job.hasSlot = false;
    this.#backlog.handOver(job);
    job.wake();
    if (job.gate?.slots) this.freeGate(job);
  }

  freeGate(job: Job): void {
    if (!job.gate) return;
    this.#backlog.leaveGate(job, job.gate);
    this.#slots.fill();
  }

  freePlace(job: Job): void {
    if (!job.hasPlace) return;
    job.hasPlace = false;
    this.#places--;
    this.#signalRoom();
  }

  /** Forgets a job that has finished. */
  remove(job: Job): void {
    this.jobs.delete(job);
    if (job.waiting) this.#waiting--;
    job.waiting = false;
    this.#excuse(job, false);
    this.freeSlot(job);
    this.freeGate(job);
    this.freePlace(job);
    this.#stallWatch.jobFinished(this.jobs.size === 0);
    if (this.#idleWaiters.size > 0) this.#review();
  }

  inspect(): PoolSnapshot {
    const { running, concurrency, maxPending, jobs } = this;
    return { accepting: running, concurrency, maxPending, waiting: this.#waiting, running: jobs.size - this.#waiting };
  }

  /** Settles the jobs that `select` picks as `'halted'`. */
  haltJobs(reason: Error, select: (job: Job) => boolean): void {
    // A copy, since the listeners of an aborted signal may add jobs.
    for (const job of this.jobs.toArray()) if (select(job)) job.stop('halted', reason);
  }

  /** Resolves when no job is left. Called from a job's handler, it waits for all jobs that can run without that one. */
  whenIdle(within: Job | undefined): Promise<void> {
    const inside = unfinished(within);
    for (let job = inside; job; job = unfinished(job.parent)) {
      this.#excuse(job, !job.waiting);
      this.freeSlot(job);
    }
    return new Promise((resolve) => {
      this.#idleWaiters.add({ inside: inside !== undefined, resolve });
      this.#review();
    });
  }

  /** Resolves when there is room. Callers are served one by one, so each can send before the next is told. */
  whenReady(): Promise<void> {
    return (this.#lastInLine = this.#lastInLine.then(() => {
      if (this.hasRoom || !this.running) return;
      return new Promise<void>((resolve) => {
        this.#onRoom = resolve;
        this.#stallWatch.start();
      });
    }));
  }

  /** Takes no new work, and resolves when the rest is done. Past `timeout` it calls `halt`. */
  shutdown(timeout: number, within: Job | undefined, halt: () => void): Promise<void> {
    this.close();
    const cancel = startTimer(timeout, halt);
    this.#deadlines.add(cancel);
    void this.whenIdle(undefined).then(() => {
      cancel();
      this.#deadlines.delete(cancel);
    });
    return this.whenIdle(within);
  }

  close(): void {
    this.running = false;
    this.#signalRoom();
  }

  reboot(): void {
    this.running = true;
    for (const cancel of this.#deadlines) cancel();
  }

  #admit(job: Job): void {
    this.jobs.add(job);
    if (job.hasPlace) this.#places++;
    job.listen();
  }

  #start(job: Job): void {
    this.#waiting--;
    job.hasSlot = true;
    job.run();
  }

  #excuse(job: Job, excused: boolean): void {
    if (job.excused !== excused) this.#excused += excused ? 1 : -1;
    job.excused = excused;
  }

  #signalRoom(): void {
    this.#onRoom?.();
    this.#onRoom = undefined;
  }

  #review(): void {
    const idle = this.jobs.size === 0;
    if (idle || (this.jobs.size === this.#waiting + this.#excused && !this.#backlog.hasReady)) {
      for (const waiter of this.#idleWaiters) {
        if (!idle && !waiter.inside) continue;
        this.#idleWaiters.delete(waiter);
        waiter.resolve();
      }
    }
    this.#stallWatch.start();
  }
}
