import { callsOf, CLASSES, makeSubscribers, shareOfTypes } from './workload.js';

/** Turns buses into the contenders of a row in which each message, sent at `pace`, reaches `reach` subscribers. */
export function fanOut(buses, { reach, pace, ...options }) {
  // Where a message has one recipient, the six classes share out the types, so that the handlers still differ.
  const shared = reach === 1;
  const contender = (connect) => async () => {
    const subscribers = makeSubscribers(shared ? CLASSES.length : reach);
    const send = await connect(subscribers, shared ? { ...options, typesOf: shareOfTypes } : options);
    return { run: pace(send), delivered: () => callsOf(subscribers), expected: (count) => count * reach };
  };
  return Object.fromEntries(Object.entries(buses).map(([name, connect]) => [name, contender(connect)]));
}
