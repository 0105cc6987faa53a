import { beforeTurnEnds } from '../../../core/base/clock.js';
import { Fifo } from '../../../core/base/collections/fifo.js';
import type { Window } from '../../common/window.js';
import type { KafkaClaim } from './claim.js';
import type { Partition } from './partition.js';

/**
 * Hands out buffered messages while the window has room. The partitions take turns, those of the retry topic too, so
 * a due retry does not wait for the backlog, nor the backlog for the retries.
 */
export class Dispatcher {
  readonly #turns = new Fifo<Partition>();
  readonly #inLine = new Set<Partition>();
  #isPlanned = false;

  constructor(readonly window: Window<KafkaClaim>) {}

  /** This partition may have a message to hand out. */
  offer(partition: Partition): void {
    if (!this.#inLine.has(partition)) this.#turns.push(partition);
    this.#inLine.add(partition);
    this.plan();
  }

  /** There may be room. */
  plan(): void {
    if (this.#isPlanned || this.#turns.size === 0) return;
    this.#isPlanned = true;
    beforeTurnEnds(() => this.#handOut());
  }

  #handOut(): void {
    const { window } = this;
    for (let partition; window.room > 0 && (partition = this.#turns.shift());) {
      const claim = partition.takeNext();
      if (claim) {
        this.#turns.push(partition);
        window.hold(claim, claim.bytes);
        partition.owner.deliver(claim);
      } else this.#inLine.delete(partition);
    }
    this.#isPlanned = false;
    // The buffers have more room now.
    window.wake();
  }
}
