import { broadcastRules } from '../../channels/send-options.js';
import type { Publisher } from '../../channels/types.js';
import { aDelay, aSignal, checkOptions, type Rules } from '../core/checks.js';
import { InvalidArgumentError, PermissionError } from '../core/errors.js';
import { startTimer } from '../core/platform.js';
import type { AnyMessage, BroadcastOptions } from '../core/types.js';
import { checkRunning, senderOf, Watch } from './support.js';

/** Options of `schedule`. Give `delay` or `at`, or `every`, or `every` with one of the two for its first time. */
export interface ScheduleOptions extends BroadcastOptions {
  /** Milliseconds from now. */
  delay?: number;
  /** A date, or milliseconds since 1970. One that has passed means as soon as possible. */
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
  const { sender, cause } = senderOf(channel);
  const { delay, at, every, signal, ...sendOptions } = checkOptions(options, scheduleRules());
  const first = at === undefined ? (delay ?? every) : Math.max(0, +at - Date.now());
  if (first === undefined || (delay !== undefined && at !== undefined)) {
    const came = first === undefined ? 'none of them' : 'both delay and at';
    throw new InvalidArgumentError(`Expected options to have delay, at or every, got ${came}.`);
  }
  sender.checkSend(message, sendOptions, broadcastRules);
  checkRunning(sender, `schedule a message on ${sender.place}`);

  const cancel = (): void => void watch.close();
  const watch = new Watch(sender, { end: cancel });
  let due = Date.now() + first;
  let stopTimer = startTimer(first, fire);
  watch.onClose(() => stopTimer());
  watch.onAbort(signal, cancel);

  function fire(): void {
    if (every === undefined) cancel();
    else {
      // Counted from when it was due, so that it does not drift. Capped, in case the clock was set back.
      const time = Date.now();
      due = Math.min(due + every * Math.max(1, Math.floor((time - due) / every) + 1), time + every);
      stopTimer = startTimer(due - time, fire);
    }
    try {
      sender.broadcast(message, sendOptions, cause);
    } catch (error) {
      if (error instanceof PermissionError) cancel();
      sender.report(error, message);
    }
  }

  return {
    get active() {
      return watch.open;
    },
    cancel,
    [Symbol.dispose]: cancel,
  };
}
