import { setImmediate } from 'node:timers/promises';

/** Lets the current turn end, so that pending microtasks and I/O callbacks run. */
export const nextTurn = () => setImmediate();

/** Runs real, full garbage collections between turns, and lets finalizers run. */
export async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    await nextTurn();
    globalThis.gc!();
  }
  await nextTurn();
}

/** A promise, and the functions that settle it. */
export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
  return { promise, resolve, reject };
}

/** A promise that never settles. */
export const never = () => new Promise<never>(() => {});

/** Whether `promise` is still unsettled in the next turn. */
export function isPending(promise: Promise<unknown>) {
  const settled = () => false;
  return Promise.race([promise.then(settled, settled), nextTurn().then(() => true)]);
}

/** The results of calling `make` with 0, 1, 2 and so on. */
export const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, n) => make(n));

/** Counts the calls of `during`, and how many were under way at once. */
export class Overlap {
  count = 0;
  peak = 0;
  now = 0;

  async during(work: () => unknown) {
    this.count++;
    this.peak = Math.max(this.peak, ++this.now);
    try {
      await work();
    } finally {
      this.now--;
    }
  }
}

/** Lets the pool start all that it can, even if it pauses for timers on the way. */
export async function settle() {
  for (let turn = 0; turn < 5; turn++) await nextTurn();
}
