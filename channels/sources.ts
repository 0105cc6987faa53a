import type { Sender } from '../lib/core/channel-core.js';
import type { Rules } from '../lib/core/checks.js';
import type { BroadcastOptions } from '../lib/core/types.js';
import type { Engine } from '../lib/core/engine.js';
import type { Wait } from '../lib/core/waits.js';

/** What the extras need of a handle, port, view or pattern, beyond its public verbs. */
export interface Source {
  readonly engine: Engine;
  /** Names the channel or pattern, for errors. */
  readonly place: string;
  /** Has `wait` ended with its center, channel or port. Returns the function to call when it is over by itself. */
  track(wait: Wait): () => void;
  /** Throws unless the caller may have so many messages kept for it. */
  checkBuffer(size: number | undefined): void;
}

/** A source that can send too. */
export interface Sending extends Source, Sender {
  /** Throws unless the caller may send this now. */
  checkSend(message: unknown, options: BroadcastOptions, rules: Rules<BroadcastOptions>): unknown;
  /** Reports a failure that no caller is waiting for. */
  report(error: unknown, message: unknown): void;
}

/** What stands behind each object that users hold. Kept apart from them, so that no path leads there. */
export const sources = new WeakMap<object, Source>();
