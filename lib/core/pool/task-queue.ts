/** What decides which of two tasks starts first. */
export interface Ranked {
  readonly priority: number;
  readonly order: number;
}

export function startsBefore(a: Ranked, b: Ranked): boolean {
  return a.priority > b.priority || (a.priority === b.priority && a.order < b.order);
}

const COMPACT_FROM = 1024;

/**
 * The tasks that wait at one limit, by priority and then by order. A task leaves by no longer waiting there,
 * which takes no search. Its entry is skipped when it comes to the front.
 */
export class TaskQueue<T extends Ranked & { readonly waitingAt: object | undefined }> {
  // Most tasks come in the order that they leave in. Those go in a plain line; only the rest pay for the heap.
  #line: (T | undefined)[] = [];
  #head = 0;
  #tail = 0;
  #heap: T[] = [];
  #compactAt = COMPACT_FROM;

  constructor(readonly limit: object) {}

  push(task: T): void {
    if (this.#tail + this.#heap.length >= this.#compactAt) this.#compact();
    if (this.#tail === 0 || startsBefore(this.#line[this.#tail - 1]!, task)) this.#line[this.#tail++] = task;
    else this.#siftUp(task, this.#heap.length);
  }

  peek(): T | undefined {
    while (this.#tail > 0 && this.#line[this.#head]!.waitingAt !== this.limit) this.#shiftLine();
    while (this.#heap.length > 0 && this.#heap[0]!.waitingAt !== this.limit) this.#shiftHeap();
    const inLine = this.#tail > 0 ? this.#line[this.#head] : undefined;
    if (this.#heap.length === 0) return inLine;
    return inLine === undefined || startsBefore(this.#heap[0]!, inLine) ? this.#heap[0] : inLine;
  }

  clear(): void {
    while (this.#tail > 0) this.#shiftLine();
    if (this.#heap.length > 0) this.#heap = [];
  }

  #shiftLine(): void {
    this.#line[this.#head++] = undefined;
    if (this.#head < this.#tail) return;
    if (this.#tail > COMPACT_FROM) this.#line = [];
    this.#head = this.#tail = 0;
  }

  #shiftHeap(): void {
    const heap = this.#heap;
    const last = heap.pop()!;
    if (heap.length === 0) return;
    let hole = 0;
    for (let child = 1; child < heap.length; child = 2 * hole + 1) {
      if (child + 1 < heap.length && startsBefore(heap[child + 1]!, heap[child]!)) child++;
      heap[hole] = heap[child]!;
      hole = child;
    }
    this.#siftUp(last, hole);
  }

  #siftUp(task: T, from: number): void {
    const heap = this.#heap;
    let hole = from;
    for (let parent = (hole - 1) >> 1; hole > 0 && startsBefore(task, heap[parent]!); parent = (hole - 1) >> 1) {
      heap[hole] = heap[parent]!;
      hole = parent;
    }
    heap[hole] = task;
  }

  /** Drops the tasks that have left, each time the queue has doubled, so it stays in proportion to those that wait. */
  #compact(): void {
    const heap = new Set(this.#heap);
    this.#line = this.#line.filter((task) => task?.waitingAt === this.limit);
    this.#head = 0;
    this.#tail = this.#line.length;
    this.#heap = [];
    for (const task of heap) if (task.waitingAt === this.limit) this.#siftUp(task, this.#heap.length);
    this.#compactAt = 2 * (this.#line.length + this.#heap.length) + COMPACT_FROM;
  }
}
