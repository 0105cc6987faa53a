import { MessageFilter } from './message-filter.js';
import { isProblem, type MessageRecord } from './message-record.js';

/**
 * The latest records, up to a limit. A flood would push a rare failure out before anybody saw it. So up to half of the
 * room goes to older records that are notable: problems, unfinished messages, and those that the filter's words pick.
 */
export class MessageLog {
  activeFilter = new MessageFilter();
  /** How many records it has ever got. */
  addedCount = 0;
  /** Oldest first, as is `#recent`. All of these are older than all of those. */
  #notable: MessageRecord[] = [];
  /** The places before `#oldest` are empty. */
  #recent: (MessageRecord | undefined)[] = [];
  #oldest = 0;
  #capacity: number;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  addRecord(record: MessageRecord): void {
    if (this.#capacity === 0) return;
    this.addedCount++;
    this.#recent.push(record);
    while (this.#notable.length + this.#recent.length - this.#oldest > this.#capacity) this.#retireOldest();
  }

  /** Oldest first. */
  allRecords(): MessageRecord[] {
    return this.#notable.concat(this.#recent.slice(this.#oldest) as MessageRecord[]);
  }

  removeRecords(): void {
    this.#notable = [];
    this.#recent = [];
    this.#oldest = 0;
  }

  /** Empties it for good. */
  stopRecording(): void {
    this.removeRecords();
    this.#capacity = 0;
  }

  #retireOldest(): void {
    const record = this.#recent[this.#oldest]!;
    this.#recent[this.#oldest++] = undefined;
    if (this.#oldest >= this.#capacity) {
      this.#recent = this.#recent.slice(this.#oldest);
      this.#oldest = 0;
    }
    if (this.#reasonToKeep(record) === undefined) return;
    const room = Math.floor(this.#capacity / 2);
    // Making room for many at once keeps the cost for each record low.
    if (this.#notable.push(record) > room) this.#thinNotable(Math.ceil(room * 0.75));
  }

  #reasonToKeep(record: MessageRecord): string | undefined {
    const outcome = record.latestOutcome;
    if (this.activeFilter.hasWords && this.activeFilter.picks(record)) return `filter ${outcome}`;
    if (record.isUnfinished) return `unfinished ${outcome}`;
    return isProblem(outcome) ? outcome : undefined;
  }

  /** The reasons share the room equally, and so do the message types within each. So what is rare stays longest. */
  #thinNotable(count: number): void {
    const reasons = new Map(this.#notable.map((record) => [record, this.#reasonToKeep(record)]));
    const newestFirst = this.#notable.filter((record) => reasons.get(record) !== undefined).reverse();
    const byType = takingTurns(
      newestFirst,
      (record) => `${reasons.get(record)} ${record.facts.channelText} ${record.facts.typeText}`,
    );
    const kept = new Set(takingTurns(byType, (record) => reasons.get(record)!).slice(0, count));
    this.#notable = this.#notable.filter((record) => kept.has(record));
  }
}

/** The first record of each group, then the second of each, and so on. */
function takingTurns(records: readonly MessageRecord[], groupOf: (record: MessageRecord) => string): MessageRecord[] {
  const seen = new Map<string, number>();
  const rounds: MessageRecord[][] = [];
  for (const record of records) {
    const group = groupOf(record);
    const round = seen.get(group) ?? 0;
    seen.set(group, round + 1);
    (rounds[round] ??= []).push(record);
  }
  return rounds.flat();
}
