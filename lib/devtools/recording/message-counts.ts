import type { MessageRecord, Outcome, OutcomeCounter } from './message-record.js';

/** Counts all messages, also those that have left the log. */
export class MessageCounts implements OutcomeCounter {
  /** Replays and system messages are not in this count, but their outcomes are in the others. */
  sentCount = 0;
  failedCount = 0;
  unhandledCount = 0;
  unfinishedCount = 0;

  countRecord({ facts: { origin }, latestOutcome, isUnfinished }: MessageRecord): void {
    if (origin === 'broadcast' || origin === 'broadcastAsync' || origin === 'request') this.sentCount++;
    if (isUnfinished) this.unfinishedCount++;
    this.#count(latestOutcome, 1);
  }

  countChange(from: Outcome, to: Outcome): void {
    this.#count(from, -1);
    this.#count(to, 1);
  }

  countUnfinished(change: 1 | -1): void {
    this.unfinishedCount += change;
  }

  #count(outcome: Outcome, change: 1 | -1): void {
    if (outcome === 'failed') this.failedCount += change;
    else if (outcome === 'unhandled' || outcome === 'unknown id') this.unhandledCount += change;
  }
}
