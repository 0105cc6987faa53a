// A runtime hands over all that waits in a port in one go. So the ports of a thread share a slice of time for reading,
// and what does not fit waits until timers and I/O have had their turn.
import { captureScope, type AsyncScope } from '../../core/base/async-scope.js';
import { nextTurn, now } from '../../core/base/clock.js';

/** What is read starts jobs and settles promises, which take about as long again. */
const SLICE_MS = 3;
/** When several ports have a backlog, each reads for so long in turn. */
const SHARE_MS = 1;

/** The envelopes that have come over one port, and are unread. */
export interface Backlog {
  /** Reads at least one, and goes on until `now()` has reached `deadline`. Returns whether any are left. */
  readUntil(deadline: number): boolean;
}

/** In the order of their turns, each with the async context of its port. */
const waiting = new Map<Backlog, AsyncScope>();
let spentMs = 0;
let isReading = false;

/** Reads `backlog`: now as far as the slice allows, and the rest in later turns. */
export function readInTurn(backlog: Backlog): void {
  if (waiting.has(backlog)) return;
  if (isReading || spentMs >= SLICE_MS) return void waiting.set(backlog, captureScope());
  if (readFor(SLICE_MS - spentMs, backlog)) waiting.set(backlog, captureScope());
  readWaiting();
}

function readFor(ms: number, backlog: Backlog): boolean {
  const start = now();
  isReading = true;
  try {
    return backlog.readUntil(start + ms);
  } finally {
    isReading = false;
    spentMs += now() - start;
  }
}

function readWaiting(): void {
  while (waiting.size > 0 && spentMs < SLICE_MS) {
    const [backlog, scope] = waiting.entries().next().value!;
    waiting.delete(backlog);
    scope.runInAsyncScope(() => readFor(SHARE_MS, backlog) && waiting.set(backlog, scope));
  }
  if (spentMs >= SLICE_MS) afterOtherTasks(startSlice);
}

function startSlice(): void {
  spentMs = 0;
  readWaiting();
}

/** A browser delays a timer by a second in a hidden tab, but not a message. */
function afterOtherTasks(task: () => void): void {
  if ('setImmediate' in globalThis || !globalThis.MessageChannel) return nextTurn(task);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => (port1.close(), task());
  port2.postMessage(undefined);
}
