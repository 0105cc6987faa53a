import type { ChannelCore } from './channel-core.js';
import { describe } from './checks.js';
import type { Delivery } from './delivery.js';
import { LimitError } from './errors.js';
import { HandlerFailed } from './system-messages.js';
import type { Member } from './subscriber.js';
import type { Id } from './types.js';

/** Puts a failure in the receipt, and sees that somebody hears of it. */
export function fail(delivery: Delivery, error: unknown, member: Member | undefined, senderWaits: boolean): void {
  if (obeyed(delivery, error)) return;
  (delivery.errors ??= []).push(error);
  // A port's failure is never thrown, and ends no request: it must not keep a message from the others.
  const told = delivery.terms.asker?.fail(error, !member?.guard);
  const isolated = !senderWaits || delivery.stopped || delivery.terms.isolated || member?.guard;
  if (!isolated && delivery.channel.engine.errors === 'throw') delivery.throwToSender(error);
  else report(delivery.channel, error, delivery.message, member?.id, delivery, told);
}

/** A handler that gives up because its delivery was aborted, or its cascade ended, has not failed. */
function obeyed({ stopped }: Delivery, error: unknown): boolean {
  if (!stopped) return false;
  if (stopped.thrown) return stopped.reason instanceof LimitError && error instanceof LimitError;
  return error === stopped.reason || (error as Error | undefined)?.name === 'AbortError';
}

/** Tells `onError` and the handlers of `HandlerFailed`; where nobody listens or was `told`, the console. */
export function report(
  channel: ChannelCore,
  error: unknown,
  message: unknown,
  subscriberId?: Id,
  cause?: Delivery,
  told = false,
): void {
  const { onError } = channel.engine;
  const log = (what: string, thrown: unknown): void =>
    console.error('%s', `broadcast-center: ${what} failed on channel ${describe(channel.id)}:`, thrown);
  try {
    const result: unknown = onError?.(error, { message, channelId: channel.id, subscriberId });
    if (result instanceof Promise) result.catch((thrown) => log('onError', thrown));
  } catch (thrown) {
    log('onError', thrown);
  }
  const heard = !cause?.quiet && channel.announce(new HandlerFailed(error, message, subscriberId), cause);
  if (!onError && !heard && !told)
    log(subscriberId === undefined ? 'a broadcast' : `subscriber ${describe(subscriberId)}`, error);
}
