// Starting and clearing a timer costs as much as a whole job, and most requests are over in the turn that made them.
// So the newest long deadline gets its timer only when the turn ends, or when another deadline is set.
import type { AsyncScope } from './async-scope.js';
import {
  beforeTurnEnds,
  hasRealTimers,
  LONGEST_TIMEOUT,
  now,
  setRealTimeout,
  setTimer,
  type TimerHolder,
} from './clock.js';

/** Shorter deadlines get their timer at once, which keeps them in order with other timers to the millisecond. */
const LONG_MS = 10_000;

/** Something that gives up after `timeout` ms. */
export interface Expiring extends TimerHolder {
  readonly timeout: number;
  expire(): void;
}

/** The deadline that has no timer yet. */
let newest: { readonly target: Expiring; readonly setAt: number; readonly scope: AsyncScope } | undefined;
let isTurnEndAwaited = false;

/** Calls `target.expire` when its time is up. Only with the caller's `scope` can the timer be put off. */
export function setDeadline(target: Expiring, scope: AsyncScope | undefined): void {
  const { timeout } = target;
  if (scope === undefined || timeout < LONG_MS || timeout > LONGEST_TIMEOUT || !hasRealTimers()) {
    return setTimer(target, timeout, target.expire.bind(target));
  }
  if (newest !== undefined) startNewest();
  newest = { target, setAt: now(), scope };
  if (isTurnEndAwaited) return;
  isTurnEndAwaited = true;
  beforeTurnEnds(atTurnEnd);
}

export function clearDeadline(target: Expiring): void {
  if (newest?.target === target) newest = undefined;
  else clearTimeout(target.timer);
}

/** Fake timers that were installed in the meantime are passed over. */
function startNewest(): void {
  const { target, setAt, scope } = newest!;
  const left = Math.max(0, Math.ceil(target.timeout - (now() - setAt)));
  newest = undefined;
  scope.runInAsyncScope(() => (target.timer = setRealTimeout(target.expire.bind(target), left)));
}

function atTurnEnd(): void {
  isTurnEndAwaited = false;
  if (newest !== undefined) startNewest();
}
