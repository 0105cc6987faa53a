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

/**
 * Options of `schedule`. To send once, give `delay` or `at`. To repeat, give `every`, and optionally `delay` or `at`
 * for the first time.
 */
export interface ScheduleOptions extends BroadcastOptions {
  /** How many milliseconds from now the message is sent. */
  delay?: number;
  /**
   * When the message is sent, as a date or as milliseconds since 1970. It follows the wall clock. A time in the past
   * means as soon as possible.
   */
  at?: Date | number;
  /**
   * Repeats the message at this interval, in milliseconds. If the program is too busy at one of these times, that send
   * is skipped, and is not made up for later.
   */
  every?: number;
  /** The schedule is cancelled when this signal aborts. */
  signal?: AbortSignal;
}

/** The result of `schedule`. An active schedule keeps the process alive. The end of a `using` block cancels it. */
export interface Scheduled extends Disposable {
  /** Whether the message will be sent at least once more. */
  readonly active: boolean;
  /** Cancels all further sends. A second call does nothing. */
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

/**
 * Broadcasts `message` later, once or repeatedly. Permissions are checked now, and again at each send. An error at the
 * time of a send goes to `onError`. A shutdown, a halt, or the end of the channel or plugin port cancels the schedule.
 *
 * @param channel A handle, a plugin port, a handler's context, or the result of `channel.to` or `publisherOf`.
 * @throws InvalidArgumentError if the options have none of `delay`, `at` and `every`, if they have both `delay` and
 * `at`, or if an argument is invalid.
 * @throws NotRunningError if the center was shut down or halted.
 * @throws IllegalChannelStateError if the channel is stopped or terminated.
 * @throws PermissionError if a plugin port has no grant to send the message.
 * @example
 * import { BroadcastCenter, schedule } from 'broadcast-center';
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * const autosave = schedule(editor, { type: 'save' }, { every: 100 });
 *
 * editor.on('save', () => {
 *   console.log('saving'); // Prints: saving
 *   autosave.cancel();
 * });
 */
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
