import { Lease, type Limit } from './limit.js';
import { Slots, TimeSlice, type SlotsHost } from './slots.js';
import { startsBefore } from './task-queue.js';
import type { Task } from './task.js';
import { findBorrower, NEARBY, type Visited } from './wait-graph.js';

/**
 * Takes each task through its limits, one after the other, and starts it when it holds them all.
 *
 * A task that waits for another lends it what both need. So a full pool cannot hang on nested tasks, and no more
 * tasks do work at once than there are slots.
 */
export class Scheduler implements SlotsHost {
  readonly timeSlice = new TimeSlice();
  /** The slots that have workers, and the other lendable limits that have a line. */
  readonly lendableInUse = new Set<Limit>();
  /** The exclusive limits that have a line. */
  readonly exclusiveInDemand = new Set<Limit>();
  readonly #start: (task: Task) => void;
  #busySlots = 0;
  #lastLentIndex = 0;

  /** `start` is only called from a microtask or a timer, never from inside a call that adds or ends a task. */
  constructor(start: (task: Task) => void) {
    this.#start = start;
  }

  /** Whether a task is about to start in a free slot. */
  get hasStartableTask(): boolean {
    for (const limit of this.lendableInUse) if (limit.waitingCount > 0 && !limit.isFull) return true;
    return false;
  }

  /** Gives `task` the limits that are free, and lines it up at the first that is not. Its last limit must be `Slots`. */
  advance(task: Task): void {
    let limit = task.limits[task.lastLease ? task.lastLease.step + 1 : 0]!;
    while (!(limit instanceof Slots) && !limit.isFull) limit = task.limits[new Lease(limit, task, undefined).step + 1]!;
    limit.addToLine(task);
    if (limit instanceof Slots) return limit.ensureWorker();
    this.#inUse(limit).add(limit);
    this.#challengeHolders(limit, task);
  }

  leaveLine(task: Task): void {
    const limit = task.waitingAt;
    if (!limit) return;
    limit.removeFromLine(task);
    if (limit.waitingCount === 0 && !(limit instanceof Slots)) this.#inUse(limit).delete(limit);
  }

  /** Ends the last lease of `task`, and passes the unit on if that is free. */
  releaseLast(task: Task): void {
    const { limit } = task.lastLease!;
    // The worker of a slot takes the next task by itself.
    if (!task.lastLease!.end() || limit instanceof Slots) return;
    const next = limit.firstInLine();
    if (next) this.grant(next, undefined);
    else if (limit.leases.length === 0) limit.onUnused?.();
  }

  /** Gives `task` a unit of the limit that it waits at: a free one, or that of `lender`. */
  grant(task: Task, lender: Lease | undefined, onUnitFree?: () => void): void {
    const limit = task.waitingAt!;
    this.leaveLine(task);
    const lease = new Lease(limit, task, lender);
    lease.onUnitFree ??= onUnitFree;
    if (limit instanceof Slots) this.#start(task);
    else this.advance(task);
  }

  /** A holder that waits, and a task that it can lend its unit to. */
  findLoan(): [borrower: Task, lender: Lease] | undefined {
    for (const limit of this.lendableInUse) {
      if (limit.waitingCount === 0 || !limit.isFull) continue;
      const visited: Visited = new Map();
      const { leases } = limit;
      // The unit that was lent last is the likeliest to be lent again, as in a chain of nested tasks.
      for (let count = 0; count < leases.length; count++) {
        const index = (this.#lastLentIndex + count) % leases.length;
        const borrower = findBorrower(leases[index]!, NEARBY, visited);
        if (borrower) return [borrower, leases[(this.#lastLentIndex = index)]!];
      }
    }
    return undefined;
  }

  startFirst(slots: Slots, onFree: () => void): void {
    this.grant(slots.firstInLine()!, undefined, onFree);
  }

  setBusy(slots: Slots, isBusy: boolean): void {
    if (isBusy && this.#busySlots === 0) this.timeSlice.reset();
    this.#busySlots += isBusy ? 1 : -1;
    if (isBusy) this.lendableInUse.add(slots);
    else this.lendableInUse.delete(slots);
  }

  #inUse(limit: Limit): Set<Limit> {
    return limit.use === 'exclusive' ? this.exclusiveInDemand : this.lendableInUse;
  }

  /** Tasks start by priority, so a holder that has not started gives way to a newcomer that comes before it. */
  #challengeHolders(limit: Limit, newcomer: Task): void {
    let last = newcomer;
    for (const { task, lender } of limit.leases) {
      task.notifyBlocking();
      if (!task.hasStarted && !lender && startsBefore(last, task)) last = task;
    }
    if (last === newcomer) return;
    this.leaveLine(last);
    while (last.leaseOf(limit)) this.releaseLast(last);
    this.advance(last);
  }
}
