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
