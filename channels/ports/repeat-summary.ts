import { startTimer } from '../../lib/core/base/clock.js';
import type { TrackedWait, Wait } from '../../lib/core/delivery/waits.js';

const PERIOD_MS = 1000;
/** In one period, so many reports with the same text, but for its numbers, are made one by one, and so many texts are told apart. */
const MAX_REPEATS = 10;
const MAX_TEXTS = 30;

/** Makes one report, which stands for `count` events. */
export type Report = (count: number) => void;

interface Tally {
  reported: number;
  withheld: number;
  latest: Report | undefined;
}

/** Bounds the reports about one port. What repeats too often is counted, and reported once when the second is over. */
export class RepeatSummary {
  readonly #tallies = new Map<string, Tally>();
  readonly #track: (wait: Wait) => TrackedWait;
  #periodEnd = 0;
  #stopWaiting: (() => void) | undefined;

  /** `track` has the summary made early, when the port or its center ends. */
  constructor(track: (wait: Wait) => TrackedWait) {
    this.#track = track;
  }

  /** Whether some reports wait for the summary. */
  get isWithholding(): boolean {
    return this.#stopWaiting !== undefined;
  }

  add(text: string, report: Report, count = 1): void {
    const time = performance.now();
    if (time >= this.#periodEnd) {
      this.#periodEnd = time + PERIOD_MS;
      this.#summarize();
    }
    const pattern = text.replace(/\d+/g, '0');
    const key = this.#tallies.size < MAX_TEXTS || this.#tallies.has(pattern) ? pattern : '';
    const tally = this.#tallies.get(key) ?? { reported: 0, withheld: 0, latest: undefined };
    this.#tallies.set(key, tally);
    if (tally.reported++ < MAX_REPEATS) return report(count);
    tally.withheld += count;
    tally.latest = report;
    if (this.#stopWaiting) return;
    const end = (): void => this.#summarize();
    const cancel = startTimer(this.#periodEnd - time, end, false);
    const wait = this.#track({ endsAt: 'shutdownStart', end });
    this.#stopWaiting = () => (cancel(), wait.untrack());
  }

  #summarize(): void {
    const tallies = [...this.#tallies.values()];
    this.#tallies.clear();
    this.#stopWaiting?.();
    this.#stopWaiting = undefined;
    for (const { latest, withheld } of tallies) latest?.(withheld);
  }
}
