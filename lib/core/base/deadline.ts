// Starting and clearing a timer costs as much as a whole job, and most requests are over in the turn that made them.
// So the newest long deadline gets its timer only when the turn ends, or when another deadline is set.
import type { AsyncScope } from './async-scope.js';
import { beforeTurnEnds, hasRealTimers, now, setTimer, type TimerHolder } from './clock.js';

/** Shorter deadlines get their timer at once, which keeps them in order with other timers to the millisecond. */
const LONG_MS = 1000;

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
  if (scope === undefined || target.timeout < LONG_MS || !hasRealTimers()) return expireAfter(target, target.timeout);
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

function expireAfter(target: Expiring, delay: number): void {
  setTimer(target, delay, target.expire.bind(target));
}

function startNewest(): void {
  const { target, setAt, scope } = newest!;
  newest = undefined;
  scope.runInAsyncScope(() => expireAfter(target, Math.max(0, Math.ceil(target.timeout - (now() - setAt)))));
}

function atTurnEnd(): void {
  isTurnEndAwaited = false;
  if (newest !== undefined) startNewest();
}
