import { asyncHooks } from './async-scope.js';

// The clock and the scheduler are taken at load, so a user's fake timers cannot stall the pool.
const clock = performance;
const { setTimeout: setRealTimeout } = globalThis;
const wasRealAtLoad = setRealTimeout.name === 'setTimeout' && !('clock' in setRealTimeout);
// Jest can fake the globals before any module loads, but it leaves Node's own module alone.
const { setImmediate } = (!wasRealAtLoad && globalThis.process?.getBuiltinModule?.('node:timers')) || globalThis;

export { setRealTimeout };

/** Milliseconds on a clock that never goes back. */
export const now: () => number = clock.now.bind(clock);

/** Runs `task` after timers and I/O have had their turn. */
export function nextTurn(task: () => void): void {
  (setImmediate ?? setRealTimeout)(task);
}

/** False while a test's fake timers are installed. Those that were there at load show by their name or their `clock`. */
export function hasRealTimers(): boolean {
  return setTimeout === setRealTimeout && wasRealAtLoad;
}

const resolved = Promise.resolve();
// A fake `nextTick`, which shows by its `clock`, would never end a turn. And one of another realm means a sandbox such as
// Jest's, where one test follows the other on microtasks alone: a turn must not outlast a test, and hide the next one's spy.
const nextTick =
  asyncHooks && !('clock' in process.nextTick) && process.nextTick instanceof Function ? process.nextTick : undefined;

/** Runs `task` before this turn ends: on Node after all of its microtasks, elsewhere as one of them. */
export function beforeTurnEnds(task: () => void): void {
  void resolved.then(nextTick ? () => nextTick(task) : task);
}

export const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** Holds the timer to clear. A delay that is too long for one timer takes several, in turn. */
export interface TimerHolder {
  timer: ReturnType<typeof setTimeout> | undefined;
}

/** A `setTimeout` that takes any delay, `Infinity` too. */
export function setTimer(holder: TimerHolder, delay: number, task: () => void, keepsProcessAlive = true): void {
  if (delay === Infinity) return;
  holder.timer =
    delay > LONGEST_TIMEOUT
      ? setTimeout(setTimer, LONGEST_TIMEOUT, holder, delay - LONGEST_TIMEOUT, task, keepsProcessAlive)
      : setTimeout(task, delay);
  if (!keepsProcessAlive) holder.timer.unref?.();
}

/** Like `setTimer`. Returns the function that cancels it. */
export function startTimer(delay: number, task: () => void, keepsProcessAlive = true): () => void {
  const holder: TimerHolder = { timer: undefined };
  setTimer(holder, delay, task, keepsProcessAlive);
  return () => clearTimeout(holder.timer);
}

/** Resolves after `delay` ms. */
export function sleep(delay: number): Promise<void> {
  return new Promise((resolve) => startTimer(delay, resolve));
}

/** Resolves with whether `promise` has done so in time. */
export function resolvesWithin(timeout: number, promise: PromiseLike<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const stopTimer = startTimer(timeout, () => resolve(false));
    void Promise.resolve(promise)
      .then(() => resolve(true), reject)
      .finally(stopTimer);
  });
}

/**
 * Calls `task` every `delay` ms, until the returned function is called. It stays with the timers that it started on,
 * so that what one test has left running does not turn up in the fake timers of the next.
 */
export function startRepeatingTimer(delay: number, task: () => void): () => void {
  const { setTimeout: set, clearTimeout: clear } = globalThis;
  const repeat = (): void => {
    timer = set(repeat, delay);
    task();
  };
  let timer = set(repeat, delay);
  return () => clear(timer);
}

const WALL_CLOCK_CHECK_MS = 30_000;

/**
 * Calls `task` when `Date.now()` has reached `time`. Timers stand still while a machine sleeps, and take no notice
 * when its clock is set, so this one reads the clock twice a minute. Returns the function that cancels it.
 */
export function startWallClockTimer(time: number, task: () => void): () => void {
  let cancel: () => void;
  const wait = (): void => {
    const delay = Math.min(Math.max(0, time - Date.now()), WALL_CLOCK_CHECK_MS);
    cancel = startTimer(delay, () => (Date.now() >= time ? task() : wait()));
  };
  wait();
  return () => cancel();
}

const LONGEST_BACKOFF_MS = 60_000;

/** The delay after so many failures. It starts at `first`, and doubles up to a minute. */
export function backoffDelay(first: number, failures: number): number {
  return Math.min(first * 2 ** Math.min(failures - 1, 30), Math.max(first, LONGEST_BACKOFF_MS));
}

const FRAME_TIMEOUT_MS = 100;

/**
 * Runs `task` in the next animation frame, or the next turn where there is none. A page that is not painted gets
 * no frames, so a timer stands in for one that is late. Call the returned function from `task`, or to cancel it.
 */
export function nextFrame(task: () => void): (() => void) | undefined {
  if (!globalThis.requestAnimationFrame) return void nextTurn(task);
  const cancelTimer = startTimer(FRAME_TIMEOUT_MS, task);
  const frame = requestAnimationFrame(task);
  return () => (cancelTimer(), globalThis.cancelAnimationFrame?.(frame));
}
