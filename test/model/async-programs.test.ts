// Runs generated async programs, and checks the promises of the pool in each.
//
// For a long run:          PROGRAM_RUNS=100000 npx vitest run test/model/async-programs
// Against the build of the first release, with only the options that it has:
//                          FIRST_RELEASE=../other/dist/index.js npx vitest run test/model/async-programs
import { resolve } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { programs } from './async-program.js';
import { runProgram } from './run-async-program.js';
import { importWithSliceClock } from './virtual-clock.js';

const { FIRST_RELEASE, PROGRAM_RUNS = 1000, PROGRAM_SEED = 1 } = process.env;

it(
  'no program hangs, passes a limit, miscounts, loses its async context or leaves a timer',
  { timeout: 7_200_000 },
  async () => {
    const bus = await importWithSliceClock(() =>
      FIRST_RELEASE ? import(resolve(FIRST_RELEASE)) : import('broadcast-center'),
    );
    const corners = new Set();
    const property = fc.asyncProperty(programs(!!FIRST_RELEASE), async (program) => {
      const { faults, seen } = await runProgram(bus, program);
      expect(faults).toEqual([]);
      for (const corner of seen) corners.add(corner);
    });
    await fc.assert(property, { seed: Number(PROGRAM_SEED), numRuns: Number(PROGRAM_RUNS) });
    // The programs reach the corners that they are meant to.
    expect([...corners]).toEqual(
      expect.arrayContaining([
        ...['done', 'aborted', 'halted', 'LimitError', 'NotRunningError', 'TimeoutError', 'PermissionError'],
        ...[
          'a lent slot',
          'a stall',
          'a retry',
          'a timeout',
          'a call that a pause kept',
          'a nested job during a shutdown',
        ],
      ]),
    );
  },
);
