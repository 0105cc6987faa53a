import type { Msg } from '@nats-io/nats-core';
import { now } from '../../core/base/clock.js';
import type { QueueClaim } from '../common/transport.js';
import { NANOS_PER_MS, type JetStreamApi } from './api.js';
import type { DeadLetters } from './dead-letters.js';
import { readDelivery } from './delivery.js';
import { nextPostponeTime } from './postpone-times.js';
import type { ProgressStore, StoredProgress } from './progress-store.js';

// The server reads an empty reply as an acknowledgement.
const ACKNOWLEDGE = /* @__PURE__ */ new Uint8Array(0);
const IN_PROGRESS = '+WPI';
const DELIVER_AGAIN = '-NAK';

/** The reader, as its claims see it. */
export interface ClaimHolder {
  readonly api: JetStreamApi;
  readonly deadLetters: DeadLetters;
  /** Only in queue mode. */
  readonly progressStore: ProgressStore | undefined;
  /** Resolves when a paused reader has no pull request left, so that what it gives back goes to another. */
  readonly pullsEnded: Promise<unknown>;
  /** Answers the server. Never throws. */
  reply(message: Msg, answer: Uint8Array | string): void;
  /** Makes `close` wait for some work, and reports its failure. */
  track(work: Promise<unknown>): void;
  park(claim: JetStreamClaim): void;
  forget(claim: JetStreamClaim): void;
}

/** The consumer that delivered a message. */
export interface ClaimSource {
  readonly ackWait: number;
  readonly isRedrive: boolean;
}

/** The hold on one delivery of a message. */
export class JetStreamClaim implements QueueClaim {
  wasInterrupted = false;
  #state: 'held' | 'givingBack' | 'givenBack' | 'acknowledged' = 'held';
  #stored: StoredProgress | undefined;
  #heldUntil: number;

  constructor(
    readonly holder: ClaimHolder,
    readonly message: Msg,
    readonly source: ClaimSource,
  ) {
    this.#heldUntil = now() + source.ackWait;
  }

  get progress(): string | undefined {
    return this.#stored?.text;
  }

  /** Whether it was not renewed in time, so that the server may have given the message to another. */
  get isLost(): boolean {
    return now() > this.#heldUntil;
  }

  /** Reads what earlier deliveries have stored. */
  async loadHistory(store: ProgressStore): Promise<void> {
    const { progress, wasGivenBack } = await store.take(this.#id);
    this.#stored = progress;
    this.wasInterrupted = !wasGivenBack;
  }

  renew(): void {
    if (!this.isLost) this.#heldUntil = now() + this.source.ackWait;
    this.holder.reply(this.message, IN_PROGRESS);
  }

  acknowledge(): void {
    if (this.#state !== 'held') return;
    const { holder } = this;
    this.#state = 'acknowledged';
    holder.reply(this.message, ACKNOWLEDGE);
    holder.forget(this);
    if (this.#stored) holder.track(holder.progressStore!.remove(this.#stored));
    if (!this.source.isRedrive) return;
    const { stream, sequence } = readDelivery(this.message);
    holder.track(holder.api.deleteMessage(stream, sequence));
  }

  setAside(reason: string, attempts?: number): Promise<void> {
    return this.holder.deadLetters.add(this.#id, this.message.data, reason, attempts);
  }

  async save(progress: string): Promise<boolean> {
    if (this.#state !== 'held' || this.isLost) return false;
    await this.#store(progress);
    return !this.isLost;
  }

  postpone(progress: string, delay: number): Promise<void> {
    const postponed = this.#giveBack(progress, delay);
    // The bridge hears of a failure.
    this.holder.track(postponed.catch(() => {}));
    return postponed;
  }

  release(): void {
    if (!this.holder.progressStore) return this.abandon();
    this.holder.track(this.#giveBack(this.progress, 0).finally(() => this.abandon()));
  }

  park(): void {
    this.holder.park(this);
  }

  /** Gives the message back with no record of that, so that its next holder sees it as interrupted. */
  abandon(delay = 0): void {
    if (this.#state === 'held') this.holder.track(this.#askForRedelivery(delay));
  }

  get #id(): string {
    return readDelivery(this.message).id;
  }

  async #store(progress: string): Promise<void> {
    const store = this.holder.progressStore!;
    this.#stored = await store.save(this.#id, progress);
    if (this.#state === 'acknowledged') this.holder.track(store.remove(this.#stored));
  }

  async #giveBack(progress: string | undefined, delay: number): Promise<void> {
    if (this.#state !== 'held') return;
    const due = now() + delay;
    if (!this.isLost) {
      this.#state = 'givingBack';
      const saved = progress === undefined || progress === this.progress ? undefined : this.#store(progress);
      await Promise.all([saved, this.holder.progressStore!.markAsWaiting(this.#id)]).finally(
        () => (this.#state = 'held'),
      );
    }
    await this.#askForRedelivery(due - now());
  }

  async #askForRedelivery(delay: number): Promise<void> {
    const due = now() + delay;
    this.#state = 'givenBack';
    this.holder.forget(this);
    if (delay > 0) await nextPostponeTime();
    await this.holder.pullsEnded;
    // The server would take a lost message from its new holder.
    if (this.isLost) return;
    const nanos = Math.ceil(due - now()) * NANOS_PER_MS;
    this.holder.reply(this.message, nanos > 0 ? `${DELIVER_AGAIN} {"delay":${nanos}}` : DELIVER_AGAIN);
  }
}
