import PQueue from 'p-queue';
import { captureScope } from '../base/async-scope.js';
import { hasRealTimers, nextTurn, now } from '../base/clock.js';
import { Limit } from './limit.js';

/** Half of the 10 ms within which timers and I/O get their turn, which leaves room for a slow last task. */
const SLICE_MS = 5;

/** How many microtasks a worker stays for when the line is empty. */
const IDLE_MICROTASKS = 3;

/** Workers start in this async context. One that stays must not keep that of some sender alive. */
const workerScope = /* @__PURE__ */ captureScope();

/** In workerd a pending promise ends with the request that made it, so a worker that sleeps would never wake. */
const PROMISES_END_WITH_REQUEST = globalThis.navigator?.userAgent === 'Cloudflare-Workers';

/** The time for which tasks may start one after the other, before timers and I/O get their turn. */
export class TimeSlice {
  #end = 0;
  #next: Promise<void> | undefined;

  get isOver(): boolean {
    const time = now();
    return time >= (this.#end ||= time + SLICE_MS);
  }

  /** A new slice begins at the next `isOver`, so that what a sender does after its call takes nothing from it. */
  reset(): void {
    this.#end = 0;
  }

  /** Resolves in the next turn of the event loop, with a new slice. */
  whenNext(): Promise<void> {
    return (this.#next ??= new Promise((resolve) =>
      nextTurn(() => {
        this.#next = undefined;
        this.#end = now() + SLICE_MS;
        resolve();
      }),
    ));
  }
}

/** The scheduler, as the slots see it. */
export interface SlotsHost {
  readonly timeSlice: TimeSlice;
  /** Starts the first task of the line in a free slot. Calls `onFree`, at once or later, when that slot is free again. */
  startFirst(slots: Slots, onFree: () => void): void;
  /** The slots have got their first worker, or have lost their last one. */
  setBusy(slots: Slots, isBusy: boolean): void;
}

/**
 * The last limit of a task: the one that runs it. Each slot is a task of `p-queue`, a worker, which starts
 * one waiting task after the other until none is left. The last worker then sleeps, since waking it takes a fraction of
 * the time that `p-queue` needs to start one.
 */
export class Slots extends Limit {
  readonly #host: SlotsHost;
  readonly #queue: PQueue;
  #workers = 0;
  /** Workers that will look at the line again without waiting for a task to end. */
  #freeWorkers = 0;
  #wakeSleeper: (() => void) | undefined;

  constructor(host: SlotsHost, concurrency: number, describe: () => string) {
    super('slot', concurrency, describe);
    this.#host = host;
    this.#queue = new PQueue({ concurrency });
  }

  /** Sees that a worker will take the waiting tasks, as soon as `p-queue` has room for one. */
  ensureWorker(): void {
    if (this.#freeWorkers > 0 || this.waitingCount === 0) return;
    this.#freeWorkers++;
    if (this.#workers++ === 0) this.#host.setBusy(this, true);
    const wake = this.#wakeSleeper;
    this.#wakeSleeper = undefined;
    if (wake) wake();
    else workerScope.runInAsyncScope(() => void this.#queue.add(() => this.#work()));
  }

  async #work(): Promise<void> {
    const { timeSlice } = this.#host;
    let isFree: boolean;
    let resume: (() => void) | undefined;
    const onFree = (): void => {
      isFree = true;
      resume?.();
      resume = undefined;
    };
    // The first pause lets the caller that added the task go on. The later ones let a caller that awaits
    // one task at a time add its next, which then needs no new worker.
    await undefined;
    for (let pauses = 1; ; pauses++) {
      while (this.waitingCount > 0) {
        if (timeSlice.isOver) await timeSlice.whenNext();
        if (this.waitingCount === 0) break;
        pauses = 1;
        isFree = false;
        this.#host.startFirst(this, onFree);
        if (isFree) continue;
        this.#freeWorkers--;
        this.ensureWorker();
        await new Promise<void>((resolve) => (resume = resolve));
        this.#freeWorkers++;
      }
      if (pauses < IDLE_MICROTASKS) {
        await undefined;
        continue;
      }
      this.#freeWorkers--;
      if (--this.#workers > 0) return;
      this.#host.setBusy(this, false);
      // At a fake time of 0, p-queue starts a timer that it clears only when it has no task left.
      if (!hasRealTimers() || PROMISES_END_WITH_REQUEST) return;
      await new Promise<void>((resolve) => (this.#wakeSleeper = resolve));
      pauses = 0;
    }
  }
}
