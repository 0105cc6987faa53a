import { onAbort } from './abort.js';
import type { Borrowers, Gate } from './backlog.js';
import type { Delivery } from './delivery.js';
import { captureScope } from './platform.js';
import type { Pool } from './pool.js';
import type { Receipt } from './types.js';

/** What a job keeps while it waits for something: its slot, its place within `maxPending`, and its key. */
export interface Hold {
  readonly slot: 0 | 1;
  readonly place: 0 | 1;
  readonly key: 0 | 1;
}

export const HANDLER: Hold = { slot: 1, place: 1, key: 1 };
export const PUT_OFF_HANDLER: Hold = { slot: 0, place: 1, key: 1 };
export const PORT_HANDLER: Hold = { slot: 0, place: 0, key: 1 };
export const CONFIRMATION: Hold = { slot: 0, place: 1, key: 0 };

let sent = 0;

/** A delivery that goes through the pool: it waits, runs, waits for its handlers, and settles exactly once. */
export class Job {
  readonly promise: Promise<Receipt>;
  readonly order: number = sent++;
  readonly priority: number;
  /** The job whose handler sent it. */
  parent: Job | undefined;
  borrowers: Borrowers | undefined = undefined;
  /** Its neighbours among the pool's jobs. */
  older: Job | undefined = undefined;
  newer: Job | undefined = undefined;
  /** Whether it stands in the backlog. */
  waiting = false;
  started = false;
  hasSlot = false;
  throughGate = false;
  finished = false;
  /** Set when its own handler waits for the pool to go idle, which must then not wait for it. */
  excused = false;

  readonly #pool: Pool;
  readonly #scope = captureScope();
  #settle: ((outcome: Receipt | Promise<never>) => void) | undefined;
  #stopListening: (() => void) | undefined;
  #wake: (() => void) | undefined;
  // How many of the things that it waits for keep its slot, its place and its key. Each handler keeps the key.
  #slotHolds = 0;
  #placeHolds = 0;
  #keyHolds = 0;
  /** Set while a serial job has handlers left to start. */
  #suspended = false;

  constructor(
    readonly delivery: Delivery,
    readonly gate: Gate | undefined,
    /** Whether it counts towards `maxPending`. */
    public hasPlace: boolean,
  ) {
    this.promise = new Promise((resolve) => (this.#settle = resolve));
    this.#pool = delivery.channel.engine.pool;
    this.priority = delivery.terms.priority ?? 0;
    this.parent = unfinished(delivery.within);
    delivery.job = delivery.within = this;
  }

  /** From now on, its sender's signal ends it as `'aborted'`. */
  listen(): void {
    const { signal } = this.delivery.terms;
    if (signal?.aborted) this.stop('aborted', signal.reason);
    else if (signal) this.#stopListening = onAbort(signal, () => this.stop('aborted', signal.reason));
  }

  /** Starts its handlers, in the async context of the code that sent it. */
  run(): void {
    this.started = true;
    this.#suspended = false;
    this.wait(HANDLER); // Keeps it from finishing while handlers are still being started.
    this.#scope.runInAsyncScope(this.#dispatch, this);
    this.waited(HANDLER);
  }

  #dispatch(): void {
    this.delivery.channel.engine.dispatcher.run(this.delivery);
  }

  /** Whether a serial job has to wait before its next handler. If so, it will go on from there by itself. */
  suspend(): boolean {
    return (this.#suspended = this.delivery.terms.serial === true && this.#keyHolds > 1);
  }

  /** Waits for a promise that does not reject. */
  waitFor(promise: Promise<unknown>, hold: Hold): void {
    this.wait(hold);
    void promise.then(() => this.waited(hold));
  }

  wait(hold: Hold): void {
    if (this.#keyHolds > 0 && this.delivery.terms.serial) this.delivery.smooth = false;
    this.#slotHolds += hold.slot;
    this.#placeHolds += hold.place;
    this.#keyHolds += hold.key;
  }

  /** One thing that it waited for has settled. It gives back what it needs no longer. */
  waited(hold: Hold): void {
    this.#slotHolds -= hold.slot;
    this.#placeHolds -= hold.place;
    this.#keyHolds -= hold.key;
    if (this.finished || this.waiting) return;
    const { stopped } = this.delivery;
    if (stopped?.thrown) this.#answer();
    if (this.#keyHolds === 0 && this.#suspended && !stopped)
      return this.hasSlot ? this.run() : this.#pool.enqueue(this);
    if (this.#keyHolds + this.#placeHolds === 0) return this.#finish();
    if (this.#slotHolds === 0) this.#pool.freeSlot(this);
    if (this.#keyHolds === 0) this.#pool.freeGate(this);
    if (this.#placeHolds === 0) this.#pool.freePlace(this);
  }

  /** Settles it now. An aborted job keeps its slot and its key until the handlers that it started have settled. */
  stop(status: 'aborted' | 'halted', reason: unknown): void {
    if (this.finished) return;
    if (!this.delivery.stopped?.thrown || !this.#settle) this.delivery.abort(status, reason);
    this.#answer();
    if (status === 'halted' || this.#keyHolds === 0) this.#finish();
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
    this.wake(); // Its slot goes on before its sender does, so the sender's next job needs no new task.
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
