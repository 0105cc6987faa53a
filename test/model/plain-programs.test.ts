// Runs random programs that keep to the plain path, and the same programs on the general path and on the model.
// For a long run: MODEL_RUNS=100000 npx vitest run test/model/plain-programs
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { callingLoop, PLAIN_LOOPS } from '../plain-path.js';
import { plainProgram } from './commands.js';
import { ModelCenter } from './model.js';
import { play } from './play.js';

const settings = { seed: 3, numRuns: Number(process.env.MODEL_RUNS ?? 200) };
const LONG = { timeout: 3_600_000 };

/** Returns what happened, and the failures that were reported. */
async function playOnBus(commands, centerOptions, playOptions) {
  const failures = [];
  const onError = ({ name }, { message, subscriberId }) => failures.push(`${name} in ${subscriberId} for ${message.n}`);
  const trace = await play(new BroadcastCenter({ ...centerOptions, onError }), commands, playOptions);
  // A rejection may be reported before a job's failure or after, as the pool pauses by the clock.
  return { trace, failures: failures.sort() };
}

async function playOnBothPaths(commands, centerOptions) {
  const general = await playOnBus(commands, centerOptions, { avoidsPlainPath: true });
  expect(await playOnBus(commands, centerOptions, {})).toEqual(general);
  return general.trace;
}

it('both paths do what the model does', LONG, async () => {
  const property = fc.asyncProperty(plainProgram, async (commands) => {
    expect(await playOnBothPaths(commands, {})).toEqual(await play(new ModelCenter(), commands));
  });
  await fc.assert(property, settings);
});

it.each([{ nested: 'queue' }, { errors: 'throw' }])('both paths do the same with %j', LONG, async (options) => {
  const property = fc.asyncProperty(plainProgram, async (commands) => void (await playOnBothPaths(commands, options)));
  await fc.assert(property, { ...settings, numRuns: Math.ceil(settings.numRuns / 2) });
});

it('the programs reach each hand-over from each plain loop, unless they avoid the plain path', async () => {
  const [plain, avoiding] = [new Set(), new Set()];
  for (const commands of fc.sample(plainProgram, { ...settings, numRuns: 60 })) {
    await playOnBus(commands, {}, { onCall: (verb) => plain.add(`${verb} in ${callingLoop()}`) });
    await playOnBus(commands, {}, { onCall: () => avoiding.add(callingLoop()), avoidsPlainPath: true });
  }
  const verbs = ['nothing', 'throw', 'promise', 'cancel', 'remove', 'pause', 'subscribe', 'nest', 'nestWithoutContext'];
  const corners = PLAIN_LOOPS.flatMap((loop) => verbs.map((verb) => `${verb} in ${loop}`));
  expect([...plain]).toEqual(expect.arrayContaining(corners));
  expect([...avoiding]).toEqual(['general']);
});
