import { describe } from '../../lib/core/base/checks.js';
import { LimitError, PermissionError, TimeoutError, type BroadcastError } from '../../lib/core/base/errors.js';
import type { Id } from '../../lib/core/base/types.js';
import type { JobLimits, MemberPolicy } from '../../lib/core/delivery/member-policy.js';
import { describeMessage, type RoutingKey } from '../../lib/core/message/routing-key.js';
import { PortRefused } from '../../lib/core/message/system-messages.js';
import { KeyedLimits, Limit } from '../../lib/core/pool/limit.js';
import { Group, type Member } from '../../lib/core/subscribers/subscriber.js';
import type { PrivateChannel } from '../private-channel.js';
import type { Grants } from './grants.js';

const MAX_OPEN_CALLS = 100_000;

/** Holds one port to its grants and limits, and tells the owner of each refusal. */
export class PortPolicy implements MemberPolicy {
  readonly isIsolated = true;
  readonly maxSticky = 100;
  readonly timeout: number;
  readonly limits: JobLimits;
  readonly member: Group;
  /** When its last `maxPerSecond` messages were sent: a ring, with the oldest at `#oldest`. */
  readonly #sentAt: number[] = [];
  #oldest = 0;
  #openCalls = 0;

  constructor(
    readonly channel: PrivateChannel,
    readonly grants: Grants,
    id: Id,
  ) {
    this.member = new Group(id, this);
    this.timeout = grants.timeout;
    // Its jobs hold at most a quarter of the slots. Those with a key run one at a time, apart from the host's keys.
    const { slots } = channel;
    const port = `port ${describe(id)} on channel ${describe(channel.id)}`;
    const share = new Limit('slot', Math.max(1, Math.floor(slots.capacity / 4)), () => `the share of ${port}`);
    const keyedJobs = new Limit('lendable', 1, () => `the turn of the keyed jobs of ${port}`);
    const keys = new KeyedLimits<Id>((key) => `the key ${describe(key)} of ${port}`);
    this.limits = { slots: [share, slots], forKey: (key) => [keys.get(key), keyedJobs] };
  }

  receives(key: RoutingKey): boolean {
    return this.grants.receives(key);
  }

  refuse(action: string, Refusal: new (message: string) => BroadcastError = PermissionError): Error {
    const { channel, member } = this;
    const text = `${this.#name} may not ${action}. Ask the channel's owner.`;
    // Two errors, so that the owner and the port share no object.
    channel.announce(new PortRefused(member.id, new Refusal(text)), channel.engine.dispatcher.current);
    return new Refusal(text);
  }

  checkActive(): void {
    if (!this.member.active) throw this.refuse('act: it has left, or was revoked');
  }

  /** Throws unless it may send `message`. Returns the part of its routing key that is granted. */
  checkSend(message: unknown): RoutingKey {
    const granted = this.grants.sendable(message);
    if (granted) return granted;
    throw this.refuse(`send ${describeMessage(message)}`);
  }

  /** Counts one more message, or throws if there have been too many in the last second. */
  checkRate(): void {
    const limit = this.grants.maxPerSecond;
    if (limit === Infinity) return;
    const time = performance.now();
    if (time - (this.#sentAt[this.#oldest] ?? -Infinity) < 1000) {
      throw this.refuse(`send more than ${limit} messages a second`, LimitError);
    }
    this.#sentAt[this.#oldest] = time;
    this.#oldest = (this.#oldest + 1) % limit;
  }

  /** A reply is a message to the one who asked, and needs the same grants. An empty one carries nothing. */
  checkReply(value: unknown, requester: Member | undefined): void {
    this.checkActive();
    if (!this.grants.reaches(requester?.id)) throw this.refuse(`send to ${describe(requester?.id)}`);
    if (value != null) this.checkSend(value);
    this.checkRate();
  }

  checkCancel(): void {
    throw this.refuse('cancel a message');
  }

  countOpenCall(): () => void {
    if (this.#openCalls >= MAX_OPEN_CALLS)
      throw this.refuse(`have over ${MAX_OPEN_CALLS} calls unfinished`, LimitError);
    this.#openCalls++;
    return () => this.#openCalls--;
  }

  timeoutError(): Error {
    return new TimeoutError(
      `${this.#name} did not finish a message in ${this.timeout} ms. Raise its timeout, or revoke it.`,
    );
  }

  get #name(): string {
    return `Port ${describe(this.member.id)} on channel ${describe(this.channel.id)}`;
  }
}
