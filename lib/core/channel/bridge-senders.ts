import type { Delivery, SendOptions } from '../delivery/delivery.js';
import { recordUnthrownFailure } from '../delivery/failures.js';
import { HELD_FOR } from '../delivery/held-limits.js';
import type { RoutingKey } from '../message/routing-key.js';
import type { Route } from '../subscribers/routing/routes.js';

/** Takes messages out of the process. */
export interface BridgeSender {
  /** Whether what it sends goes nowhere else, as with a queue: not to this channel's handlers, nor over other bridges. */
  readonly isExclusive: boolean;
  sends(key: RoutingKey, options: SendOptions): boolean;
  /** Returns nothing if the message is not its business; else resolves when that is confirmed. */
  send(delivery: Delivery): Promise<unknown> | undefined;
}

/** Stands for the recipients of a message that an exclusive sender takes. */
const DIVERTED: Route['bindings'] = [];

/** The route of a message that an exclusive sender takes, if one does. */
export function divertedRoute(
  key: RoutingKey,
  options: SendOptions,
  senders: readonly BridgeSender[],
): Route | undefined {
  return exclusiveSenderOf(key, options, senders) && { key, bindings: DIVERTED };
}

function exclusiveSenderOf(
  key: RoutingKey,
  options: SendOptions,
  senders: readonly BridgeSender[],
): BridgeSender | undefined {
  for (const sender of senders) if (sender.isExclusive && sender.sends(key, options)) return sender;
  return undefined;
}

export function isDiverted({ bindings }: Route): boolean {
  return bindings === DIVERTED;
}

/** Hands an accepted message to the channel's bridges. Only a job's promise waits for them; its handlers do not. */
export function sendOverBridges(delivery: Delivery, senders: readonly BridgeSender[]): void {
  const { job, status, route, options } = delivery;
  if (status !== 'done') return;
  const exclusive = isDiverted(route) ? exclusiveSenderOf(route.key, options, senders) : undefined;
  // A failure to send is never thrown, since that would stop local delivery.
  const failed = (error: unknown): void => recordUnthrownFailure(delivery, error, undefined);
  for (const sender of senders) {
    if (exclusive ? sender !== exclusive : sender.isExclusive) continue;
    let sent: Promise<unknown> | undefined;
    try {
      sent = sender.send(delivery);
    } catch (error) {
      // No handler may run before `broadcastAsync` returns, and those of `HandlerFailed` would.
      if (job) sent = Promise.reject(error);
      else failed(error);
    }
    if (!sent) continue;
    delivery.hasUncountedRecipient = true;
    job?.hold(HELD_FOR.confirmation);
    const release = job && ((): void => job.release(HELD_FOR.confirmation));
    sent.then(release, (error: unknown) => (failed(error), release?.()));
  }
}
