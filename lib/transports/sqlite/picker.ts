import { findDue, findUnread, MISSING, type Candidate } from './candidates.js';
import type { Claims } from './claims.js';
import { keyOf, limitBytes, readEnvelopes, type StoredEnvelope } from './envelopes.js';
import {
  findActiveClaims,
  queueUnblockedClaims,
  recordKeys,
  recordMissingKeys,
  type KeyedPosition,
} from './key-order.js';
import { BLOCKED } from './schema.js';

/** A message that this process has claimed. */
export interface PickedMessage {
  readonly candidate: Candidate;
  readonly envelope: StoredEnvelope;
  readonly hasKey: boolean;
}

/** One transaction's search for messages. The counts say how much more it may take, and how much more it may block. */
interface Search {
  readonly picked: PickedMessage[];
  readonly expires: number;
  room: number;
  byteRoom: number;
  blockRoom: number;
  blockByteRoom: number;
}

// These keep a transaction short while it passes a long row of messages whose keys are busy.
const MAX_BLOCKED = 2000;
const MAX_BLOCKED_BYTES = 8_000_000;
const PAGE_AFTER_BLOCKING = 256;

/** Chooses and claims a process's next messages. */
export class Picker {
  #unreadGoFirst = false;
  #hasRecordedKeys = false;

  constructor(
    readonly claims: Claims,
    readonly isQueue: boolean,
  ) {}

  /** Claims up to `room` messages for `ackWait` ms. Call it inside a write, and `confirm` after the commit. */
  pick(room: number, byteRoom: number, now: number, ackWait: number): PickedMessage[] {
    const { statements, holder } = this.claims;
    if (this.isQueue) {
      if (!this.#hasRecordedKeys) recordMissingKeys(statements);
      queueUnblockedClaims(statements, now);
    }
    const limits = { room, byteRoom, blockRoom: MAX_BLOCKED, blockByteRoom: MAX_BLOCKED_BYTES };
    const search: Search = { picked: [], expires: now + ackWait, ...limits };
    const sources = [
      (limit: number): Candidate[] => findDue(statements, limit, now, holder),
      (limit: number): Candidate[] => findUnread(statements, limit),
    ];
    if (this.#unreadGoFirst) sources.reverse();
    for (const find of sources) this.#pickFrom(find, search);
    return search.picked;
  }

  /** Notes what was committed. In queue mode, messages that have waited take turns with the unread, so neither starve. */
  confirm(picked: readonly PickedMessage[]): void {
    this.#hasRecordedKeys = true;
    this.#unreadGoFirst =
      this.isQueue &&
      !this.#unreadGoFirst &&
      picked.some(({ candidate }) => candidate.history?.hasWaited) &&
      picked.every(({ candidate }) => candidate.history);
  }

  #pickFrom(find: (limit: number) => Candidate[], search: Search): void {
    for (let limit = search.room; search.room > 0 && search.byteRoom > 0; limit = PAGE_AFTER_BLOCKING) {
      const found = limitBytes(find(limit), search.byteRoom);
      // A claim without a message would block its key, and retention, for ever.
      this.claims.drop(found.filter(({ size }) => size === MISSING).map(({ position }) => position));
      const page = found.filter(({ size }) => size !== MISSING).sort((a, b) => a.position - b.position);
      if (page.length === 0) return;
      const blockedCount = this.#claimPage(page, search);
      if (blockedCount === 0 || search.blockRoom <= 0 || search.blockByteRoom <= 0) return;
    }
  }

  /** Takes messages while there is room, and blocks those whose key is busy. Returns how many it has blocked. */
  #claimPage(page: readonly Candidate[], search: Search): number {
    const { claims } = this;
    const envelopes = readEnvelopes(claims.statements, page);
    const keys = this.isQueue ? envelopes.map(keyOf) : [];
    const activeClaims = findActiveClaims(claims.statements, keys);
    const taken: number[] = [];
    const blocked: number[] = [];
    const newKeys: KeyedPosition[] = [];
    let index = 0;
    for (; index < page.length && search.room > 0; index++) {
      const candidate = page[index]!;
      const { position, size } = candidate;
      const key = keys[index];
      const active = key === undefined ? undefined : activeClaims.get(key);
      if (key !== undefined && active !== position) newKeys.push([position, key]);
      if (active !== undefined && active !== position) {
        blocked.push(position);
        search.blockRoom--;
        search.blockByteRoom -= size;
        continue;
      }
      if (key !== undefined) activeClaims.set(key, position);
      taken.push(position);
      search.picked.push({ candidate, envelope: envelopes[index]!, hasKey: key !== undefined });
      search.room--;
      search.byteRoom -= size;
    }
    const last = page[index - 1]!;
    if (!last.history) claims.moveTo(last.position);
    claims.hold(taken, search.expires);
    claims.enqueue(blocked, BLOCKED);
    recordKeys(claims.statements, newKeys);
    return blocked.length;
  }
}
