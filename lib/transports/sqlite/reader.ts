import { nextTurn, now } from '../../core/base/clock.js';
import type { Consumer, ConsumerCounts, Receiver, StoredDeadLetter } from '../common/transport.js';
import { Window, type WindowSize } from '../common/window.js';
import { hasCandidates } from './candidates.js';
import { JournalClaim, type ClaimOwner } from './claim.js';
import type { Claims } from './claims.js';
import type { Transactions } from './database.js';
import { DeadLetters } from './dead-letters.js';
import { decodeLeniently } from './envelopes.js';
import { ConnectionInUseError } from './errors.js';
import { Picker, type PickedMessage } from './picker.js';
import { WriteQueue } from './write-queue.js';

/** How often an idle consumer looks for what other connections have written. */
const POLL_MS = 20;
const RETRY_MS = 500;

/** How much a reader may hold, and for how long without a renewal. */
export interface ReaderSettings extends WindowSize {
  readonly ackWait: number;
}

/** Claims as many messages as there is room for, and renews its claims while it holds them. */
export class JournalReader implements Consumer {
  readonly #transactions: Transactions;
  readonly #receiver: Receiver;
  readonly #ackWait: number;
  readonly #owner: ClaimOwner;
  readonly #picker: Picker;
  #renewAt = 0;
  #isPaused: boolean;
  #isClosed = false;

  constructor(transactions: Transactions, claims: Claims, receiver: Receiver, settings: ReaderSettings) {
    const writes = new WriteQueue(transactions);
    const deadLetters = new DeadLetters(claims, writes);
    this.#transactions = transactions;
    this.#receiver = receiver;
    this.#ackWait = settings.ackWait;
    this.#owner = { window: new Window(settings), claims, deadLetters, writes, acknowledged: [], released: [] };
    this.#picker = new Picker(claims, receiver.mode === 'queue');
    this.#isPaused = receiver.mode === 'queue';
    void this.#read();
  }

  pause(): void {
    this.#isPaused = true;
  }

  resume(): void {
    this.#isPaused = false;
    this.wake();
  }

  async count(): Promise<ConsumerCounts> {
    return this.#transactions.readAtOnce(() => this.#owner.claims.count());
  }

  readDeadLetters(): AsyncIterable<readonly StoredDeadLetter[]> {
    return this.#owner.deadLetters.readPages();
  }

  /** Looks for new messages now. */
  wake(): void {
    this.#owner.window.wake();
  }

  /** What it still holds is free for others at once. */
  async close(): Promise<void> {
    const { window, writes } = this.#owner;
    this.#isClosed = true;
    this.wake();
    while (writes.pending) await writes.pending;
    for (const claim of window.held()) claim.release();
    if (this.#hasEndedClaims) await this.#transactions.writeWhenUnused(() => this.#writeEndedClaims());
  }

  get #hasEndedClaims(): boolean {
    return this.#owner.acknowledged.length + this.#owner.released.length > 0;
  }

  async #read(): Promise<void> {
    const { window } = this.#owner;
    let troubledSince: number | undefined;
    let hasReported = false;
    for (;;) {
      await new Promise<void>(nextTurn); // Lets quick handlers finish, so that one transaction serves many.
      if (this.#isClosed) return;
      let pause = POLL_MS;
      try {
        if (this.#step()) pause = 0;
        troubledSince = undefined;
        hasReported = false;
      } catch (error) {
        troubledSince ??= now();
        // A short transaction of the application is no trouble.
        const isInUse = error instanceof ConnectionInUseError;
        if (!isInUse) pause = RETRY_MS;
        if (!hasReported && (!isInUse || now() - troubledSince >= this.#transactions.busyTimeout)) {
          hasReported = true;
          this.#receiver.report(error);
        }
      }
      if (pause > 0 && !this.#isClosed) await window.sleep(pause);
    }
  }

  /** Acknowledges, renews and claims in one transaction. Returns whether it has handed anything over. */
  #step(): boolean {
    const { window, claims, acknowledged, released } = this.#owner;
    const room = this.#isPaused ? 0 : window.room;
    const mustWrite = this.#hasEndedClaims || this.#mustRenew(Date.now());
    if (!mustWrite && (room === 0 || !this.#transactions.read(() => hasCandidates(claims.statements)))) return false;

    let time = 0;
    let lost: JournalClaim[] | undefined;
    const picked = this.#transactions.write(() => {
      time = Date.now(); // The wait for the lock may have been long.
      this.#writeEndedClaims();
      if (this.#mustRenew(time)) lost = this.#renew(time);
      return room > 0 ? this.#picker.pick(room, window.byteRoom, time, this.#ackWait) : [];
    });
    acknowledged.length = released.length = 0;
    if (room > 0) this.#picker.confirm(picked);
    if (lost || window.heldCount === 0) this.#renewAt = time + this.#ackWait / 3;
    for (const claim of lost ?? []) claim.isLost = true;
    this.#handOver(picked);
    if (this.#picker.isQueue) for (const claim of lost ?? []) void this.#receiver.takeBack?.(claim);
    return picked.length > 0;
  }

  #writeEndedClaims(): void {
    const { claims, acknowledged, released } = this.#owner;
    claims.finish(acknowledged);
    claims.release(released);
  }

  /** The last condition is for a clock that was set back. */
  #mustRenew(time: number): boolean {
    return this.#owner.window.heldCount > 0 && (time >= this.#renewAt || this.#renewAt > time + this.#ackWait);
  }

  /** Returns the claims that other processes have taken since the last renewal. */
  #renew(time: number): JournalClaim[] {
    const held = this.#owner.window.held().filter(({ isLost }) => !isLost);
    const positions = held.map(({ position }) => position);
    const kept = this.#owner.claims.renew(positions, time + this.#ackWait);
    return held.filter(({ position }) => !kept.has(position));
  }

  #handOver(picked: readonly PickedMessage[]): void {
    const receiver = this.#receiver;
    // All are in the window first, since a handler may close the bridge, which must give the rest back.
    const claims = picked.map((message) => {
      const claim = new JournalClaim(this.#owner, message);
      this.#owner.window.hold(claim, message.candidate.size);
      return claim;
    });
    for (let index = 0; index < picked.length && !this.#isClosed; index++) {
      const { envelope } = picked[index]!;
      if (typeof envelope !== 'string' && receiver.receiveBytes) receiver.receiveBytes(envelope, claims[index]);
      else receiver.receive(decodeLeniently(envelope), claims[index]);
    }
  }
}
