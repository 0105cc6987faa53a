// What differs between runtimes. The main entry has no static `node:` import, so it bundles for browsers as it is.

/** The async context, such as `AsyncLocalStorage` stores, of the code that captured it. */
export interface Scope {
  runInAsyncScope<This>(task: (this: This) => void, self?: This): void;
}

const AsyncResource = globalThis.process?.getBuiltinModule?.('node:async_hooks')?.AsyncResource;
const noScope: Scope = { runInAsyncScope: (task, self) => task.call(self!) };

/** Captures the caller's async context. It turns on no async hooks. */
export function captureScope(): Scope {
  return AsyncResource ? new AsyncResource('BroadcastCenter') : noScope;
}

// The clock and the scheduler are taken at load, so a user's fake timers cannot stall the pool.
const clock = performance;
const { setImmediate, setTimeout: setRealTimeout } = globalThis;

/** Milliseconds on a clock that never goes back. */
export const now: () => number = clock.now.bind(clock);

/** Runs `task` after timers and I/O have had their turn. */
export function nextTurn(task: () => void): void {
  (setImmediate ?? setRealTimeout)(task);
}

const resolved = Promise.resolve();
const nextTick = AsyncResource ? process.nextTick : undefined;

/** Runs `task` before this turn ends: on Node after all of its microtasks, elsewhere as one of them. */
export function beforeTurnEnds(task: () => void): void {
  void resolved.then(nextTick ? () => nextTick(task) : task);
}

const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** A `setTimeout` that takes any delay, `Infinity` too. Returns the function that cancels it. */
export function startTimer(delay: number, task: () => void, keepsProcessAlive = true): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const wait = (left: number): void => {
    timer = left > LONGEST_TIMEOUT ? setTimeout(wait, LONGEST_TIMEOUT, left - LONGEST_TIMEOUT) : setTimeout(task, left);
    if (!keepsProcessAlive) timer.unref?.();
  };
  if (delay < Infinity) wait(delay);
  return () => clearTimeout(timer);
}
