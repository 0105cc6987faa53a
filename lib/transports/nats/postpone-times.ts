// Each request for a delayed redelivery puts off the server's search for due messages by 10 ms. While such requests
// keep coming, nothing is ever delivered again. So they are sent together, and by the wall clock, which gives all
// replicas the same pauses.
import { startTimer } from '../../core/base/clock.js';

const INTERVAL_MS = 50;

let next: Promise<void> | undefined;

/** Resolves at the next moment for asking the server to deliver messages later. */
export function nextPostponeTime(): Promise<void> {
  return (next ??= new Promise((resolve) => {
    startTimer(INTERVAL_MS - (Date.now() % INTERVAL_MS), () => ((next = undefined), resolve()));
  }));
}
