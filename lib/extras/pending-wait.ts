import type { Source } from '../../channels/sources.js';
import { onAbort } from '../core/base/abort.js';
import { startTimer } from '../core/base/clock.js';
import { LimitError } from '../core/base/errors.js';
import type { EndCause, TrackedWait, Wait } from '../core/delivery/waits.js';

const MAX_WAITS = 1_000_000;

/** A wait, with the timer, the signal and whatever else has to be let go when it is over. */
export class PendingWait implements Wait {
  open = true;
  private readonly tracked: TrackedWait;
  private cleanUps: (() => void)[] | undefined = undefined;

  constructor(
    source: Source,
    readonly endsAt: EndCause,
  ) {
    if (source.engine.waits.size >= MAX_WAITS) {
      throw new LimitError(`A center holds at most ${MAX_WAITS} timers, requests and waits. End some first.`);
    }
    this.tracked = source.track(this);
  }

  /** Its center, channel or member has ended. */
  end(_reason: Error): void {
    this.close();
  }

  onClose(cleanUp: () => void): void {
    // Unlike `push`, this leaves no spare room in the array.
    if (this.open) this.cleanUps = this.cleanUps?.concat(cleanUp) ?? [cleanUp];
    else cleanUp();
  }

  after(delay: number, task: () => void): void {
    if (delay < Infinity) this.onClose(startTimer(delay, task));
  }

  /** It holds the signal: one from `AbortSignal.timeout` or `any` may have no other holder. */
  onAbort(signal: AbortSignal | undefined, listener: (reason: unknown) => void): void {
    if (signal?.aborted) listener(signal.reason);
    else if (signal) this.onClose(onAbort(signal, () => listener(signal.reason)));
  }

  /** Returns false if it was over already. */
  close(): boolean {
    if (!this.open) return false;
    const { cleanUps } = this;
    this.open = false;
    this.cleanUps = undefined;
    this.tracked.untrack();
    cleanUps?.forEach((cleanUp) => cleanUp());
    return true;
  }
}
