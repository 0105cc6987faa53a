import type { Borrowers, Gate } from './backlog.js';
import type { Delivery } from './delivery.js';
import { captureScope, onAbort } from './platform.js';
import type { Pool } from './pool.js';
import type { Receipt } from './types.js';

let sent = 0;

/** A delivery that goes through the pool: it waits, runs, waits for its handlers, and settles exactly once. */
export class Job {
  readonly order: number = sent++;
  readonly priority: number;
  /** The job whose handler sent it. */
  parent: Job | undefined;
  borrowers: Borrowers | undefined;
  waiting = true;
  hasSlot = false;
  finished = false;
  /** Set when its own handler waits for the pool to go idle, which must then not wait for it. */
  excused = false;

  readonly #pool: Pool;
  readonly #scope = captureScope();
  #settle: ((outcome: Receipt | Promise<never>) => void) | undefined;
  #stopListening: (() => void) | undefined;
  #wake: (() => void) | undefined;
  /** How many of its handlers have not settled. */
  #handlers = 0;
  /** Set while a serial job has handlers left to start. */
  #suspended = false;

  constructor(
    readonly delivery: Delivery,
    public gate: Gate | undefined,
    settle: (outcome: Receipt | Promise<never>) => void,
  ) {
    this.#pool = delivery.channel.engine.pool;
    this.#settle = settle;
    this.priority = delivery.terms.priority ?? 0;
    this.parent = unfinished(delivery.within);
    delivery.job = delivery.within = this;
  }

  /** Ends it as `'aborted'` when `signal` aborts. */
  abortOn(signal: AbortSignal): void {
    if (signal.aborted) this.stop('aborted', signal.reason);
    else this.#stopListening = onAbort(signal, () => this.stop('aborted', signal.reason));
  }

  /** Starts its handlers, in the async context of the code that sent it. */
  run(): void {
    this.#suspended = false;
    this.#handlers++; // Keeps it from finishing while handlers are still being started.
    this.#scope.runInAsyncScope(this.#dispatch, this);
    this.waited();
  }

  #dispatch(): void {
    this.delivery.channel.engine.dispatcher.run(this.delivery);
  }

  /** Whether a serial job has to wait before the handler at `index`. If so it will go on from there. */
  suspendAt(index: number): boolean {
    this.delivery.next = index;
    return (this.#suspended = this.delivery.terms.serial === true && this.#handlers > 1);
  }

  /** One more handler is under way. */
  wait(): void {
    this.#handlers++;
    if (this.delivery.terms.serial) this.delivery.smooth = false;
  }

  /** One of them has settled. */
  waited(): void {
    this.#handlers--;
    if (this.finished) return;
    if (this.delivery.stopped?.thrown) this.#answer();
    if (this.#handlers > 0) return;
    if (this.#suspended && !this.delivery.stopped) this.run();
    else this.#finish();
  }

  /** Settles it now. An aborted job keeps its slot and its key until the handlers that it started have settled. */
  stop(status: 'aborted' | 'halted', reason: unknown): void {
    if (this.finished) return;
    if (!this.delivery.stopped?.thrown || !this.#settle) this.delivery.abort(status, reason);
    this.#answer();
    if (status === 'halted' || this.waiting) this.#finish();
  }

  /** Resolves when it has lost its slot, or has someone to lend it to. */
  changed(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  wake(): void {
    this.#wake?.();
    this.#wake = undefined;
  }

  #answer(): void {
    const { stopped } = this.delivery;
    this.#settle?.(stopped?.thrown ? Promise.reject(stopped.reason) : this.delivery.receipt());
    this.#settle = undefined;
  }

  #finish(): void {
    if (this.finished) return;
    this.finished = true;
    this.#stopListening?.();
    this.#answer();
    this.#pool.remove(this);
    // Without this, a chain of jobs that each send the next would keep all of them in memory.
    this.parent = unfinished(this.parent);
  }
}

/** The nearest of `job` and those above it that has not finished. */
export function unfinished(job: Job | undefined): Job | undefined {
  let nearest = job;
  while (nearest?.finished) nearest = nearest.parent;
  return nearest;
}
