import { describe } from './checks.js';
import type { Delivery } from './delivery.js';
import { HandlerFailed } from './system-messages.js';
import type { Id } from './types.js';

/** Puts a handler's failure in the receipt, and sees that somebody hears of it. */
export function fail(delivery: Delivery, error: unknown, subscriberId: Id | undefined, senderWaits: boolean): void {
  const { stopped } = delivery;
  // A handler that gives up because its delivery was stopped has done as it was asked.
  if (stopped && (error === stopped.reason || (!stopped.thrown && (error as Error)?.name === 'AbortError'))) return;
  (delivery.errors ??= []).push(error);
  const handOver = senderWaits && !stopped && !delivery.route.kind.system;
  if (handOver && delivery.channel.engine.errors === 'throw') delivery.throwToSender(error);
  else report(delivery, error, subscriberId);
}

/** Tells `onError` and the handlers of `HandlerFailed`; where neither listens, the console. */
export function report(delivery: Delivery, error: unknown, subscriberId: Id | undefined): void {
  const { channel, message } = delivery;
  const { onError } = channel.engine;
  const log = (what: string, cause: unknown): void =>
    console.error('%s', `broadcast-center: ${what} failed on channel ${describe(channel.id)}:`, cause);
  try {
    const result: unknown = onError?.(error, { message, channelId: channel.id, subscriberId });
    if (result instanceof Promise) result.catch((thrown) => log('onError', thrown));
  } catch (thrown) {
    log('onError', thrown);
  }
  const heard = !delivery.quiet && channel.announce(new HandlerFailed(error, message, subscriberId), delivery);
  if (!onError && !heard)
    log(subscriberId === undefined ? 'a broadcast' : `subscriber ${describe(subscriberId)}`, error);
}
