// Which task the running code belongs to. Where there is an `AsyncLocalStorage`, that is known after an `await` too.
//
// On Node 20 and 22 a storage that is on slows every promise of the process. So all pools share one, and it is on
// only while the async code of some task is pending.
import { asyncHooks } from '../base/async-scope.js';
import type { Task } from './task.js';

let taskIn: (sealed: SealedTask) => Task;

/** Node 20 and 22 put the store on each promise and timer, where a plugin could read it, and `console.log` shows it. */
class SealedTask {
  readonly #task: Task;

  static {
    taskIn = (sealed) => sealed.#task;
  }

  constructor(task: Task) {
    this.#task = task;
  }
}

const storage = asyncHooks && new asyncHooks.AsyncLocalStorage<SealedTask | undefined>();

function storedTask(): Task | undefined {
  const sealed = storage!.getStore();
  return sealed && taskIn(sealed);
}

/** Whether the runtime can follow a task across an `await`. */
export const canTrackTasks: boolean = storage !== undefined;

let synchronousTask: Task | undefined;
/** How many tasks and calls need the storage to be on. */
let trackedCount = 0;

/** The task whose code is running. It may have finished, if the code is a timer that it left behind. */
export function currentTask(): Task | undefined {
  return synchronousTask ?? (trackedCount > 0 ? storedTask() : undefined);
}

/** Like `currentTask`, for code that says which task it belongs to. That is believed after an `await`. */
export function currentTaskOr(claimed: Task | undefined): Task | undefined {
  return synchronousTask ?? (claimed && !claimed.isFinished ? claimed : (currentTask() ?? claimed));
}

/**
 * Whether code is followed across an `await`. `'always'` turns the storage on for the call; to leave it on, call
 * `keepTracking` before the call returns. `'ifOn'` is for synchronous code, which must not pass for that of its sender.
 */
export type Tracking = 'always' | 'ifOn' | 'never';

/** Runs `action` as the code of `task`. */
export function runAsTask<Result>(task: Task | undefined, tracking: Tracking, action: () => Result): Result {
  const outer = synchronousTask;
  synchronousTask = task;
  if (tracking === 'always') trackedCount++;
  try {
    return trackedCount > 0 && tracking !== 'never' ? storage!.run(task && new SealedTask(task), action) : action();
  } finally {
    synchronousTask = outer;
    if (tracking === 'always') stopTracking();
  }
}

/** For a callback that has the async context of whoever set it up, but does not act for them. */
export function runOutsideTasks<Result>(action: () => Result): Result {
  return runAsTask(undefined, 'ifOn', action);
}

/** Keeps the storage on until `stopTracking` is called. Returns false, and does nothing, if it does not hold `task`. */
export function keepTracking(task: Task): boolean {
  if (trackedCount === 0 || storedTask() !== task) return false;
  trackedCount++;
  return true;
}

export function stopTracking(): void {
  // Only a storage that is built on async hooks has `enabled`. The others cost nothing, and some cannot be disabled.
  if (--trackedCount === 0 && (storage as { enabled?: boolean }).enabled) storage!.disable();
}
