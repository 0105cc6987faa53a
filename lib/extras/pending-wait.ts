import type { Source } from '../../channels/sources.js';
import { addAbortTarget, reasonOf, removeAbortTarget, type Abortable } from '../core/base/abort.js';
import { LimitError } from '../core/base/errors.js';
import type { EndCause, TrackedWait, Wait } from '../core/delivery/waits.js';

const MAX_WAITS = 1_000_000;

/** A wait, with its signal and whatever else has to be let go when it is over. A million may be open, so it is kept small. */
export class PendingWait implements Wait, Abortable {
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

  /** Ends it with no result, as when its center, channel or member has ended. */
  end(_reason: unknown): void {
    this.close();
  }

  abort(reason: unknown): void {
    this.end(reason);
  }

  onClose(cleanUp: () => void): void {
    // Unlike `push`, this leaves no spare room in the array.
    if (this.open) this.cleanUps = this.cleanUps?.concat(cleanUp) ?? [cleanUp];
    else cleanUp();
  }

  /** It holds the signal: one from `AbortSignal.timeout` or `any` may have no other holder. */
  endOnAbort(signal: AbortSignal): void {
    if (signal.aborted) return this.abort(reasonOf(signal));
    addAbortTarget(signal, this);
    this.onClose(() => removeAbortTarget(signal, this));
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
