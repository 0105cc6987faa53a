// Who waits for whom. A waiting task waits for the holders of its limit. A running task waits for its parts, and
// for the tasks that its code awaits.
import type { Lease, Limit } from './limit.js';
import type { Task } from './task.js';

/** How far a search goes. */
export interface Reach {
  /** How many of the tasks that one task waits for are followed. */
  readonly width: number;
  /** How many tasks are visited in all. */
  readonly steps: number;
  /**
   * Which tasks the code of a task counts as waiting for. Each value includes those before it.
   *
   * - `'awaited'`: those whose promise it awaits.
   * - `'seen'`: its children too, while it waits for something that any of them may bring.
   * - `'presumed'`: also those that a stall has suggested.
   * - `'all'`: its children in any case.
   */
  readonly follows: 'awaited' | 'seen' | 'presumed' | 'all';
}

/**
 * For the search that follows every change. A handler that awaits 100,000 jobs needs the first of them to go on
 * like any other, so a few are enough. What this misses, the stall watch finds.
 */
export const NEARBY: Reach = { width: 32, steps: 256, follows: 'presumed' };
export const CERTAIN: Reach = { width: 32, steps: Infinity, follows: 'seen' };
const CYCLES: Reach = { width: Infinity, steps: Infinity, follows: 'awaited' };
export const EVERYTHING: Reach = { width: Infinity, steps: Infinity, follows: 'all' };

/** The tasks that have been visited, each with the task that led to it. */
export type Visited = Map<Task, Task | undefined>;

/** The tasks that the code of `task` waits for. */
function awaitedBy({ relations }: Task, { width, follows }: Reach): Task[] {
  if (!relations) return [];
  const presumed = follows === 'presumed' || follows === 'all' ? (relations.presumedAwaited?.first(width) ?? []) : [];
  const awaited = [...relations.awaited.first(width), ...presumed].filter(({ work }) => !work!.hasResult);
  const followsChildren = follows === 'all' || (follows !== 'awaited' && relations.openWaits > 0);
  return followsChildren ? awaited.concat(relations.children.first(width)) : awaited;
}

function partsOf(task: Task, { width }: Reach): Task[] {
  return task.relations?.parts.first(width) ?? [];
}

/** The tasks that have to go on before `task` can finish. */
function blockersOf(task: Task, reach: Reach): Task[] {
  const limit = task.waitingAt;
  if (!limit) return partsOf(task, reach).concat(awaitedBy(task, reach));
  return limit.isFull ? limit.leases.map((lease) => lease.task) : [];
}

/** The same for a task that may be running code of its own, which does not wait for the task's parts. */
function blockersOfCode(task: Task, reach: Reach): Task[] {
  return reach.follows === 'all' ? blockersOf(task, reach) : awaitedBy(task, reach);
}

/** Goes depth first, without recursion, since chains of nested tasks can be thousands deep. */
function search(
  starts: Task[],
  isGoal: (task: Task) => boolean,
  next: (task: Task) => Task[],
  steps: number,
  visited: Visited,
): Task | undefined {
  const stack = starts.map((task): [Task, Task?] => [task]).reverse();
  for (let step = 0; step < steps && stack.length > 0; step++) {
    const [task, from] = stack.pop()!;
    if (visited.has(task)) continue;
    visited.set(task, from);
    if (isGoal(task)) return task;
    for (const blocker of next(task).reverse()) stack.push([blocker, task]);
  }
  return undefined;
}

/**
 * A task that waits at the limit of `lease`, and that the holder of the lease waits for: its nested task, or
 * whatever stands ahead of that at another limit. Searches for one limit may share `visited`. Both that
 * task and the nested one must have an order below `orderBelow`.
 */
export function findBorrower(
  { task: holder, limit }: Lease,
  reach: Reach,
  visited: Visited,
  orderBelow = Infinity,
): Task | undefined {
  if (!holder.relations || holder.waitingAt) return undefined;
  const starts = limit.use === 'slot' ? blockersOfCode(holder, reach) : blockersOf(holder, reach);
  // A task that has a unit to lend sees to what it awaits by itself.
  const next = (task: Task): Task[] => {
    const lease = task.waitingAt ? undefined : task.leaseOf(limit);
    return lease && !lease.borrower ? partsOf(task, reach) : blockersOf(task, reach);
  };
  const isOldEnough = (task: Task): boolean => task.order < orderBelow;
  const isBorrower = (task: Task): boolean => task.waitingAt === limit && isOldEnough(task);
  return search(starts.filter(isOldEnough), isBorrower, next, reach.steps, visited);
}

/** The tasks by which the search came to `task`, from the first to `task` itself. */
export function pathTo(task: Task, visited: Visited): Task[] {
  const path: Task[] = [];
  for (let step: Task | undefined = task; step; step = visited.get(step)) path.push(step);
  return path.reverse();
}

/** If the holder of an exclusive limit waits for a task that needs that limit: the tasks from the one to the other. */
export function findCycle(limit: Limit): Task[] | undefined {
  const visited: Visited = new Map();
  const holders = limit.leases.map(({ task }) => task);
  const next = (task: Task): Task[] =>
    task.waitingAt && task.waitingAt.use !== 'exclusive' ? [] : blockersOf(task, CYCLES);
  const last = search(holders, (task) => task.waitingAt === limit, next, Infinity, visited);
  return last && pathTo(last, visited);
}

/** Whether `task` is one of the tasks that `isTarget` picks, or can do nothing more until one of them has finished. */
export function dependsOn(task: Task, isTarget: (task: Task) => boolean, reach: Reach): boolean {
  if (isTarget(task)) return true;
  const starts =
    !task.waitingAt && task.lastLease?.limit.use === 'slot' ? blockersOfCode(task, reach) : blockersOf(task, reach);
  return search(starts, isTarget, (blocker) => blockersOf(blocker, reach), reach.steps, new Map()) !== undefined;
}
