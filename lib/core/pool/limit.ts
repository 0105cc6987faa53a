import { TaskQueue } from './task-queue.js';
import type { Task } from './task.js';

/**
 * How a limit is used.
 *
 * - `'exclusive'`: never shared, like a key or a mailbox.
 * - `'lendable'`: a holder lends it to a task that it waits for.
 * - `'slot'`: lendable, and needed only while the holder's own code runs.
 */
export type LimitUse = 'exclusive' | 'lendable' | 'slot';

/** Anything that a task waits for before it starts: so many units, and a line of the tasks that want one. */
export class Limit {
  /** For each unit that is taken, the lease of the task that uses it now. */
  readonly leases: Lease[] = [];
  waitingCount = 0;
  /** For how many checks of the stall watch tasks have waited, and no unit has come free. */
  stalledChecks = 0;
  #line: TaskQueue<Task> | undefined;

  constructor(
    readonly use: LimitUse,
    readonly capacity: number,
    /** Names it in a warning. */
    readonly describe: () => string,
    /** Called when nobody holds it or waits for it any more. */
    readonly onUnused?: () => void,
  ) {}

  get isFull(): boolean {
    return this.leases.length >= this.capacity;
  }

  addToLine(task: Task): void {
    if (this.waitingCount++ === 0) this.stalledChecks = 0;
    task.waitingAt = this;
    (this.#line ??= new TaskQueue(this)).push(task);
  }

  removeFromLine(task: Task): void {
    task.waitingAt = undefined;
    if (--this.waitingCount === 0) this.#line!.clear();
  }

  /** The task whose turn it is. */
  firstInLine(): Task | undefined {
    return this.#line?.peek();
  }
}

/** One task's hold on one unit of a limit. The leases of a unit that was lent on form a chain. */
export class Lease {
  /** The same task's lease of the limit before this one. */
  readonly previous: Lease | undefined;
  /** Which of the task's limits this is. */
  readonly step: number;
  borrower: Lease | undefined = undefined;
  /** Where the unit stands in `limit.leases`. Only the lease that stands there has the current value. */
  #index: number;
  /** Called when the unit is free again, after all who borrowed it. */
  onUnitFree: (() => void) | undefined;

  /** Takes a free unit, or with `lender` the unit of that lease. */
  constructor(
    readonly limit: Limit,
    readonly task: Task,
    public lender: Lease | undefined,
  ) {
    this.previous = task.lastLease;
    this.step = this.previous === undefined ? 0 : this.previous.step + 1;
    this.#index = lender ? lender.#index : limit.leases.length;
    this.onUnitFree = lender?.onUnitFree;
    if (lender) lender.borrower = this;
    limit.leases[this.#index] = task.lastLease = this;
  }

  /** Ends the task's last lease. Returns whether the unit is free: else a lender or a borrower still has it. */
  end(): boolean {
    const { limit, lender, borrower } = this;
    this.task.lastLease = this.previous;
    if (lender) lender.borrower = borrower;
    if (borrower) {
      borrower.lender = lender;
      return false;
    }
    const replacement = lender ?? limit.leases.pop()!;
    if (replacement !== this) limit.leases[(replacement.#index = this.#index)] = replacement;
    if (lender) return false;
    limit.stalledChecks = 0;
    this.onUnitFree?.();
    return true;
  }
}

/** An exclusive limit for each key that is in use. */
export class KeyedLimits<Key> {
  readonly #limits = new Map<Key, Limit>();

  constructor(readonly describe: (key: Key) => string) {}

  /** Hand the limit to the pool at once: it is forgotten only after it has been used. */
  get(key: Key): Limit {
    let limit = this.#limits.get(key);
    if (!limit) {
      limit = new Limit(
        'exclusive',
        1,
        () => this.describe(key),
        () => this.#limits.delete(key),
      );
      this.#limits.set(key, limit);
    }
    return limit;
  }
}
