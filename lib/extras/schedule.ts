import { broadcastRules } from '../../channels/send-options.js';
import type { Publisher } from '../../channels/types.js';
import { aDelay, aSignal, checkOptions, type Rules } from '../core/base/checks.js';
import { startTimer, startWallClockTimer } from '../core/base/clock.js';
import { withDispose } from '../core/base/disposal.js';
import { InvalidArgumentError, PermissionError } from '../core/base/errors.js';
import type { BroadcastOptions } from '../core/delivery/types.js';
import type { AnyMessage } from '../core/message/types.js';
import { withLiveField } from './live-field.js';
import { PendingWait } from './pending-wait.js';
import { checkRunning, senderOf } from './support.js';

/** Options of `schedule`. Give `delay` or `at`, or `every`, or `every` with one of the two for its first time. */
export interface ScheduleOptions extends BroadcastOptions {
  /** Milliseconds from now. */
  delay?: number;
  /** A date, or milliseconds since 1970. It follows the wall clock. One that has passed means as soon as possible. */
  at?: Date | number;
  /** Repeat after so many milliseconds. Times that the program was too busy for are left out, not made up for. */
  every?: number;
  /** Cancels it. */
  signal?: AbortSignal;
}

/** A message that waits for its time. It keeps the process alive. */
export interface Scheduled extends Disposable {
  /** Whether it will be sent, once more at least. */
  readonly active: boolean;
  /** Keeps it from being sent. A second call does nothing. */
  cancel(): void;
}

function scheduleRules(): Rules<ScheduleOptions> {
  return {
    delay: aDelay,
    at: ['a valid Date, or milliseconds since 1970', (v) => Number.isFinite(v instanceof Date ? +v : v)],
    every: ['a finite number of milliseconds, from 1 up', (v) => aDelay[1](v) && (v as number) >= 1],
    signal: aSignal,
    ...broadcastRules,
  };
}

/** Broadcasts `message` later, once or again and again. Rights are checked now, and each time that it is sent. */
export function schedule<M = AnyMessage>(
  channel: Publisher<M>,
  message: NoInfer<M>,
  options: ScheduleOptions,
): Scheduled {
  const sender = senderOf(channel);
  const { delay, at, every, signal, ...sendOptions } = checkOptions(options, scheduleRules());
  const first = at === undefined ? (delay ?? every) : Math.max(0, +at - Date.now());
  if (first === undefined || (delay !== undefined && at !== undefined)) {
    const came = first === undefined ? 'none of them' : 'both delay and at';
    throw new InvalidArgumentError(`Expected options to have delay, at or every, got ${came}.`);
  }
  sender.checkSend(message, sendOptions, broadcastRules);
  checkRunning(sender, `schedule a message on ${sender.description}`);

  const cancel = (): void => void wait.close();
  const wait = new PendingWait(sender, 'shutdownStart');
  let due = Date.now() + first;
  const fireIn = (ms: number): (() => void) =>
    at === undefined ? startTimer(ms, fire) : startWallClockTimer(due, fire);
  let stopTimer = fireIn(first);
  wait.onClose(() => stopTimer());
  if (signal) wait.endOnAbort(signal);

  function fire(): void {
    if (every === undefined) cancel();
    else {
      // Counted from when it was due, so that it does not drift. Capped, in case the clock was set back.
      const time = Date.now();
      due = Math.min(due + every * Math.max(1, Math.floor((time - due) / every) + 1), time + every);
      stopTimer = fireIn(due - time);
    }
    try {
      sender.broadcast(message, sendOptions);
    } catch (error) {
      if (error instanceof PermissionError) cancel();
      sender.report(error, message);
    }
  }

  return withLiveField(withDispose({ cancel }, cancel), 'active', () => wait.open);
}
