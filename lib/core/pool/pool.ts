import { Conditions } from './conditions.js';
import { canTrackTasks, keepTracking, runAsTask, stopTracking, type Tracking } from './current-task.js';
import { Lease, type Limit } from './limit.js';
import { Places, type PlacesHost } from './places.js';
import { Scheduler } from './scheduler.js';
import { Slots } from './slots.js';
import { StallWatch, type Cycle } from './stall-watch.js';
import { TaskList, type TaskOwner } from './task-list.js';
import { Task } from './task.js';
import { CERTAIN, dependsOn, type Reach } from './wait-graph.js';

/** Past so many background tasks, the oldest is forgotten. Only code that never settles gets that far. */
const MAX_BACKGROUND = 1_000_000;

/** The settings of a pool. */
export interface PoolOptions {
  /** How many tasks may have a place. */
  readonly maxPending: number;
  /** Whether it follows a task across an `await`, where the runtime can. */
  readonly tracksTasks: boolean;
  /** Nothing has finished for a while, or `cycle` cannot run. */
  readonly onStall: (cycle: Cycle | undefined) => void;
}

/** `'draining'`: it takes nested tasks only, and has some left to finish. `'closed'`: it has none left. */
export type PoolState = 'open' | 'draining' | 'closed';

/** Accepts tasks, has the scheduler start them, and knows those that have not finished. */
export class Pool implements TaskOwner {
  state: PoolState = 'open';
  readonly places: Places;
  readonly tracksTasks: boolean;
  /** How many tasks have async code that `currentTask()` cannot follow. */
  untrackedCount = 0;

  /** Tasks that stand in the line of a limit. */
  readonly waiting = new TaskList<Task>(this);
  /** Tasks that run, or that their work will start or line up later. */
  readonly active = new TaskList<Task>(this);
  /** Tasks whose result nobody wants, but whose code still runs and holds its limits. The pool is idle without them. */
  readonly #dismissed = new TaskList<Task>(this);
  /** Code that runs outside all limits. It is waited for on request only. */
  readonly #background = new TaskList<Task>(this);

  readonly #scheduler = new Scheduler((task) => this.#start(task));
  readonly #conditions = new Conditions();
  readonly #stallWatch: StallWatch;
  #drainsBackground = false;
  /** The tasks whose own code waits for the pool to go idle, and their ancestors. */
  readonly #ignoredByIdleCheck = new WeakSet<Task>();
  #isAnyTaskAwaited = false;
  #isReviewScheduled = false;

  constructor({ maxPending, tracksTasks, onStall }: PoolOptions) {
    const placesHost: PlacesHost = {
      isOpen: () => this.state === 'open',
      isInside: (task) => nearestIn([this.active, this.waiting, this.#dismissed], task) !== undefined,
      reach: () => this.#stallWatch.reach,
      when: (key, isMet) => this.#when(key, isMet),
    };
    this.places = new Places(placesHost, maxPending);
    this.tracksTasks = tracksTasks && canTrackTasks;
    this.#stallWatch = new StallWatch({
      scheduler: this.#scheduler,
      isBlocked: () =>
        this.waiting.size > 0
          ? this.active.size + this.#dismissed.size > 0
          : this.#conditions.size > 0 && !this.#isIdle(true),
      releaseIfUntracked: (task) => this.tracksTasks && task.code === 'untracked' && (this.releaseSlots(task), true),
      checked: () => this.#scheduleReview(),
      warn: onStall,
    });
  }

