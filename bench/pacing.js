// Ways to pace messages. Each takes `send(index of a type)`, and returns the `run` of a trial.
import { setImmediate } from 'node:timers/promises';
import { TYPES } from './workload.js';

const TYPE_COUNT = TYPES.length;

export const BATCH = 1000;

/** The nanoseconds since a reading of `performance.now()`. */
export const since = (start) => (performance.now() - start) * 1e6;

/** All messages in one turn of the event loop. */
export const inBurst = (send) => (count) => {
  for (let sent = 0; sent < count; sent++) send(sent % TYPE_COUNT);
};

/** One message a turn. The clock covers the send and all that it leaves for the end of its turn, and not the wait for a turn. */
export const onePerTurn = (send) => async (count) => {
  let cost = 0;
  for (let sent = 0; sent < count; sent++) {
    await setImmediate();
    const start = performance.now();
    send(sent % TYPE_COUNT);
    await null;
    await new Promise((resolve) => process.nextTick(resolve));
    cost += since(start);
  }
  return { cost };
};

/** Each message is awaited before the next is sent. */
export const oneByOne = (send) => async (count) => {
  for (let sent = 0; sent < count; sent++) await send(sent % TYPE_COUNT);
};

/** A batch is sent, then awaited as a whole. */
export const inBatches = (send) => async (count) => {
  for (let sent = 0; sent < count; sent += BATCH) {
    const pending = [];
    for (let index = 0; index < BATCH; index++) pending.push(send(index % TYPE_COUNT));
    await Promise.all(pending);
  }
};
