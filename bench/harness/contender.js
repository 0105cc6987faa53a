// The process of one contender: warms up, then takes a sample each time that the main process asks for one.
import { on } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { rowsOf } from './rows.js';

const WARM_UP_MS = 400;
const SAMPLE_MS = 6;

/** Runs `count` operations in a fresh turn, and checks what they delivered. */
async function sample(trial, count) {
  await setImmediate();
  const before = await trial.delivered();
  const start = performance.now();
  const own = await trial.run(count);
  const ms = performance.now() - start;
  const delivered = (await trial.delivered()) - before;
  const expected = trial.expected(count);
  if (delivered !== expected) throw new Error(`Expected ${expected} deliveries, counted ${delivered}.`);
  return { ms, value: (own?.cost ?? ms * 1e6) / count };
}

/** Returns the count of operations that fills a sample. */
async function warmUp(row, trial) {
  // A row of fixed size warms up on small runs, since one of full size can take seconds.
  let count = row.count ? Math.min(row.count, 10_000) : (row.step ?? 1);
  for (let until = 0, runs = 0; runs < 3 || performance.now() < until; runs++) {
    const { ms } = await sample(trial, count);
    // The first run fills caches, which is no reason to cut the warm-up short.
    if (runs === 0) until = performance.now() + (row.warmUp ?? WARM_UP_MS);
    if (!row.count && ms < SAMPLE_MS) count *= 2;
  }
  return count;
}

const { file, id, name, shared, quick } = JSON.parse(process.argv[2]);
const row = (await rowsOf(file)).find((each) => each.id === id);
const trial = await row.contenders[name](shared);
try {
  // The garbage of the set-up is not the contender's to pay for.
  globalThis.gc();
  const count = quick ? (row.step ?? 1) : await warmUp(row, trial);
  const orders = on(process, 'message');
  process.send('ready');
  for await (const [order] of orders) {
    if (order === 'stop') break;
    process.send((await sample(trial, row.count ?? count)).value);
  }
} finally {
  await trial.close?.();
}
process.exit();
