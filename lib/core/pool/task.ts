import type { Lease, Limit } from './limit.js';
import { TaskSet, type TaskList } from './task-list.js';

/** What a task does. The pool knows no more of it than this. */
export interface Work {
  /** Called when the task holds all its limits. It must not throw. The task goes on until `pool.finish` is called. */
  start(): void;
  /** Names the work in a warning. Work of the same kind has the same name. */
  describe(): string;
  /** `true` once its result is known: those who awaited it have gone on, though it may still run. */
  readonly hasResult?: boolean;
}

const NO_LIMITS: readonly Limit[] = [];

let created = 0;

/** The `order` of the next task. All that exist have a lower one. */
export function nextOrder(): number {
  return created;
}

/** A piece of work, its parent, and the limits that it needs. */
export class Task {
  /** Of two tasks with the same priority, the lower one starts first. */
  readonly order: number = created++;
  /** Dropped when the task finishes, so that whatever still refers to the task keeps nothing else alive. */
  work: Work | undefined;
  /** The nearest unfinished task that this one descends from. */
  parent: Task | undefined;
  /** What is known of its code. `'tracked'` and `'untracked'` code is async: `currentTask()` finds the first after an `await`. */
  code: 'unstarted' | 'started' | 'tracked' | 'untracked' = 'unstarted';
  /** Whether it counts towards `maxPending`. */
  hasPlace = false;

  /** The limits that it needs, in the order that it takes them. */
  limits: readonly Limit[] = NO_LIMITS;
  /** Its hold on the last of the limits that it has taken. */
  lastLease: Lease | undefined = undefined;
  /** The limit in whose line it stands. */
  waitingAt: Limit | undefined = undefined;
  /** What few tasks have. Made on first use, which keeps a long backlog small. */
  relations: TaskRelations | undefined = undefined;

  /** The list of the pool that it is in, and its neighbours there. */
  list: TaskList<Task> | undefined = undefined;
  older: Task | undefined = undefined;
  newer: Task | undefined = undefined;

  /** A part is a task that its parent cannot finish without, though the parent's own code does not wait for it. */
  constructor(
    work: Work,
    readonly priority = 0,
    parent?: Task,
    relation: 'children' | 'parts' = 'children',
  ) {
    this.work = work;
    this.parent = nearestUnfinished(parent);
    this.parent?.relate()[relation].add(this);
    if (relation === 'parts') this.relate().isPart = true;
  }

  get hasStarted(): boolean {
    return this.code !== 'unstarted';
  }

  get isFinished(): boolean {
    return this.work === undefined;
  }

  relate(): TaskRelations {
    return (this.relations ??= new TaskRelations());
  }

  /** Records that this task's code waits for the result of `other`. */
  await(other: Task): void {
    if (this.isFinished || other.isFinished) return;
    this.relate().awaited.add(other);
    other.list!.owner.noteAwaiting();
  }

  /** Records that its code waits for something that any of its children may bring. Returns the function that ends that. */
  awaitAnyChild(): () => void {
    if (this.isFinished) return () => {};
    const relations = this.relate();
    relations.openWaits++;
    this.list!.owner.noteAwaiting();
    return () => relations.openWaits--;
  }

  /** Like `await`, for a wait that was not seen. It counts for lending only. */
  presumeAwaits(other: Task): void {
    if (this.isFinished || other.isFinished) return;
    (this.relate().presumedAwaited ??= new TaskSet('asAdded')).add(other);
    other.list!.owner.noteAwaiting();
  }

  leaseOf(limit: Limit): Lease | undefined {
    let lease = this.lastLease;
    while (lease && lease.limit !== limit) lease = lease.previous;
    return lease;
  }

  /** Calls `listener` once, when another task waits for a limit of this one. Slots do not count. */
  whenBlocking(listener: () => void): void {
    (this.relate().onBlocking ??= []).push(listener);
    for (let lease = this.lastLease; lease; lease = lease.previous) {
      if (lease.limit.use !== 'slot' && lease.limit.waitingCount > 0) this.notifyBlocking();
    }
  }

  notifyBlocking(): void {
    for (const listener of this.relations?.onBlocking?.splice(0) ?? []) listener();
  }

  /** Drops its work, and hands its unfinished children to its parent. */
  retire(): void {
    const { parent, relations } = this;
    this.work = this.relations = undefined;
    if (relations === undefined) return;
    for (const child of relations.children.first(Infinity)) {
      child.parent = parent;
      parent?.relate().children.add(child);
    }
  }
}

/** How a task is tied to other tasks. */
export class TaskRelations {
  /** The tasks that its code has added, whether it waits for them or not. */
  readonly children = new TaskSet<Task>('asAdded');
  readonly parts = new TaskSet<Task>('asAdded');
  readonly awaited = new TaskSet<Task>('byRank');
  /** Whether it is a part of the task that made it. */
  isPart = false;
  presumedAwaited: TaskSet<Task> | undefined = undefined;
  /** While this is above 0, all its children count as awaited. */
  openWaits = 0;
  onBlocking: (() => void)[] | undefined = undefined;
}

/** `task` itself, or the nearest of its ancestors that has not finished. */
export function nearestUnfinished(task: Task | undefined): Task | undefined {
  let nearest = task;
  while (nearest?.isFinished) nearest = nearest.parent;
  return nearest;
}
