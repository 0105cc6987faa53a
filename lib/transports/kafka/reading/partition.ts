import { startTimer } from '../../../core/base/clock.js';
import { Fifo } from '../../../core/base/collections/fifo.js';
import type { KafkaMessage } from '../clients/shapes.js';
import { detach, DUE, PROGRESS, readHeader, REDRIVE_FOR } from '../records.js';
import { KafkaClaim } from './claim.js';
import type { Commit } from './commit-metadata.js';
import type { Dispatcher } from './dispatcher.js';
import { Ledger } from './ledger.js';

/** What a message takes in memory beside its value, roughly. */
const MESSAGE_OVERHEAD_BYTES = 300;

/** What the partitions of one consumer share. */
export interface ConsumerParts {
  readonly consumer: string;
  readonly dispatcher: Dispatcher;
  postpone(claim: KafkaClaim, progress: string, delay: number): Promise<void>;
  setAside(claim: KafkaClaim, reason: string, attempts: number | undefined): Promise<void>;
}

/** The reader that a partition is assigned to. */
export interface PartitionOwner {
  readonly settings: ConsumerParts;
  /** Whether its topic is the one for postponed messages. */
  readonly readsRetries: boolean;
  readonly isPaused: boolean;
  deliver(claim: KafkaClaim): void;
  planCommit(): void;
  commitProgress(partition: Partition): Promise<void>;
}

/** One assigned partition, with the buffer of its messages that are fetched and not yet handed to the bridge. */
export class Partition {
  /**
   * `'revoking'`: it hands out nothing, and may still be committed. `'revoked'`: it is not committed either, but the
   * rebalance may bring it back. `'lost'`: it is never used again.
   */
  status: 'assigned' | 'revoking' | 'revoked' | 'lost' = 'assigned';
  readonly ledger: Ledger;
  /** The last commit that the broker has confirmed, and the last that was sent. */
  confirmed: Commit;
  attempted: Commit;
  /** The offset that the client is to deliver next. A lower one means that it has started anew. */
  fetchPosition: number;
  bufferedBytes = 0;
  readonly #ready = new Fifo<KafkaClaim>();
  /** These were released, and go first. Lowest offset last. */
  readonly #returned: KafkaClaim[] = [];
  readonly #timers = new Set<() => void>();
  #hasFetched = false;

  constructor(
    readonly owner: PartitionOwner,
    readonly id: number,
    start: Commit,
  ) {
    this.ledger = new Ledger(start);
    this.confirmed = this.attempted = start;
    this.fetchPosition = start.offset;
  }

  get isLost(): boolean {
    return this.status === 'lost';
  }

  /** The commit that is due, unless the broker is known to have it. */
  dueCommit(): Commit | undefined {
    if (!this.#hasFetched) return undefined;
    const commit = this.ledger.toCommit();
    return isSameCommit(this.confirmed, commit) && isSameCommit(this.attempted, commit) ? undefined : commit;
  }

  /** Whether this is what it has left at the broker, so that no other member has worked on the partition since. */
  hasWritten(commit: Commit): boolean {
    return isSameCommit(this.confirmed, commit) || isSameCommit(this.attempted, commit);
  }

  /** Skips the messages that it has already, that are done, or that are redriven to another consumer. */
  add(messages: readonly KafkaMessage[]): void {
    const { ledger, owner } = this;
    const { consumer } = owner.settings;
    this.#hasFetched = true;
    for (const message of messages) {
      const offset = Number(message.offset);
      this.fetchPosition = offset + 1;
      if (offset < ledger.end) continue;
      const state = ledger.advanceTo(offset);
      if (state === 'D' || (readHeader(message, REDRIVE_FOR) ?? consumer) !== consumer) continue;
      const progress = ledger.progress.get(offset) ?? (owner.readsRetries ? readHeader(message, PROGRESS) : undefined);
      const claim = new KafkaClaim(this, offset, message, progress, state === 'I');
      this.#buffer(claim);
      const delay = owner.readsRetries ? Number(readHeader(message, DUE)) - Date.now() : 0;
      if (delay > 0) this.#readyAfter(delay, claim);
      else this.#ready.push(claim);
    }
    owner.settings.dispatcher.offer(this);
    owner.planCommit();
  }

  /** Takes the next message out of the buffer, as held. */
  takeNext(): KafkaClaim | undefined {
    if (this.status !== 'assigned' || this.owner.isPaused) return undefined;
    const claim = this.#returned.pop() ?? this.#ready.shift();
    if (!claim) return undefined;
    this.bufferedBytes -= claim.bytes + MESSAGE_OVERHEAD_BYTES;
    claim.state = 'H';
    return claim;
  }

  finish(claim: KafkaClaim): void {
    this.ledger.finish(claim.offset);
    this.owner.planCommit();
  }

  putBack({ offset, message, progress }: KafkaClaim, wasInterrupted: boolean): void {
    const claim = new KafkaClaim(this, offset, message, progress, wasInterrupted);
    this.#buffer(claim);
    const place = this.#returned.findIndex((other) => other.offset < offset);
    this.#returned.splice(place < 0 ? this.#returned.length : place, 0, claim);
    this.owner.settings.dispatcher.offer(this);
    this.owner.planCommit();
  }

  lose(): void {
    this.status = 'lost';
    for (const cancel of this.#timers) cancel();
  }

  #buffer(claim: KafkaClaim): void {
    this.ledger.keep(claim);
    this.bufferedBytes += claim.bytes + MESSAGE_OVERHEAD_BYTES;
  }

  #readyAfter(delay: number, claim: KafkaClaim): void {
    claim.message = detach(claim.message);
    const cancel = startTimer(delay, () => {
      this.#timers.delete(cancel);
      this.#ready.push(claim);
      this.owner.settings.dispatcher.offer(this);
    });
    this.#timers.add(cancel);
  }
}

function isSameCommit(one: Commit, other: Commit): boolean {
  return one.offset === other.offset && one.metadata === other.metadata;
}
