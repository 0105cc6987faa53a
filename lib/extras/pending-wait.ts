import type { Source } from '../../channels/sources.js';
import { onAbort } from '../core/base/abort.js';
import { startTimer } from '../core/base/clock.js';
import { LimitError } from '../core/base/errors.js';
import type { Wait } from '../core/delivery/waits.js';

const MAX_WAITS = 1_000_000;

/** A wait, with the timer, the signal and whatever else has to be let go when it is over. */
export class PendingWait {
  open = true;
  readonly #cleanUps: (() => void)[] = [];

  constructor(source: Source, wait: Wait) {
    if (source.engine.waits.size >= MAX_WAITS) {
      throw new LimitError(`A center holds at most ${MAX_WAITS} timers, requests and waits. End some first.`);
    }
    this.#cleanUps.push(source.track(wait));
  }

  onClose(cleanUp: () => void): void {
    if (this.open) this.#cleanUps.push(cleanUp);
    else cleanUp();
  }

  after(delay: number, task: () => void): void {
    this.onClose(startTimer(delay, task));
  }

  /** It holds the signal: one from `AbortSignal.timeout` or `any` may have no other holder. */
  onAbort(signal: AbortSignal | undefined, listener: (reason: unknown) => void): void {
    if (signal?.aborted) listener(signal.reason);
    else if (signal) this.onClose(onAbort(signal, () => listener(signal.reason)));
  }

  /** Returns false if it was over already. */
  close(): boolean {
    if (!this.open) return false;
    this.open = false;
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
    return true;
  }
}