  createSlots(concurrency: number, describe: () => string): Slots {
    return new Slots(this.#scheduler, concurrency, describe);
  }

  /** Whether it would take a task that is not nested. */
  get hasRoom(): boolean {
    return this.state === 'open' && this.places.isOneFree;
  }

  /** Why it would not take a task of this parent, if it would not. */
  refusal(parent: Task | undefined, needsPlace: boolean): 'closed' | 'full' | undefined {
    if (this.state !== 'open' && !this.#enclosingTask(parent, this.#drainsBackground)) return 'closed';
    return !needsPlace || this.places.hasOneFor(parent) ? undefined : 'full';
  }

  /** Accepts a task, with no check. Follow it with `enqueue`, `startNow` or `finish`: with `willWait`, by `enqueue` at once. */
  add(task: Task, needsPlace: boolean, willWait = false): void {
    (willWait ? this.waiting : this.active).add(task);
    if (needsPlace) this.places.give(task);
    this.#stallWatch.noteAdded(task);
  }

  /** Accepts a task whose code is running already, and needs no limit. */
  addBackground(task: Task): void {
    if (this.#background.size >= MAX_BACKGROUND) this.finish(this.#background.oldest!);
    task.code = 'started';
    this.#background.add(task);
    this.#stallWatch.noteAdded(task);
  }

  /** Lines a task up for `limits`, the last of which must be `Slots`. It keeps the first ones, if it holds them already. */
  enqueue(task: Task, limits: readonly Limit[]): void {
    task.limits = limits;
    this.waiting.add(task);
    this.#scheduler.advance(task);
    this.#noteChange();
  }

  /** Starts a task in this call, with no slot. The caller has checked that none of `limits` is full. */
  startNow(task: Task, limits: readonly Limit[] = []): void {
    task.limits = limits;
    for (const limit of limits) new Lease(limit, task, undefined);
    this.#start(task);
  }

  /** Runs code of `task`, so that `currentTask()` finds it. */
  runAs(task: Task, tracking: Tracking, action: () => void): void {
    runAsTask(task, this.tracksTasks ? tracking : 'never', action);
  }

  /** The code of `task`, which is running now, has returned a promise. */
  noteAsyncCode(task: Task): void {
    if (task.code === 'tracked' || task.isFinished) return;
    if (task.code === 'untracked') this.untrackedCount--;
    task.code = this.tracksTasks && keepTracking(task) ? 'tracked' : 'untracked';
    if (task.code === 'untracked') this.untrackedCount++;
  }

  noteAwaiting(): void {
    this.#isAnyTaskAwaited = true;
    this.#noteChange();
  }

  /** Takes a task out of its line, and frees its slots. It keeps its other limits. */
  releaseSlots(task: Task): void {
    if (task.waitingAt) {
      this.#scheduler.leaveLine(task);
      this.active.add(task);
    }
    while (task.lastLease?.limit.use === 'slot') this.#scheduler.releaseLast(task);
    this.#noteChange();
  }

  releaseLimits(task: Task): void {
    while (task.lastLease) this.#scheduler.releaseLast(task);
    this.#noteChange();
  }

  releasePlace(task: Task): void {
    if (!task.hasPlace) return;
    this.places.takeBack(task);
    this.#noteChange();
  }

  /** From now on the task only holds its limits: it has no place, and the pool is idle without it. */
  dismiss(task: Task): void {
    this.releasePlace(task);
    this.#dismissed.add(task);
    this.#noteChange();
  }

  finish(task: Task): void {
    if (task.isFinished) return;
    this.#scheduler.leaveLine(task);
    task.list?.delete(task);
    while (task.lastLease) this.#scheduler.releaseLast(task);
    this.places.takeBack(task);
    if (task.code === 'tracked') stopTracking();
    else if (task.code === 'untracked') this.untrackedCount--;
    task.retire();
    this.#stallWatch.noteFinished(task);
    this.#noteChange();
  }

  /** A copy of all unfinished tasks, those that run first. */
  tasks(): Task[] {
    return [this.#dismissed, this.active, this.waiting, this.#background].flatMap((list) => list.toArray());
  }

  /**
   * Takes only nested tasks from now on, and closes when none is left. With `includesBackground`, background tasks
   * count too. It does not close before `addLastTasks` has returned.
   */
  drain(includesBackground: boolean, addLastTasks: () => void): void {
    this.#drainsBackground = includesBackground || (this.state === 'draining' && this.#drainsBackground);
    this.state = 'draining';
    const placeholder = new Task({ start: addLastTasks, describe: () => 'the shutdown' });
    this.startNow(placeholder);
    this.finish(placeholder);
    this.#scheduleReview();
  }

  close(): void {
    this.state = 'closed';
    this.#drainsBackground = false;
    this.#scheduleReview();
  }

  reopen(): void {
    this.state = 'open';
  }

  /** Resolves when no task is left. For the code of a task, that means all tasks that can finish without this one. */
  whenIdle(caller: Task | undefined, includesBackground = false): Promise<void> {
    let task = this.#enclosingTask(caller, includesBackground);
    if (!task) return this.#when(includesBackground, () => this.#isIdle(includesBackground));
    for (; task; task = this.#enclosingTask(task.parent, includesBackground)) {
      this.#ignoredByIdleCheck.add(task);
      if (!task.waitingAt) this.releaseSlots(task);
    }
    const isIgnored = (other: Task): boolean => this.#ignoredByIdleCheck.has(other);
    return this.#when(`inside ${includesBackground}`, () =>
      this.#hasOnlyDependents(isIgnored, includesBackground, CERTAIN),
    );
  }

  /** For a pool that drains: resolves when all that is left depends on the tasks that `isTarget` picks, or waits for it to go idle. */
  whenOnlyDependentsLeft(isTarget: (task: Task) => boolean): Promise<void> {
    const isBlocked = (task: Task): boolean => isTarget(task) || this.#ignoredByIdleCheck.has(task);
    return this.#when(
      isTarget,
      () =>
        this.state !== 'draining' || this.#hasOnlyDependents(isBlocked, this.#drainsBackground, this.#stallWatch.reach),
    );
  }

  /** For a pool that drains: resolves when no task has finished for a second. */
  whenStalled(): Promise<void> {
    return this.#when('stalled', () => this.state !== 'draining' || this.#stallWatch.isStalled);
  }

  #start(task: Task): void {
    this.active.add(task);
    if (task.code === 'unstarted') task.code = 'started';
    this.#stallWatch.noteStarted(task);
    task.work!.start();
    this.#noteChange();
  }

  /** The nearest of `task` and its ancestors that this pool has yet to finish. */
  #enclosingTask(task: Task | undefined, includesBackground: boolean): Task | undefined {
    return nearestIn([this.active, this.waiting, ...(includesBackground ? [this.#background] : [])], task);
  }

  #isIdle(includesBackground: boolean): boolean {
    return this.waiting.size + this.active.size === 0 && (!includesBackground || this.#background.size === 0);
  }

  /** A waiting task that cannot start depends on a holder, so the tasks that have started tell all. */
  #hasOnlyDependents(isTarget: (task: Task) => boolean, includesBackground: boolean, reach: Reach): boolean {
    const isDependent = (task: Task): boolean => dependsOn(task, isTarget, reach);
    return (
      !this.#scheduler.hasStartableTask &&
      this.active.every(isDependent) &&
      (this.waiting.size === 0 || this.#dismissed.every(isDependent)) &&
      (!includesBackground || this.#background.every(isDependent))
    );
  }

  #when(key: unknown, isMet: () => boolean): Promise<void> {
    const promise = this.#conditions.when(key, isMet);
    this.#noteChange();
    return promise;
  }

  #noteChange(): void {
    if (this.#isIdle(false)) {
      this.#isAnyTaskAwaited = false;
      if (this.#conditions.size > 0) this.#checkConditions();
      if (this.#conditions.size === 0) return this.#stallWatch.stop();
    } else if (this.#conditions.size > 0 || (this.#isAnyTaskAwaited && this.waiting.size > 0)) {
      this.#scheduleReview();
    }
    this.#stallWatch.start();
  }

  #scheduleReview(): void {
    if (this.#isReviewScheduled) return;
    this.#isReviewScheduled = true;
    void this.#review();
  }

  /** Lends what can be lent, and only then says which conditions are met: a task that borrows is not stuck. */
  async #review(): Promise<void> {
    const scheduler = this.#scheduler;
    // An `await` calls `then` a microtask late. Waiting for two saves a search that would find nothing yet.
    await undefined;
    await undefined;
    for (let loan; this.#isAnyTaskAwaited && (loan = scheduler.findLoan());) {
      if (scheduler.timeSlice.isOver) {
        await scheduler.timeSlice.whenNext();
        // Each slice gets at least one loan, even if the workers have used it up.
        loan = scheduler.findLoan();
      }
      if (loan) scheduler.grant(...loan);
    }
    this.#isReviewScheduled = false;
    this.#checkConditions();
  }

  #checkConditions(): void {
    if (this.state === 'draining' && this.#isIdle(this.#drainsBackground)) this.state = 'closed';
    this.#conditions.check();
  }
}

function nearestIn(lists: readonly TaskList<Task>[], task: Task | undefined): Task | undefined {
  let ancestor = task;
  while (ancestor && !lists.includes(ancestor.list!)) ancestor = ancestor.parent;
  return ancestor;
}
