import type { ChannelCore } from './channel-core.js';
import type { Member } from './subscriber.js';

/** A timer, iterator or promise that must not outlive its center, channel or port. */
export interface Wait {
  readonly channel?: ChannelCore;
  readonly member?: Member;
  /** Whether a shutdown ends it only after the accepted jobs have run, since they may bring what it waits for. */
  readonly afterJobs?: boolean;
  /** Whether it outlasts a shutdown and a halt, and ends only with its channel or port. */
  readonly lasting?: boolean;
  /** Ends it. `gently` is true for a shutdown. */
  end(reason: Error, gently: boolean): void;
}

/** The waits of one center. */
export class Waits {
  readonly #all = new Set<Wait>();

  get size(): number {
    return this.#all.size;
  }

  /** Returns the function to call when the wait is over by itself. */
  add(wait: Wait): () => void {
    this.#all.add(wait);
    return () => this.#all.delete(wait);
  }

  end(reason: Error, select: (wait: Wait) => boolean, gently = false): void {
    for (const wait of [...this.#all]) if (select(wait) && this.#all.delete(wait)) wait.end(reason, gently);
  }
}
