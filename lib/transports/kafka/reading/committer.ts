import { startTimer } from '../../../core/base/clock.js';
import type { GroupMember } from '../clients/driver.js';
import { coalesced } from '../coalesced.js';
import type { KafkaClaim } from './claim.js';
import type { Partition } from './partition.js';

/** How soon a commit that has failed is tried again. */
export const COMMIT_RETRY_MS = 200;

/** What a committer works with. */
export interface CommitterSettings {
  readonly topic: string;
  readonly member: GroupMember;
  readonly partitions: ReadonlyMap<number, Partition>;
  /** How long a change may wait for others to share its commit. */
  readonly gatherMs: number;
  handOver(claim: KafkaClaim): void;
  report(error: unknown): void;
}

/** Commits the partitions that a member has, and no others, one request at a time. */
export class Committer {
  /** Commits all that has changed by now. Resolves with whether that has worked. */
  readonly commit = coalesced(() => this.#commitChanges());
  /** Held, and not given to the bridge until a commit says so. */
  readonly #unannounced: KafkaClaim[] = [];
  /** Those that a commit has just had, the first last. */
  readonly #announced: KafkaClaim[] = [];
  #cancelTimer: (() => void) | undefined;
  #isFailing = false;
  #hasReported = false;
  #isClosed = false;

  constructor(readonly settings: CommitterSettings) {}

  plan(): void {
    if (this.#cancelTimer || this.#isClosed) return;
    this.#cancelTimer = startTimer(this.#isFailing ? COMMIT_RETRY_MS : this.settings.gatherMs, () => {
      this.#cancelTimer = undefined;
      void this.commit();
    });
  }

  /**
   * Gives the claim to the bridge once a commit has it as held. So the next owner knows what a crash has interrupted,
   * and a member that the group has dropped starts nothing.
   */
  announce(claim: KafkaClaim): void {
    this.#unannounced.push(claim);
    if (this.#isFailing) this.plan();
    else void this.commit();
  }

  /** Puts back the claims that the bridge has not got yet. */
  withdraw(isMeant: (claim: KafkaClaim) => boolean): void {
    for (const claim of [...this.#announced, ...this.#unannounced]) if (isMeant(claim)) claim.withdraw();
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelTimer?.();
  }

  async #commitChanges(): Promise<boolean> {
    const announcedCount = this.#unannounced.length;
    this.#isFailing = !(await this.#send());
    if (this.#isFailing) return (this.plan(), false);
    // A hand-over may pause the reader, which then withdraws the claims behind it.
    for (const claim of this.#unannounced.splice(0, announcedCount).reverse()) this.#announced.push(claim);
    for (let claim; (claim = this.#announced.pop());) if (claim.state === 'H') this.settings.handOver(claim);
    return true;
  }

  async #send(): Promise<boolean> {
    const { topic, member, partitions, report } = this.settings;
    const changed = [...partitions.values()]
      .filter(({ status }) => status === 'assigned' || status === 'revoking')
      .flatMap((partition) => {
        const commit = partition.dueCommit();
        return commit ? [{ partition, commit }] : [];
      });
    if (changed.length === 0) return true;
    for (const { partition, commit } of changed) partition.attempted = commit;
    try {
      const commits = changed.map(({ partition, commit: { offset, metadata } }) => ({
        topic,
        partition: partition.id,
        offset: String(offset),
        ...(metadata && { metadata }),
      }));
      if (!(await member.commit(commits))) return false;
    } catch (error) {
      // All the commits of an outage fail alike, so one report stands for them.
      if (!this.#hasReported) report(error);
      this.#hasReported = true;
      return false;
    }
    for (const { partition, commit } of changed) partition.confirmed = commit;
    this.#hasReported = false;
    return true;
  }
}
