import type { QueueClaim } from '../common/transport.js';
import { Window, type WindowSize } from '../common/window.js';
import type { Delivery } from './group.js';
import type { Change, ExchangeOutcome } from './scripts/exchange.js';

/** A change that waits for the server. */
interface QueuedChange {
  readonly claim: StreamClaim;
  readonly change: Change;
  resolve(isHeld: boolean): void;
  reject(error: unknown): void;
}

/** What claims have asked for, as it goes into one exchange. */
export interface Updates {
  readonly acknowledged: string[];
  readonly queued: QueuedChange[];
}

/** The messages that one member holds, and what the server has yet to be told of them. */
export class Claims {
  readonly window: Window<StreamClaim>;
  #acknowledged: string[] = [];
  #queued: QueuedChange[] = [];
  #sentAcknowledgements = 0;

  constructor(
    size: WindowSize,
    /** Called when there is something to tell the server, or more room. */
    readonly onUpdate: () => void,
  ) {
    this.window = new Window(size);
  }

  get hasChanges(): boolean {
    return this.#queued.length > 0;
  }

  /** The acknowledgements that the server has not confirmed. */
  get unconfirmedCount(): number {
    return this.#acknowledged.length + this.#sentAcknowledgements;
  }

  hold({ id, bytes, state }: Delivery): StreamClaim {
    const claim = new StreamClaim(this, id, state?.progress, state?.interrupted === true);
    this.window.hold(claim, bytes.length);
    return claim;
  }

  /** A claim that was lost is acknowledged too: its work is done, and need not be repeated. */
  acknowledge(claim: StreamClaim): void {
    this.window.release(claim);
    this.#acknowledged.push(claim.id);
    this.onUpdate();
  }

  /** Resolves with whether the claim was still held. */
  change(claim: StreamClaim, change: Change): Promise<boolean> {
    if (!this.#isWanted(claim, change)) return Promise.resolve(false);
    return new Promise((resolve, reject) => {
      this.#queued.push({ claim, change, resolve, reject });
      this.onUpdate();
    });
  }

  /** Hands out all that is to be told. One of `confirm`, `requeue` and `fail` follows. */
  takeUpdates(): Updates {
    const updates: Updates = { acknowledged: this.#acknowledged, queued: [] };
    for (const queued of this.#queued) {
      if (this.#isWanted(queued.claim, queued.change)) updates.queued.push(queued);
      else queued.resolve(false);
    }
    this.#sentAcknowledgements = updates.acknowledged.length;
    this.#acknowledged = [];
    this.#queued = [];
    return updates;
  }

  /** Returns the claims that have turned out to be lost. */
  confirm({ queued }: Updates, { lost }: ExchangeOutcome): StreamClaim[] {
    this.#sentAcknowledgements = 0;
    for (const { claim, change, resolve } of queued) {
      if (change.kind !== 'save') this.window.release(claim);
      resolve(!lost[claim.id]);
    }
    if (Object.keys(lost).length === 0) return [];
    return this.window.held().filter((claim) => lost[claim.id] && this.window.release(claim));
  }

  /** Keeps the updates for the next exchange. */
  requeue({ acknowledged, queued }: Updates): void {
    this.#sentAcknowledgements = 0;
    this.#acknowledged = acknowledged.concat(this.#acknowledged);
    this.#queued = queued.concat(this.#queued);
  }

  /** Rejects the changes that the bridge waits for, and keeps the other updates for the next exchange. */
  fail({ acknowledged, queued }: Updates, error: unknown): void {
    for (const { change, reject } of queued) if (change.kind !== 'release') reject(error);
    this.requeue({ acknowledged, queued: queued.filter(({ change }) => change.kind === 'release') });
  }

  /** A claim that was lost must not change the message: this member may hold it again, under a new claim. */
  #isWanted(claim: StreamClaim, change: Change): boolean {
    return change.kind === 'setAside' || this.window.has(claim);
  }
}

/** A member's hold on one message. */
export class StreamClaim implements QueueClaim {
  constructor(
    readonly claims: Claims,
    readonly id: string,
    public progress: string | undefined,
    readonly wasInterrupted: boolean,
  ) {}

  acknowledge(): void {
    this.claims.acknowledge(this);
  }

  async setAside(reason: string, attempts?: number): Promise<void> {
    // The server's JSON parser rejects half of a surrogate pair, and this replaces it.
    const wellFormed = Buffer.from(reason).toString();
    await this.claims.change(this, { kind: 'setAside', id: this.id, reason: wellFormed, attempts });
  }

  async save(progress: string): Promise<boolean> {
    const isHeld = await this.claims.change(this, { kind: 'save', id: this.id, progress });
    if (isHeld) this.progress = progress;
    return isHeld;
  }

  async postpone(progress: string, delay: number): Promise<void> {
    await this.claims.change(this, { kind: 'postpone', id: this.id, progress, delay: Math.ceil(delay) });
  }

  release(): void {
    void this.claims.change(this, { kind: 'release', id: this.id });
  }

  park(): void {
    if (this.claims.window.park(this)) this.claims.onUpdate();
  }
}
