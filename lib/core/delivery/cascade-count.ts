import type { Member } from '../subscribers/subscriber.js';
import { policyOf } from './member-policy.js';

/** Isolated members together may go this many times the limit, which bounds a circle through many of them. */
const SHARED_FACTOR = 3;

/**
 * Counts the levels or the messages of one cascade. Each isolated member has a count of its own, and that of all
 * other senders starts again after it. So in a circle that an isolated member is part of, that member is the one refused.
 */
export class CascadeCount {
  readonly #ofIsolated = new Map<Member | undefined, number>();
  #sinceIsolated = 0;
  #total = 0;

  constructor(readonly limit: number) {}

  add(sender: Member | undefined): void {
    this.#total++;
    if (!policyOf(sender).isIsolated) return void this.#sinceIsolated++;
    this.#sinceIsolated = 0;
    this.#ofIsolated.set(sender, (this.#ofIsolated.get(sender) ?? 0) + 1);
  }

  isFullFor(sender: Member | undefined): boolean {
    if (!policyOf(sender).isIsolated) return this.#sinceIsolated >= this.limit;
    return this.#total >= SHARED_FACTOR * this.limit || (this.#ofIsolated.get(sender) ?? 0) >= this.limit;
  }
}
