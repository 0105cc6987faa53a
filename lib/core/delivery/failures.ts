import { describe, isThenable } from '../base/checks.js';
import { LimitError, releaseStackFrames } from '../base/errors.js';
import type { Id } from '../base/types.js';
import { describeMessage } from '../message/routing-key.js';
import { HandlerFailed } from '../message/system-messages.js';
import type { Binding } from '../subscribers/binding.js';
import { describeHandler } from '../subscribers/descriptions.js';
import type { Delivery, DeliveryChannel } from './delivery.js';
import { policyOf } from './member-policy.js';

/** What is known of a failure, apart from the error. */
export interface FailureDetails {
  readonly message?: unknown;
  readonly subscriberId?: Id | undefined;
  /** The handler or producer that failed. It stands for its subscriber's id. */
  readonly handler?: Binding | undefined;
  /** The delivery in which it happened. */
  readonly cause?: Delivery | undefined;
  /** Whether the error has gone to somebody already, so that it need not be logged. */
  readonly isHandled?: boolean | undefined;
}

/** Puts a failure in the receipt, and sees that somebody hears of it: under `errors: 'throw'`, the sender. */
export function recordFailure(delivery: Delivery, error: unknown, handler: Binding | undefined): void {
  record(delivery, error, handler, delivery.channel.engine.settings.errors === 'throw');
}

/** Like `recordFailure`, for a failure that must not be thrown, or comes too late for that. */
export function recordUnthrownFailure(delivery: Delivery, error: unknown, handler: Binding | undefined): void {
  record(delivery, error, handler, false);
}

function record(delivery: Delivery, error: unknown, handler: Binding | undefined, mayThrow: boolean): void {
  if (isCausedByStop(delivery, error)) return;
  const { channel, message, options } = delivery;
  releaseStackFrames(error);
  (delivery.errors ??= []).push(error);
  channel.deliveryMonitor?.onFailure(delivery, error, handler);
  // An isolated member's failure is never thrown, and ends no request: it must not keep a message from the others.
  const policy = policyOf(handler?.subscriber);
  const { isIsolated } = policy;
  const isHandled = options.replyCollector?.fail(error, !isIsolated);
  if (mayThrow && !isIsolated && !options.isolatesFailures && !delivery.stopped) delivery.throwToSender(error);
  else if (!policy.isSummarized?.(error))
    reportFailure(channel, error, { message, handler, cause: delivery, isHandled });
}

/** A handler that gives up because its delivery was aborted, or its cascade ended, has not failed. */
function isCausedByStop({ stopped }: Delivery, error: unknown): boolean {
  if (!stopped) return false;
  if (stopped.isThrown) return stopped.reason instanceof LimitError && error instanceof LimitError;
  return error === stopped.reason || (error as Error | undefined)?.name === 'AbortError';
}

/** Tells `onError` and the handlers of `HandlerFailed`; where nobody listens, the console. */
export function reportFailure(channel: DeliveryChannel, error: unknown, details: FailureDetails = {}): void {
  const { message, handler, subscriberId = handler?.subscriber.id, cause, isHandled } = details;
  const { onError } = channel.engine.settings;
  const log = (what: string, thrown: unknown): void =>
    console.error(
      '%s',
      `broadcast-center: ${what} failed on channel ${describe(channel.id)}${during(message)}:`,
      thrown,
    );
  releaseStackFrames(error);
  try {
    const result: unknown = onError?.(error, { message, channelId: channel.id, subscriberId });
    if (isThenable(result)) result.then(undefined, (thrown) => log('onError', thrown));
  } catch (thrown) {
    log('onError', thrown);
  }
  const wasReceived =
    !cause?.isCausedBySystemMessage && channel.announce(new HandlerFailed(error, message, subscriberId), cause);
  if (onError || wasReceived || isHandled) return;
  if (handler) log(`the ${describeHandler(handler)}`, error);
  else log(subscriberId === undefined ? 'a broadcast' : `subscriber ${describe(subscriberId)}`, error);
}

function during(message: unknown): string {
  try {
    return message === undefined ? '' : `, for ${describeMessage(message)}`;
  } catch {
    return ''; // It may be a proxy that has been revoked since it was sent.
  }
}
