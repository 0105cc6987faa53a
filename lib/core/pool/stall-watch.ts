import { startRepeatingTimer } from '../base/clock.js';
import type { Lease, Limit } from './limit.js';
import type { Scheduler } from './scheduler.js';
import { nextOrder, type Task } from './task.js';
import { UnseenWaits, type Suspect } from './unseen-waits.js';
import { CERTAIN, EVERYTHING, findBorrower, findCycle, pathTo, type Reach, type Visited } from './wait-graph.js';

const CHECK_EVERY_MS = 250;
/** After a second, a holder is taken to wait for its nested tasks, though it was not seen to await them. */
const CHECKS_TO_LEND = 4;
const CHECKS_TO_WARN = 20;
export const STALL_WARNING_MS = CHECKS_TO_WARN * CHECK_EVERY_MS;

/** Tasks that wait for each other. The first holds `limit`, each waits for the next, and the last needs `limit`. */
export interface Cycle {
  readonly limit: Limit;
  readonly tasks: readonly Task[];
}

/** The pool, as its stall watch sees it. */
export interface StallHost {
  readonly scheduler: Scheduler;
  /** Whether something waits while other tasks run. */
  isBlocked(): boolean;
  /** Makes `task` give up its slots if it may be waiting for nested tasks that the pool cannot know as such. */
  releaseIfUntracked(task: Task): boolean;
  /** Called after each check. */
  checked(): void;
  warn(cycle: Cycle | undefined): void;
}

/** A nested task that waits at a limit, and the lease of the holder that it descends from. */
interface Candidate extends Suspect {
  readonly lender: Lease;
  readonly borrower: Task;
}

/** Watches a pool in which tasks wait. It ends the stalls that it can, and warns of the others. */
export class StallWatch {
  readonly #host: StallHost;
  #stopTimer: (() => void) | undefined;
  /** How many checks there have been since a task finished. */
  #quietChecks = 0;
  /** `nextOrder()` at each check of the last second, oldest first. */
  #ordersAtChecks: number[] = [];
  #hasWarnedOfStall = false;
  #hasWarnedOfCycle = false;
  readonly #unseenWaits = new UnseenWaits();

  constructor(host: StallHost) {
    this.#host = host;
  }

  /** Whether no task has finished for a second. */
  get isStalled(): boolean {
    return this.#quietChecks >= CHECKS_TO_LEND;
  }

  /** How far to look for what a task depends on. In a stall, a task may be waiting in a way that was not seen. */
  get reach(): Reach {
    return this.isStalled ? EVERYTHING : CERTAIN;
  }

  /** Its timer keeps the process alive until it has warned, or a deadlock would end the process in silence. */
  start(): void {
    if (this.#stopTimer !== undefined || !this.#host.isBlocked()) return;
    this.#quietChecks = 0;
    this.#ordersAtChecks = [];
    this.#stopTimer = startRepeatingTimer(CHECK_EVERY_MS, () => this.#check());
  }

  stop(): void {
    this.#stopTimer?.();
    this.#stopTimer = undefined;
  }

  noteAdded(task: Task): void {
    this.#unseenWaits.noteAdded(task);
  }

  noteStarted(task: Task): void {
    this.#postponeWarning();
    this.#unseenWaits.noteStartedOrFinished(task);
  }

  noteFinished(task: Task): void {
    this.#quietChecks = 0;
    this.#unseenWaits.noteStartedOrFinished(task);
  }

  /** While tasks go on starting, there is nothing to warn of. */
  #postponeWarning(): void {
    this.#quietChecks = Math.min(this.#quietChecks, CHECKS_TO_LEND);
  }

  #check(): void {
    if (!this.#host.isBlocked()) return this.stop();
    this.#quietChecks++;
    if (this.#ordersAtChecks.push(nextOrder()) > CHECKS_TO_LEND) this.#ordersAtChecks.shift();
    this.#unseenWaits.noteCheck();
    let hasLent = false;
    for (const limit of [...this.#host.scheduler.lendableInUse]) {
      if (limit.waitingCount === 0 || !limit.isFull || ++limit.stalledChecks < CHECKS_TO_LEND) continue;
      hasLent = this.#lendOne(limit) || hasLent;
    }
    this.#warnIfDue();
    this.#host.checked();
    if (hasLent) this.#postponeWarning();
    else if (this.#quietChecks >= CHECKS_TO_WARN) this.stop();
  }

  /** Lets the nested task that has waited longest take the unit of the holder that it descends from. */
  #lendOne(limit: Limit): boolean {
    const [first, ...others] = this.#findCandidates(limit.leases).sort((a, b) => a.borrower.order - b.borrower.order);
    if (!first) return limit.use === 'slot' && limit.leases.some(({ task }) => this.#host.releaseIfUntracked(task));
    limit.stalledChecks = 0;
    this.#unseenWaits.startTrial(first, others);
    this.#host.scheduler.grant(first.borrower, first.lender);
    return true;
  }

  #warnIfDue(): void {
    const isQuiet = this.#quietChecks === CHECKS_TO_WARN;
    let cycle: Cycle | undefined;
    // A cycle can stand while other tasks go on finishing, so each limit has a count of its own.
    for (const limit of this.#hasWarnedOfCycle ? [] : this.#host.scheduler.exclusiveInDemand) {
      const tasks = (++limit.stalledChecks % CHECKS_TO_WARN === 0 || isQuiet) && !cycle && findCycle(limit);
      if (tasks) cycle = { limit, tasks };
    }
    if (!cycle && (!isQuiet || this.#hasWarnedOfStall)) return;
    this.#hasWarnedOfStall = true;
    this.#hasWarnedOfCycle ||= cycle !== undefined;
    this.#host.warn(cycle);
  }

  /** A task that is younger than the stall is not its cause. */
  #findCandidates(leases: readonly Lease[]): Candidate[] {
    const visited: Visited = new Map();
    const orderBelow = this.#ordersAtChecks.length === CHECKS_TO_LEND ? this.#ordersAtChecks[0]! : 0;
    return leases.flatMap((lender) => {
      const borrower = findBorrower(lender, EVERYTHING, visited, orderBelow);
      return borrower ? { holder: lender.task, child: pathTo(borrower, visited)[0]!, lender, borrower } : [];
    });
  }
}
