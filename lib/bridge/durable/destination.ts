import type { SendOptions } from '../../core/delivery/delivery.js';
import type { Job } from '../../core/delivery/job.js';
import type { TrackedWait, Wait } from '../../core/delivery/waits.js';
import type { RoutingKey } from '../../core/message/routing-key.js';
import type { Claim } from '../../transports/common/transport.js';
import type { Arrival } from '../wire/codec.js';
import type { Envelope } from '../wire/envelope.js';

/** Why the channel cannot take one message, though it may take others. */
export interface Obstacle {
  /** Messages with the same cause wait for the same thing: a paused subscriber, or a handler of their type. */
  readonly cause: object | string;
  readonly isPause: boolean;
  /** Whether its type is listed, and has no handler at all. */
  readonly lacksHandler?: boolean;
  readonly text: string;
}

/** The channel, as the receiving side of a durable bridge sees it. */
export interface Destination {
  /** Names the bridge, for errors. */
  readonly description: string;
  /** Whether the channel is open, and its center is not shut down. */
  readonly isOpen: boolean;
  /** Whether it is open, and the pool has a place for a job. */
  readonly hasRoom: boolean;
  /** Whether the type of this envelope is listed as coming in. */
  lists(envelope: Envelope): boolean;
  /** Throws if the envelope is refused. */
  decode(envelope: Envelope): Arrival;
  obstacleTo(key: RoutingKey, envelope: Envelope): Obstacle | undefined;
  /** Throws if the channel or a middleware does. */
  addJob(envelope: Envelope, arrival: Arrival, added?: Pick<SendOptions, 'onPassedOver'>): Job;
  track(wait: Wait): TrackedWait;
  report(error: unknown): void;
}

/** Sees the messages of a durable transport through to their acknowledgement. Each mode has its own. */
export interface DurableReceiver {
  /** Throws if the envelope is refused. */
  take(envelope: Envelope, claim: Claim): void;
  /** Makes a dead letter of an envelope that was refused. */
  refuse(claim: Claim, error: unknown): void;
  /** Starts no further job. If there is more to do before the transport is closed, it returns a promise for that. */
  finish(): Promise<unknown> | undefined;
  /** What has not been acknowledged by now is left to the transport, to deliver again. */
  close(): void;
}

/** How often, and how soon, a message that has failed is tried again. */
export interface RetrySettings {
  readonly attempts: number;
  readonly retryDelay: number;
}
