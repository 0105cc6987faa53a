// The process of one contender: warms up, takes samples, and sends them to the main process.
import { setImmediate } from 'node:timers/promises';
import { rowsOf } from './rows.js';

const PROPER = { warmUpMs: 120, sampleMs: 10, samples: 9, budgetMs: 400 };
const QUICK = { warmUpMs: 0, sampleMs: 0, samples: 1, budgetMs: 0 };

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

async function measure(row, trial, { warmUpMs, sampleMs, samples, budgetMs }) {
  // A row of fixed size warms up on small runs, since one of full size can take seconds.
  let count = row.count ? Math.min(row.count, 10_000) : (row.step ?? 1);
  for (let spent = 0, runs = 0; spent < warmUpMs || (warmUpMs > 0 && runs < 3); runs++) {
    const { ms } = await sample(trial, count);
    // The first run fills caches, which is no reason to cut the warm-up short.
    if (runs > 0) spent += ms;
    if (!row.count && ms < sampleMs) count *= 2;
  }

  const values = [];
  const deadline = performance.now() + budgetMs;
  do values.push((await sample(trial, row.count ?? count)).value);
  while (values.length < samples && performance.now() < deadline);
  return values;
}

const { file, id, name, shared, quick } = JSON.parse(process.argv[2]);
const row = (await rowsOf(file)).find((each) => each.id === id);
const trial = await row.contenders[name](shared);
let values;
try {
  // The garbage of the set-up is not the contender's to pay for.
  globalThis.gc();
  values = await measure(row, trial, quick ? QUICK : PROPER);
} finally {
  await trial.close?.();
}
process.send(values, () => process.exit());
