import { nearestUnfinished, type Task } from './task.js';
import { dependsOn, NEARBY, type Reach } from './wait-graph.js';

/** The pool, as its places see it. */
export interface PlacesHost {
  /** Whether the pool takes tasks that are not nested. */
  isOpen(): boolean;
  /** Whether `task`, or one of its ancestors, is a task of the pool that may hold limits. */
  isInside(task: Task | undefined): boolean;
  /** How far to look for what a task depends on. */
  reach(): Reach;
  /** Resolves after the first change of the pool that makes `isMet` true. */
  when(key: unknown, isMet: () => boolean): Promise<void>;
}

/** Bounds how many tasks a pool holds: `maxPending`, and a reserve beyond that for nested tasks. */
export class Places {
  readonly reserve: number;
  readonly #host: PlacesHost;
  #taken = 0;
  /** Set when `whenFree` has resolved, so that no nested task can take the place before its caller does. */
  #isOnePromised = false;
  /** The tasks that were inside the pool when they called `whenFree`. They may use the reserve even after that has changed. */
  readonly #mayUseReserve = new WeakSet<Task>();
  #lastWaiter: Promise<void> = Promise.resolve();

  constructor(
    host: PlacesHost,
    readonly maxPending: number,
  ) {
    this.#host = host;
    this.reserve = Math.min(Math.max(maxPending, 1000), 100_000);
  }

  get isOneFree(): boolean {
    return this.#taken < this.maxPending;
  }

  /** Whether there is a place for a task of this parent. */
  hasOneFor(parent: Task | undefined): boolean {
    if (this.isOneFree) return true;
    const isNested = parent !== undefined && (this.#host.isInside(parent) || this.#mayUseReserve.has(parent));
    return isNested ? this.#taken < this.maxPending + this.reserve : this.#isOnePromised;
  }

  give(task: Task): void {
    task.hasPlace = true;
    this.#taken++;
    if (this.#isOnePromised && !this.#host.isInside(task.parent)) this.#isOnePromised = false;
  }

  takeBack(task: Task): void {
    if (task.hasPlace) this.#taken--;
    task.hasPlace = false;
  }

  /** Resolves when there is a place for one more task. Callers are served one by one, so each can add its task first. */
  whenFree(caller: Task | undefined): Promise<void> {
    const host = this.#host;
    if (caller && host.isInside(caller)) return this.#whenFreeFor(caller);
    const isReady = (): boolean => !host.isOpen() || (this.isOneFree && (this.#isOnePromised = true));
    return (this.#lastWaiter = this.#lastWaiter.then(() => (isReady() ? undefined : host.when('ready', isReady))));
  }

  /**
   * The places may all belong to tasks that wait for the slot of `task`. So it waits for its own children only, and
   * lends them its slot. When none is left that can finish before it does, it may take one place of the reserve.
   */
  #whenFreeFor(task: Task): Promise<void> {
    this.#mayUseReserve.add(task);
    if (this.isOneFree || childrenWithPlace(task).length === 0) return Promise.resolve();
    const stopAwaiting = task.awaitAnyChild();
    const waitsForTask = (child: Task): boolean => dependsOn(child, (other) => other === task, this.#host.reach());
    const isReady = (): boolean => this.isOneFree || childrenWithPlace(task).every(waitsForTask);
    return this.#host.when(stopAwaiting, () => isReady() && (stopAwaiting(), true));
  }
}

function childrenWithPlace(task: Task): Task[] {
  const children = nearestUnfinished(task)?.relations?.children.first(NEARBY.width) ?? [];
  return children.filter(({ hasPlace }) => hasPlace);
}
