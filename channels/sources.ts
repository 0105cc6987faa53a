import type { Rules } from '../lib/core/base/checks.js';
import type { Engine } from '../lib/core/channel/engine.js';
import type { Delivery, Sender, SendOptions } from '../lib/core/delivery/delivery.js';
import type { Job } from '../lib/core/delivery/job.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Receipt } from '../lib/core/delivery/types.js';
import type { TrackedWait, Wait } from '../lib/core/delivery/waits.js';

/** What the extras need of a handle, port, view or pattern, beyond its public verbs. */
export interface Source {
  readonly engine: Engine;
  /** Names the channel or pattern, for errors. */
  readonly description: string;
  /** Has `wait` ended with its center, channel or port. */
  track(wait: Wait): TrackedWait;
  /** Throws unless the caller may have so many messages kept for it. */
  checkBuffer(size: number | undefined): void;
}

/** A source that can send too. */
export interface SendingSource extends Source, Sender {
  /** Like `broadcastAsync`, but it may throw, and gives the job itself where that needs no promise. */
  sendRequest(
    message: unknown,
    options: AsyncBroadcastOptions | undefined,
    cause: Delivery | undefined,
    added: SendOptions,
  ): Job | Promise<Receipt>;
  /** Throws unless the caller may send this now. */
  checkSend(message: unknown, options: BroadcastOptions, rules: Rules<BroadcastOptions>, added?: SendOptions): unknown;
  /** Reports a failure that no caller is waiting for. */
  report(error: unknown, message: unknown): void;
}

/** What stands behind each object that users hold. Kept apart from them, so that no path leads there. */
export const sources = new WeakMap<object, Source>();
