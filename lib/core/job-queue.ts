import type { Job } from './job.js';

function before(a: Job, b: Job): boolean {
  return a.priority > b.priority || (a.priority === b.priority && a.order < b.order);
}

/**
 * Waiting jobs by priority, then in the order sent. A job that no longer waits is passed over,
 * so one job can stand in several queues, and leaves them all by starting or ending.
 */
export class JobQueue {
  // Most jobs come in the order that they leave in. Those go in a plain line; only the rest pay for the heap.
  #line: (Job | undefined)[] = [];
  #head = 0;
  #tail = 0;
  #heap: Job[] = [];
  #compactAt = 1024;

  push(job: Job): void {
    if (this.#tail + this.#heap.length >= this.#compactAt) this.#compact();
    if (this.#tail === 0 || before(this.#line[this.#tail - 1]!, job)) this.#line[this.#tail++] = job;
    else this.#rise(job, this.#heap.length);
  }

  peek(): Job | undefined {
    while (this.#tail > 0 && !this.#line[this.#head]!.waiting) this.#shiftLine();
    while (this.#heap.length > 0 && !this.#heap[0]!.waiting) this.#shiftHeap();
    const inLine = this.#tail > 0 ? this.#line[this.#head] : undefined;
    if (this.#heap.length === 0) return inLine;
    return inLine === undefined || before(this.#heap[0]!, inLine) ? this.#heap[0] : inLine;
  }

  shift(): Job | undefined {
    const job = this.peek();
    if (job === undefined) return undefined;
    if (job === this.#line[this.#head]) this.#shiftLine();
    else this.#shiftHeap();
    return job;
  }

  #shiftLine(): void {
    this.#line[this.#head++] = undefined;
    if (this.#head < this.#tail) return;
    if (this.#tail > 1024) this.#line = [];
    this.#head = this.#tail = 0;
  }

  #shiftHeap(): void {
    const heap = this.#heap;
    const last = heap.pop()!;
    if (heap.length === 0) return;
    let hole = 0;
    for (let child = 1; child < heap.length; child = 2 * hole + 1) {
      if (child + 1 < heap.length && before(heap[child + 1]!, heap[child]!)) child++;
      heap[hole] = heap[child]!;
      hole = child;
    }
    this.#rise(last, hole);
  }

  #rise(job: Job, from: number): void {
    const heap = this.#heap;
    let hole = from;
    for (let parent = (hole - 1) >> 1; hole > 0 && before(job, heap[parent]!); parent = (hole - 1) >> 1) {
      heap[hole] = heap[parent]!;
      hole = parent;
    }
    heap[hole] = job;
  }

  /** Drops what no longer waits, each time the queue has doubled, so it stays in proportion to its jobs. */
  #compact(): void {
    const heap = new Set(this.#heap);
    this.#line = this.#line.filter((job) => job?.waiting);
    this.#head = 0;
    this.#tail = this.#line.length;
    this.#heap = [];
    for (const job of heap) if (job.waiting) this.#rise(job, this.#heap.length);
    this.#compactAt = 2 * (this.#line.length + this.#heap.length) + 1024;
  }
}
