import { backoffDelay } from '../../base/clock.js';
import { releaseStackFrames } from '../../base/errors.js';
import type { Task } from '../../pool/task.js';
import type { Delivery } from '../delivery.js';
import type { Invocation } from './invocation.js';
import { ScheduledCall } from './scheduled-call.js';

/** How far the retries of one handler for one message have come. */
export interface Retry {
  /** The delivery of the first attempt. The last attempt's outcome is added to it. */
  readonly origin: Delivery;
  readonly failures: number;
  readonly lastError: unknown;
  /** What is left of the member's timeout. */
  readonly memberTime: number;
}

/**
 * Schedules the next attempt of a call that has failed. Returns false if this failure is the last.
 * `memberTime` is what is left of the member's timeout, and `task` is the one that the call ran in.
 */
export function scheduleRetry(call: Invocation, error: unknown, memberTime: number, task: Task | undefined): boolean {
  const { binding, delivery, retry } = call;
  const options = binding.spec.options.retry;
  if (!options) return false;
  const origin = retry?.origin ?? delivery;
  if (delivery.stopped || origin.stopped || task?.isFinished || !binding.subscriber.active) return false;

  const failures = (retry?.failures ?? 0) + 1;
  const delay = backoffDelay(options.delay ?? 100, failures);
  // A timer takes a millisecond at least, so retries with no delay use up the member's time too.
  const next = { origin, failures, lastError: error, memberTime: memberTime - Math.max(1, delay) };
  if (failures >= (options.attempts ?? 3) || next.memberTime <= 0) return false;
  releaseStackFrames(error);
  try {
    new ScheduledCall(binding, origin, next, task).scheduleAfter(delay);
    return true;
  } catch {
    return false; // The pool is full or shut down. The handler's own error says more than that.
  }
}
