import { Limit } from '../../../lib/core/pool/limit.js';
import { Pool } from '../../../lib/core/pool/pool.js';
import { Task } from '../../../lib/core/pool/task.js';
import { settle } from '../../support.js';

export const exclusive = (name = 'the key') => new Limit('exclusive', 1, () => name);

/** A pool with no bus. Its tasks run until the test finishes them. */
export function createPool(concurrency, options?) {
  const [started, stalls] = [[], []];
  const pool = new Pool({
    maxPending: Infinity,
    tracksTasks: true,
    onStall: (cycle) => stalls.push(cycle),
    ...options,
  });
  const slots = pool.createSlots(concurrency, () => 'a slot');

  function add(name, { before = [], on = slots, parent, priority, isAwaited, run } = {} as never) {
    const task = new Task({ start: () => (started.push(name), run?.(task)), describe: () => name }, priority, parent);
    pool.add(task, true);
    pool.enqueue(task, [...before, on]);
    if (isAwaited) parent.await(task);
    return task;
  }
  /** The names of the tasks that have started since the last call, once all that can start have. */
  async function newlyStarted() {
    await settle();
    return started.splice(0);
  }
  const finish = (...tasks) => (tasks.forEach((task) => pool.finish(task)), newlyStarted());
  return { pool, slots, stalls, add, newlyStarted, finish };
}
