// RabbitMQ cannot change a stored message. So what a consumer knows about one travels in the headers of a copy.
import type { Message } from 'amqplib';
import type { Headers } from './publisher.js';

/** The first redelivery keeps its place in the queue. From the second on, a message is replaced by a fresh copy. */
const MAX_DELIVERY_COUNT = 1;

export interface MessageState {
  readonly progress?: string | undefined;
  readonly wasInterrupted?: boolean;
  /** For a postponed message: the span in which it is to come again, as `Date.now()` counts. */
  readonly dueAt?: number | undefined;
  readonly latestAt?: number | undefined;
  /** The ids of the replicas that have postponed it, with spaces between. */
  readonly triedBy?: string | undefined;
  /** How often those may still forward it, in search of another replica. */
  readonly forwardsLeft?: number | undefined;
}

/** Anyone may publish to the exchange, so a header of the wrong type counts as missing. */
export function textHeader({ properties }: Message, name: string): string | undefined {
  const value: unknown = properties.headers?.[name];
  return typeof value === 'string' ? value : undefined;
}

export function numberHeader({ properties }: Message, name: string): number | undefined {
  const value: unknown = properties.headers?.[name];
  return Number.isSafeInteger(value) ? (value as number) : undefined;
}

/** A consumer that is alive gives a message back as a copy, so the broker's own redelivery means an interruption. */
export function readState(message: Message): MessageState {
  return {
    progress: textHeader(message, 'bc-progress'),
    wasInterrupted: message.fields.redelivered || message.properties.headers?.['bc-interrupted'] === true,
    dueAt: numberHeader(message, 'bc-due-at'),
    latestAt: numberHeader(message, 'bc-latest-at'),
    triedBy: textHeader(message, 'bc-tried-by'),
    forwardsLeft: numberHeader(message, 'bc-forwards-left'),
  };
}

export function toHeaders(state: MessageState): Headers {
  return {
    'bc-progress': state.progress,
    'bc-interrupted': state.wasInterrupted || undefined,
    'bc-due-at': state.dueAt,
    'bc-latest-at': state.latestAt,
    'bc-tried-by': state.triedBy,
    'bc-forwards-left': state.forwardsLeft,
  };
}

/** A quorum queue counts redeliveries, and drops a message at its delivery limit. AMQP does not tell what that is. */
export function needsFreshCopy(message: Message): boolean {
  return message.fields.redelivered && (numberHeader(message, 'x-delivery-count') ?? 0) > MAX_DELIVERY_COUNT;
}
