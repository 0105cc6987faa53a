import { startTimer } from '../../core/base/clock.js';

/**
 * Makes a function that runs `task` once for all who call it while an earlier run is under way.
 * Each caller gets the result of a run that has begun after its call.
 */
export function coalesced<T>(task: () => Promise<T>): () => Promise<T> {
  let latest: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  return () => {
    if (next) return next;
    next = latest.then(() => ((next = undefined), task()));
    latest = next.catch(() => {});
    return next;
  };
}

/** Resolves when `work` has, or after `ms`. */
export function waitAtMost(ms: number, work: Promise<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => {
    void work.then(resolve, reject).finally(startTimer(ms, () => resolve(undefined)));
  });
}

export function delay(ms: number): Promise<void> {
  return new Promise((resolve) => startTimer(ms, resolve));
}
