import { extendRuns, fromCommit, toCommit, type Commit, type Run, type State } from './commit-metadata.js';

/** A message that has been fetched, and is not done. */
export interface LedgerEntry {
  readonly offset: number;
  readonly state: State;
}

/** The state of each offset of one partition: as this member knows it up to `end`, and as it was committed beyond. */
export class Ledger {
  /** The offset after the last one that was fetched. */
  end: number;
  /** What has been saved for unfinished messages, the latest last. */
  readonly progress: Map<number, string>;
  /** Lowest first. An offset below `end` that is not here is done. */
  readonly #open = new Map<number, LedgerEntry>();
  /** What the last owner left of the offsets from `end` on, lowest last. Each run ends before `until`. */
  readonly #inherited: { state: State; until: number }[] = [];

  constructor(commit: Commit) {
    const { offset, runs, progress } = fromCommit(commit);
    let until = (this.end = offset);
    for (const { state, length } of runs)
      this.#inherited.unshift({ state: state === 'H' ? 'I' : state, until: (until += length) });
    this.progress = new Map(progress);
  }

  /** Moves `end` past a fetched offset, and returns the state in which that was left. */
  advanceTo(offset: number): State {
    const inherited = this.#inherited;
    while (inherited.length > 0 && inherited.at(-1)!.until <= offset) inherited.pop();
    this.end = offset + 1;
    return inherited.at(-1)?.state ?? 'W';
  }

  /** Adds an entry, or replaces the one for its offset. */
  keep(entry: LedgerEntry): void {
    this.#open.set(entry.offset, entry);
  }

  finish(offset: number): void {
    this.#open.delete(offset);
    if (this.progress.size > 0) this.progress.delete(offset);
  }

  saveProgress(offset: number, progress: string): void {
    this.progress.delete(offset);
    this.progress.set(offset, progress);
  }

  toCommit(): Commit {
    const [first = this.end] = this.#open.keys();
    const runs: Run[] = [];
    let next = first;
    for (const { offset, state } of this.#open.values()) {
      extendRuns(runs, 'D', offset - next);
      extendRuns(runs, state, 1);
      next = offset + 1;
    }
    extendRuns(runs, 'D', this.end - next);
    next = this.end;
    for (const { state, until } of this.#inherited.toReversed()) {
      extendRuns(runs, state, until - next);
      next = until;
    }
    // Retention may have taken a message that had some.
    for (const offset of this.progress.keys()) if (offset < first) this.progress.delete(offset);
    return toCommit({ offset: first, runs, progress: this.progress });
  }
}
