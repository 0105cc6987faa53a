import type { QueueClaim } from '../common/transport.js';
import type { Window } from '../common/window.js';
import type { History } from './candidates.js';
import type { Claims } from './claims.js';
import type { DeadLetters } from './dead-letters.js';
import type { PickedMessage } from './picker.js';
import type { WriteQueue } from './write-queue.js';

/** What the claims of one process share. */
export interface ClaimOwner {
  readonly window: Window<JournalClaim>;
  readonly claims: Claims;
  readonly deadLetters: DeadLetters;
  readonly writes: WriteQueue;
  /** The positions that the next transaction acknowledges. */
  readonly acknowledged: number[];
  /** The positions that the next transaction gives back. */
  readonly released: number[];
}

/** This process's hold on one message. It has ended once it has left the window. */
export class JournalClaim implements QueueClaim {
  readonly position: number;
  progress: string | undefined;
  /** Set when another process has taken the message. It may have come back here since, under a new claim. */
  isLost = false;
  readonly #owner: ClaimOwner;
  readonly #history: History | undefined;
  readonly #hasKey: boolean;

  constructor(owner: ClaimOwner, { candidate, hasKey }: PickedMessage) {
    this.position = candidate.position;
    this.progress = candidate.history?.progress;
    this.#owner = owner;
    this.#history = candidate.history;
    this.#hasKey = hasKey;
  }

  get wasInterrupted(): boolean {
    return this.#history?.wasInterrupted ?? false;
  }

  acknowledge(): void {
    if (this.#end() && this.#mayFinish) this.#owner.acknowledged.push(this.position);
  }

  /** This ends the claim in the same transaction, so no crash leaves both a claim and a dead letter. */
  async setAside(reason: string, attempts?: number): Promise<void> {
    const { writes, deadLetters } = this.#owner;
    await writes.addThisTurn(() => this.#mayFinish && deadLetters.add(this.position, reason, attempts));
    this.#end();
  }

  async save(progress: string): Promise<boolean> {
    const { writes, claims } = this.#owner;
    const isSaved = await writes.add(() => this.#isHeld && claims.save(this.position, progress));
    if (isSaved) this.progress = progress;
    return isSaved;
  }

  async postpone(progress: string, delay: number): Promise<void> {
    const { writes, claims } = this.#owner;
    const due = Date.now() + delay;
    const postponedBy = this.#history?.postponedBy ?? [];
    await writes.add(() => this.#isHeld && claims.postpone(this.position, progress, due, postponedBy));
    this.#end();
  }

  release(): void {
    if (this.#end() && !this.isLost) this.#owner.released.push(this.position);
  }

  park(): void {
    this.#owner.window.park(this);
  }

  get #isHeld(): boolean {
    return !this.isLost && this.#owner.window.has(this);
  }

  get #mayFinish(): boolean {
    return !(this.isLost && this.#hasKey);
  }

  /** Returns false if it had ended before. */
  #end(): boolean {
    return this.#owner.window.release(this);
  }
}
