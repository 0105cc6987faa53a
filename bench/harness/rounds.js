import { fork } from 'node:child_process';
import { once } from 'node:events';
import { flagsFor } from './builds.js';
import { median } from './figures.js';
import { OURS } from './rows.js';

const TIMEOUT_MS = 300_000;
const SAMPLES = 25;
const BUDGET_MS = 400;

/** Starts a contender's process. `answer` resolves with what it sends next, and rejects if it ends instead. */
function launch(row, { label, name, build }, shared, quick) {
  const task = JSON.stringify({ file: row.file, id: row.id, name, shared, quick });
  const child = fork(new URL('contender.js', import.meta.url), [task], {
    execArgv: ['--expose-gc', ...flagsFor(build)],
    timeout: TIMEOUT_MS,
  });
  const ended = once(child, 'close');
  const failure = ([code, signal]) => new Error(`${label} failed in ${row.id} (${signal ?? `exit code ${code}`}).`);
  const answer = async () => {
    const outcome = await Promise.race([once(child, 'message'), ended.then(failure)]);
    if (outcome instanceof Error) throw outcome;
    return outcome[0];
  };
  const stop = () => (child.connected && child.send('stop', () => {}), ended);
  return { label, samples: [], answer, stop, order: () => child.send('sample') };
}

/** The contenders take turns, sample by sample, so that a change in the machine's speed meets them all. */
async function runRound(row, entrants, shared, quick) {
  const running = [];
  try {
    for (const entrant of entrants) {
      running.push(launch(row, entrant, shared, quick));
      await running.at(-1).answer();
    }
    const deadline = performance.now() + (quick ? 0 : BUDGET_MS * running.length);
    do {
      for (const { order, answer, samples } of running) {
        order();
        samples.push(await answer());
      }
    } while (running[0].samples.length < SAMPLES && performance.now() < deadline);
    return running;
  } finally {
    await Promise.all(running.map(({ stop }) => stop()));
  }
}

/** Runs a row, with new processes in each round. Returns each one's median of each round. */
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
      const order = round % 2 ? entrants.toReversed() : entrants;
      const ran = await runRound(row, order, shared, quick);
      for (const { label, samples } of ran) measured.get(label).push(median(samples));
    }
  } finally {
    await tearDown?.();
  }
  return measured;
}
