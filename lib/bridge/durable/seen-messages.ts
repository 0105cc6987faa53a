import { ShortLivedMap } from '../link/short-lived-map.js';

/** It remembers from this many messages to twice as many. */
const GENERATION = 100_000;
const ZERO = '0'.charCodeAt(0);
/** The place of an id that ends in no digit, after those of the ten digits. */
const NO_DIGIT = 10;
const [UNKNOWN, NOT_DONE, DONE] = [0, 1, 2];

/** The outcome of a message that is still being handled. */
export class OpenOutcome {
  listeners: ((isDone: boolean) => void)[] | undefined = undefined;

  onSettled(listener: (isDone: boolean) => void): void {
    (this.listeners ??= []).push(listener);
  }
}

/**
 * The outcomes of the latest messages, by id. They show a repeat for what it is.
 *
 * Senders number their messages, so ten ids in a row differ only in their last digit. Those share one entry, with two
 * bits for each. The map is then a tenth of the size, and is seldom searched.
 */
export class SeenMessages {
  readonly #open = new ShortLivedMap<string, OpenOutcome>();
  #recent = new Map<string, number>();
  #older = new Map<string, number>();
  #recentCount = 0;
  /** The entry that was used last, and its bits. */
  #stem = '';
  #bits = 0;

  /** Whether the message has been dealt with here, if that is known yet. */
  recall(id: string): boolean | OpenOutcome | undefined {
    const open = this.#open.get(id);
    if (open) return open;
    const shift = this.#select(id);
    const state = (this.#bits >> shift) & 3;
    return state === UNKNOWN ? undefined : state === DONE;
  }

  remember(id: string, isDone: boolean): void {
    if (++this.#recentCount > GENERATION) [this.#older, this.#recent, this.#recentCount] = [this.#recent, new Map(), 1];
    this.#write(id, isDone ? DONE : NOT_DONE);
  }

  /** Notes that a message is being handled. Follow it with `settle`. */
  begin(id: string): OpenOutcome {
    const open = new OpenOutcome();
    this.#open.set(id, open);
    return open;
  }

  settle(id: string, open: OpenOutcome, isDone: boolean): void {
    this.#open.delete(id);
    this.remember(id, isDone);
    open.listeners?.forEach((listener) => listener(isDone));
  }

  forget(id: string): void {
    this.#write(id, UNKNOWN);
  }

  #write(id: string, state: number): void {
    const shift = this.#select(id);
    this.#recent.set(this.#stem, (this.#bits = (this.#bits & ~(3 << shift)) | (state << shift)));
  }

  /** Makes the entry of `id` the one in use. Returns where its bits are. */
  #select(id: string): number {
    const digit = id.charCodeAt(id.length - 1) - ZERO;
    const hasDigit = digit >= 0 && digit <= 9;
    const stem = hasDigit ? id.slice(0, -1) : id;
    if (stem !== this.#stem) {
      this.#stem = stem;
      this.#bits = this.#recent.get(stem) ?? this.#older.get(stem) ?? 0;
    }
    return 2 * (hasDigit ? digit : NO_DIGIT);
  }
}
