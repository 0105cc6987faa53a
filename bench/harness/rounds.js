import { fork } from 'node:child_process';
import { once } from 'node:events';
import { flagsFor } from './builds.js';
import { median } from './figures.js';
import { OURS } from './rows.js';

const TIMEOUT_MS = 120_000;

async function runProcess(row, { label, name, build }, shared, quick) {
  const task = JSON.stringify({ file: row.file, id: row.id, name, shared, quick });
  const child = fork(new URL('contender.js', import.meta.url), [task], {
    execArgv: ['--expose-gc', ...flagsFor(build)],
    timeout: TIMEOUT_MS,
  });
  let samples;
  child.on('message', (values) => (samples = values));
  const [code, signal] = await once(child, 'close');
  if (code !== 0 || !samples) throw new Error(`${label} failed in ${row.id} (${signal ?? `exit code ${code}`}).`);
  return median(samples);
}

/** Runs each contender of a row once a round, one process at a time. Returns each one's median of each round. */
export async function measureRow(row, { rounds, against, quick }) {
  const { [OURS]: _ours, ...peers } = row.contenders;
  const entrants = [
    { label: OURS, name: OURS },
    ...(against ? [{ label: 'other build', name: OURS, build: against }] : []),
    ...Object.keys(peers).map((name) => ({ label: name, name })),
  ];
  const measured = new Map(entrants.map(({ label }) => [label, []]));
  const { shared, tearDown } = (await row.setUp?.()) ?? {};
  try {
    for (let round = 0; round < rounds; round++) {
      // The order turns round, so that a drift in the machine's speed favours nobody.
      for (const entrant of round % 2 ? entrants.toReversed() : entrants) {
        measured.get(entrant.label).push(await runProcess(row, entrant, shared, quick));
      }
    }
  } finally {
    await tearDown?.();
  }
  return measured;
}
