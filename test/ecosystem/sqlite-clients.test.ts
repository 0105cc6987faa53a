import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { install, manifest, pack, run } from '../packing.js';

let packed;
let project;

beforeAll(async () => {
  packed = await pack();
  project = packed.project('sqlite-clients');
  await install(project, packed.tarball, `libsql@${manifest.devDependencies.libsql}`);
});
afterAll(() => packed?.remove());

describe.each([
  ['libsql', 'node@20'],
  ['node:sqlite', 'node@22'],
  ['node:sqlite', 'node@24'],
  ['bun:sqlite', 'bun@1'],
])('%s on %s', (client, runtime) => {
  let home;

  beforeAll(async () => {
    home = packed.project(runtime.replace('@', '-'));
    await install(home, runtime);
  });

  it.each(['number', 'bigint'])('keeps a journal, with each integer as a %s', async (integers) => {
    const program = join(home, 'node_modules/.bin', runtime.split('@')[0]);
    const output = await run(project, program, 'main.mjs', client, integers, join(home, `${integers}.db`));
    expect(JSON.parse(output)).toEqual({
      integers,
      settings: ['wal', 2],
      locked: expect.stringContaining('is locked by another connection'),
      inTransaction: expect.stringContaining('has a transaction open'),
      stats: { connected: true, waiting: 0, inFlight: 0, deadLetters: 2 },
      inKeyOrder: 200,
      deadLetters: [
        [expect.stringContaining('not valid UTF-8'), 0],
        ['Error: no paper', 2],
      ],
      setAside: [
        [201, 'worker'],
        [202, 'worker'],
      ],
      afterRedrive: [1, 'fails é😀'],
      kept: [
        [201, 'job', '{\ufffd'],
        [202, 'job', '{"'],
      ],
    });
  });
});
