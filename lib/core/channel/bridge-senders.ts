import type { Delivery } from '../delivery/delivery.js';
import { recordUnthrownFailure } from '../delivery/failures.js';
import { HELD_FOR } from '../delivery/held-limits.js';

/** Takes a message out of the process. Returns nothing if it is not its business; else resolves when that is confirmed. */
export type BridgeSender = (delivery: Delivery) => Promise<unknown> | undefined;

/** Hands an accepted message to the channel's bridges. Only a job's promise waits for them; its handlers do not. */
export function sendOverBridges(delivery: Delivery, senders: readonly BridgeSender[]): void {
  const { job, status, options } = delivery;
  if (status !== 'done' || options.only) return;
  // A failure to send is never thrown, since that would stop local delivery.
  const failed = (error: unknown): void => recordUnthrownFailure(delivery, error, undefined);
  for (const send of senders) {
    let sent: Promise<unknown> | undefined;
    try {
      sent = send(delivery);
    } catch (error) {
      // No handler may run before `broadcastAsync` returns, and those of `HandlerFailed` would.
      if (job) sent = Promise.reject(error);
      else failed(error);
    }
    if (!sent) continue;
    const confirmed = sent.catch(failed);
    delivery.hasUncountedRecipient = true;
    if (!job) continue;
    job.hold(HELD_FOR.confirmation);
    void confirmed.then(() => job.release(HELD_FOR.confirmation));
  }
}
