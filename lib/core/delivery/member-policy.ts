import type { LimitError } from '../base/errors.js';
import type { Id } from '../base/types.js';
import type { RoutingKey } from '../message/routing-key.js';
import type { Limit } from '../pool/limit.js';
import type { Member, ReceivePolicy } from '../subscribers/subscriber.js';

/** The limits that the jobs of one channel, or of one member, wait for. */
export interface JobLimits {
  /** What every job needs while its handlers run. */
  readonly slots: readonly Limit[];
  /** What a job with this key needs before that, and keeps to its end. */
  forKey(key: Id): Limit[];
}

/** How the core treats one member of a channel. A port has a policy of its own; all others share the default. */
export interface MemberPolicy extends ReceivePolicy {
  /**
   * Whether the others are shielded from it. Its handlers hold no slot, get a signal of their own, and have their
   * failures counted but never thrown. What it has left in a queue is dropped when it goes.
   */
  readonly isIsolated: boolean;
  /** Milliseconds that a job waits for one of its handlers, retries included. */
  readonly timeout: number;
  /** The limits of the jobs that it sends, in place of the channel's. */
  readonly limits?: JobLimits;
  /** How many sticky messages it may have. With a number, its messages replace only each other. */
  readonly maxSticky?: number;
  /** The error for an action that it may not take. Whoever oversees it is told. */
  refuse?(action: string, Refusal: typeof LimitError): Error;
  /** Whether this failure of its handler is one of many refusals, which are reported in a summary. */
  isSummarized?(error: unknown): boolean;
  /** Throws unless it may cancel a message. */
  checkCancel?(): void;
  /** Throws unless it may answer a request of `requester` with `value`. Returns the part of the value's key that counts. */
  checkReply?(value: unknown, requester: Member | undefined): RoutingKey | undefined;
  /** Counts one more unfinished call, or throws if it has too many. Returns the function that ends the count. */
  countOpenCall?(): () => void;
  /** The error for a handler that has had its `timeout`. */
  timeoutError?(): Error;
}

const DEFAULT_POLICY: MemberPolicy = { isIsolated: false, timeout: Infinity, receives: () => true };

export function policyOf(member: Member | undefined): MemberPolicy {
  return (member?.policy as MemberPolicy | undefined) ?? DEFAULT_POLICY;
}
