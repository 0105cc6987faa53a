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
