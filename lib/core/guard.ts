import type { Aborter } from './abort.js';
import type { Delivery } from './delivery.js';
import type { Kind } from './kind.js';

/** What the core asks before it lets a member with limited rights, a port, take part. */
export interface Guard {
  /** Whether messages of this kind may reach it. */
  receives(kind: Kind): boolean;
  /** Throws unless it may answer the request that `delivery` carries with `value`. */
  checkReply(value: unknown, delivery: Delivery): void;
  /** Tells the owner that it tried what it may not, and returns the error to throw. */
  refuse(action: string): Error;
  /** Its own signal for `delivery`: through the shared one it could reach the other handlers. */
  aborterOf(delivery: Delivery): Aborter;
  /** Settles like `call`, or rejects when the port has had its time or is gone. */
  limit<T>(call: Promise<T>, delivery: Delivery): Promise<T>;
}
