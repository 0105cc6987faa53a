import { runAsTask, runOutsideTasks } from '../../core/pool/current-task.js';
import type { Pool } from '../../core/pool/pool.js';
import { TaskList } from '../../core/pool/task-list.js';
import { Task } from '../../core/pool/task.js';

const ofPool = new WeakMap<Pool, RemoteWork>();

/**
 * Stands in a center's pool for all that happens at the far ends of its bridges. A handler that awaits a request
 * across a bridge may be waiting for a request that comes back, so the handler lends its slot to those that come in.
 */
export class RemoteWork {
  readonly #task: Task;
  #openCalls = 0;

  private constructor(pool: Pool) {
    this.#task = new Task({ start() {}, describe: () => 'the far end of a bridge' });
    // In a list of its own, it belongs to the pool and never keeps that from being idle.
    new TaskList<Task>(pool).add(this.#task);
  }

  static of(pool: Pool): RemoteWork {
    if (!ofPool.has(pool)) ofPool.set(pool, new RemoteWork(pool));
    return ofPool.get(pool)!;
  }

  /** The job of `task` has sent a request out. Returns the function to call when that is over. */
  noteCall(task: Task | undefined): () => void {
    if (!task?.parent) return () => {};
    task.presumeAwaits(this.#task);
    this.#openCalls++;
    return () => void this.#openCalls--;
  }

  /** Runs `addJob` for a request that has come in. */
  addRequest<T>(addJob: () => Promise<T>): Promise<T> {
    if (this.#openCalls === 0) return runOutsideTasks(addJob);
    // The `then` is called as the code of the task, which so waits for the job.
    return new Promise((resolve, reject) => void runAsTask(this.#task, 'ifOn', () => addJob().then(resolve, reject)));
  }
}
