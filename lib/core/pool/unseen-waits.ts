import type { Task } from './task.js';

const MAX_KNOWN = 100;
/** Enough for a result to pass through a few async functions. No timer and no I/O can come in between. */
const MICROTASKS_TO_FOLLOW = 50;

/** A holder of a limit, and the child that it may be waiting for, in a way that was not seen. */
export interface Suspect {
  readonly holder: Task;
  readonly child: Task;
}

interface Trial extends Suspect {
  readonly pair: string | undefined;
  /** The holders that were stalled with it. */
  readonly others: readonly Suspect[];
  /** Set for a few microtasks after one of the two has started or finished. */
  lastEvent?: { readonly task: Task } | undefined;
  isDecided: boolean;
  checksSinceEnd: number;
}

/**
 * Learns from stalls. When a stalled holder is made to lend its slot, what happens next shows whether it was waiting
 * for its child or is just slow: one that was waiting ends within the microtasks in which the child starts or ends.
 * Later holders of that kind lend to such a child with no stall. They are tried in the same way, one at a time,
 * and the first that did not wait undoes this.
 */
export class UnseenWaits {
  /** The pairs of a kind of work and a kind of child that it waits for. */
  readonly #known = new Set<string | undefined>();
  #trial: Trial | undefined;

  /** Call it just before the holder lends its slot. */
  startTrial({ holder, child }: Suspect, others: readonly Suspect[]): void {
    holder.presumeAwaits(child);
    this.#trial = { holder, child, pair: pairOf(holder, child), others, isDecided: false, checksSinceEnd: 0 };
  }

  noteAdded(child: Task): void {
    const holder = child.parent;
    if (this.#known.size === 0 || !holder || !this.#presumeIfKnown({ holder, child })) return;
    if (!this.#trial || this.#trial.isDecided) this.startTrial({ holder, child }, []);
  }

  noteStartedOrFinished(task: Task): void {
    const trial = this.#trial;
    if (trial && !trial.isDecided && (task === trial.holder || task === trial.child)) void this.#judge(trial, task);
  }

  /** A holder that ended later, while all others are still stalled, most likely waited too, and so do they. */
  noteCheck(): void {
    const trial = this.#trial;
    if (!trial?.holder.isFinished || ++trial.checksSinceEnd !== 2) return;
    if (trial.others.some(({ holder }) => holder.isFinished)) return;
    for (const { holder, child } of trial.others) holder.presumeAwaits(child);
  }

  async #judge(trial: Trial, task: Task): Promise<void> {
    if (trial.holder.isFinished && trial.lastEvent && trial.lastEvent.task !== task) return this.#learn(trial);
    const event = (trial.lastEvent = { task });
    for (let count = 0; count < MICROTASKS_TO_FOLLOW; count++) await undefined;
    if (trial.isDecided || trial.lastEvent !== event) return;
    trial.lastEvent = undefined;
    trial.isDecided = task.isFinished;
    if (trial.isDecided) this.#known.delete(trial.pair);
  }

  #learn(trial: Trial): void {
    trial.isDecided = true;
    if (trial.pair === undefined) return;
    if (this.#known.add(trial.pair).size > MAX_KNOWN) this.#known.clear();
    for (const other of trial.others) this.#presumeIfKnown(other);
  }

  #presumeIfKnown({ holder, child }: Suspect): boolean {
    if (holder.isFinished || child.isFinished || !this.#known.has(pairOf(holder, child))) return false;
    holder.presumeAwaits(child);
    return true;
  }
}

/**
 * `undefined` for a part, with which its parent ends in any case. Also for a child of its parent's own kind, since
 * a mistake there would let a whole chain of them run at once.
 */
function pairOf(holder: Task, child: Task): string | undefined {
  if (child.relations?.isPart) return undefined;
  const [outer, inner] = [holder.work!.describe(), child.work!.describe()];
  return outer === inner ? undefined : `${outer}, ${inner}`;
}
