import type { Delivery, Outlet } from './delivery.js';
import { fail } from './failures.js';
import { CONFIRMATION } from './job.js';

/** Hands an accepted message to the channel's bridges. Only a job's promise waits for them; its handlers do not. */
export function forward(delivery: Delivery, outlets: readonly Outlet[]): void {
  const { job, status, terms } = delivery;
  if (status !== 'done' || terms.only) return;
  // A failure to send is never thrown, since that would stop local delivery.
  const failed = (error: unknown): void => fail(delivery, error, undefined, false);
  for (const outlet of outlets) {
    let sent: Promise<unknown> | undefined;
    try {
      sent = outlet(delivery);
    } catch (error) {
      // No handler may run before `broadcastAsync` returns, and those of `HandlerFailed` would.
      if (job) sent = Promise.reject(error);
      else failed(error);
    }
    if (!sent) continue;
    const confirmed = sent.catch(failed);
    delivery.taken = true;
    job?.waitFor(confirmed, CONFIRMATION);
  }
}
