// Runs random command sequences on the bus and on its model, and compares all that can be seen.
// For a long run: MODEL_RUNS=100000 npx vitest run test/model
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { command } from './commands.js';
import { ModelCenter } from './model.js';
import { play } from './play.js';

it('the bus does what its model does, with the plain path and without', { timeout: 3_600_000 }, async () => {
  const seen = new Set();
  const property = fc.asyncProperty(
    fc.array(command, { maxLength: 60, size: 'max' }),
    fc.constantFrom(1, 16),
    async (commands, concurrency) => {
      const expected = await play(new ModelCenter(), commands);
      for (const avoidsPlainPath of [false, true]) {
        const center = new BroadcastCenter({ concurrency, onError() {} });
        expect(await play(center, commands, { avoidsPlainPath })).toEqual(expected);
      }
      for (const line of expected) seen.add(line.replace(/\d+/g, '#'));
    },
  );
  await fc.assert(property, { seed: 2, numRuns: Number(process.env.MODEL_RUNS ?? 2000) });
  // The sequences reach the corners that they are meant to.
  const corners = [
    'halted # #',
    'cancelled # #',
    'NotRunningError',
    'nest threw PermissionError',
    'handler # got # from q',
  ];
  expect([...seen]).toEqual(expect.arrayContaining(corners));
});
