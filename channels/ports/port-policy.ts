import { describe } from '../../lib/core/base/checks.js';
import { LimitError, PermissionError, TimeoutError, type BroadcastError } from '../../lib/core/base/errors.js';
import type { Id } from '../../lib/core/base/types.js';
import type { JobLimits, MemberPolicy } from '../../lib/core/delivery/member-policy.js';
import { describeMessage, routingKeyOf, type RoutingKey } from '../../lib/core/message/routing-key.js';
import { PortRefused } from '../../lib/core/message/system-messages.js';
import { KeyedLimits, Limit } from '../../lib/core/pool/limit.js';
import { Group, type Member } from '../../lib/core/subscribers/subscriber.js';
import type { PrivateChannel } from '../private-channel.js';
import type { Grants } from './grants.js';
import { RepeatSummary } from './repeat-summary.js';

const MAX_OPEN_CALLS = 100_000;

type RefusalClass = new (message: string) => BroadcastError;

/** Holds one port to its grants and limits, and tells the owner of its refusals. */
export class PortPolicy implements MemberPolicy {
  readonly isIsolated = true;
  readonly maxSticky = 100;
  readonly timeout: number;
  readonly limits: JobLimits;
  readonly member: Group;
  readonly refusals: RepeatSummary = this.createSummary();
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

  refuse(action: string, Refusal: RefusalClass = PermissionError): Error {
    const text = `${this.#name} may not ${action}. Ask the channel's owner.`;
    // Two errors, so that the owner and the port share no object.
    this.tellOwner(text, Refusal);
    return new Refusal(text);
  }

  tellOwner(text: string, Refusal: RefusalClass, times?: number): void {
    const { channel, member } = this;
    const announce = (count: number): void =>
      void channel.announce(new PortRefused(member.id, new Refusal(text), count), channel.engine.dispatcher.current);
    this.refusals.add(text, announce, times);
  }

  isSummarized(error: unknown): boolean {
    return this.refusals.isWithholding && (error instanceof LimitError || error instanceof PermissionError);
  }

  createSummary(): RepeatSummary {
    return new RepeatSummary((wait) => this.channel.engine.waits.add(wait, this.channel, this.member));
  }

  checkActive(): void {
    if (!this.member.active) throw this.refuse('act: it has left, or was revoked');
  }

  /** Throws unless it may send `message`. Returns the part of its routing key that is granted. */
  checkSend(message: unknown, key = routingKeyOf(message)): RoutingKey {
    const granted = this.grants.sendable(key);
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
  checkReply(value: unknown, requester: Member | undefined): RoutingKey | undefined {
    this.checkActive();
    if (!this.grants.reaches(requester?.id)) throw this.refuse(`send to ${describe(requester?.id)}`);
    const granted = value == null ? undefined : this.checkSend(value);
    this.checkRate();
    return granted;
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
