/** How long messages gather on the server before they are taken together. */
export const GATHER_MS = 5;
const QUICK_READ_MS = 2;
const QUICK_READS_TO_START = 8;
const QUICK_READS_AFTER_FAILURE = 250;

/**
 * Decides when a member lets messages gather. A blocking read gets a message soonest, but costs a round trip for each.
 * When they follow each other closely, one exchange every few milliseconds costs the server and the process far less.
 */
export class Gathering {
  #quickReadsNeeded = QUICK_READS_TO_START;
  #hasHelped = false;

  get isOn(): boolean {
    return this.#quickReadsNeeded <= 0;
  }

  /** A blocking read has brought all that there was, after so many milliseconds. */
  noteRead(waited: number): void {
    if (waited < QUICK_READ_MS) this.#quickReadsNeeded--;
    else this.#quickReadsNeeded = Math.max(this.#quickReadsNeeded, QUICK_READS_TO_START);
  }

  /** An exchange has taken `count` messages. */
  noteTake(count: number, hasMore: boolean): void {
    if (!this.isOn) return;
    if (count > 1 && !hasMore) return void (this.#hasHelped = true);
    // Where each message is sent only after the last was handled, none gather, and waiting only slows them.
    this.#quickReadsNeeded = this.#hasHelped ? QUICK_READS_TO_START : QUICK_READS_AFTER_FAILURE;
    this.#hasHelped = false;
  }
}
