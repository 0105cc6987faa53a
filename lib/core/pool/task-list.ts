// Two collections of tasks: the pool's lists, and the sets that tie one task to others.
import { LinkedList, type Linked } from '../base/collections/linked-list.js';
import { startsBefore, type Ranked } from './task-queue.js';

interface Listed<T extends Listed<T>> extends Linked<T> {
  list: TaskList<T> | undefined;
}

/** The pool, as its tasks see it. */
export interface TaskOwner {
  /** Somebody has begun to wait for one of its tasks, so a slot may be there to lend. */
  noteAwaiting(): void;
}

/** A task is in one of these lists at a time, and knows which. */
export class TaskList<T extends Listed<T>> extends LinkedList<T> {
  constructor(readonly owner: TaskOwner) {
    super();
  }

  override add(task: T): void {
    if (task.list === this) return;
    task.list?.delete(task);
    task.list = this;
    super.add(task);
  }

  override delete(task: T): void {
    task.list = undefined;
    super.delete(task);
  }
}

/** Tasks in the order added, or `byRank` in the order that they would start. Finished ones drop out as they are met. */
export class TaskSet<T extends Ranked & { readonly isFinished: boolean }> {
  #tasks: T[] = [];
  #head = 0;
  #isSorted = true;
  #compactAt = 16;

  constructor(readonly order: 'asAdded' | 'byRank') {}

  add(task: T): void {
    if (this.#tasks.length >= this.#compactAt) this.#compact();
    const last = this.#tasks.at(-1);
    if (last === task) return;
    if (last && this.order === 'byRank' && startsBefore(task, last)) this.#isSorted = false;
    this.#tasks.push(task);
  }

  /** The first unfinished tasks, `count` at most. The time goes by `count`, and not by the size of the set. */
  first(count: number): T[] {
    if (!this.#isSorted) this.#compact();
    const tasks = this.#tasks;
    const found: T[] = [];
    let end = this.#head;
    for (; end < tasks.length && found.length < count; end++) if (!tasks[end]!.isFinished) found.push(tasks[end]!);
    // Moves them up to the unread ones, so that the finished ones between them are not read again.
    this.#head = end - found.length;
    found.forEach((task, index) => (tasks[this.#head + index] = task));
    return found;
  }

  #compact(): void {
    this.#tasks = [...new Set(this.#tasks.slice(this.#head).filter(({ isFinished }) => !isFinished))];
    if (!this.#isSorted) this.#tasks.sort((a, b) => (startsBefore(a, b) ? -1 : 1));
    this.#head = 0;
    this.#isSorted = true;
    this.#compactAt = 2 * this.#tasks.length + 16;
  }
}
