import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { firstExample, install, pack, run } from '../packing.js';
import { root } from '../programs.js';

const files = Array.from({ length: 50 }, (_, index) => [`file-${index}.txt`, 'text '.repeat(index * 1000)]);

let packed;
let project;

beforeAll(async () => {
  packed = await pack();
  project = packed.project('user');
  await install(project, packed.tarball);
  // The example's own files become one module. The package stays an import of what was installed.
  const entryPoints = [join(root, 'examples/hash-folder/main.ts')];
  const outfile = join(project, 'hash-folder.mjs');
  await build({ entryPoints, outfile, bundle: true, packages: 'external', format: 'esm', target: 'node20' });
  fs.writeFileSync(join(project, 'example.mjs'), firstExample.code);
  for (const name of ['nested-jobs.mjs', 'one-copy.cjs'])
    fs.cpSync(join(root, 'test/fixtures', name), join(project, name));
  fs.cpSync(join(root, 'examples/plugin-host'), join(project, 'plugin-host'), { recursive: true });
  fs.writeFileSync(join(project, 'plugin-host/package.json'), '{ "type": "module" }');
  fs.mkdirSync(join(project, 'input'));
  for (const [name, text] of files) fs.writeFileSync(join(project, 'input', name), text);
});
afterAll(() => packed?.remove());

describe.each([
  ['node', '20', []],
  ['node', '22', []],
  ['node', '24', []],
  ['bun', '1', []],
  ['deno', '2', ['run', '--allow-read', '--allow-env', '--no-lock']],
])('%s %s', (name, major, flags) => {
  let program;
  const start = (...args) => run(project, program, ...flags, ...args);

  beforeAll(async () => {
    const home = packed.project(`${name}-${major}`);
    await install(home, `${name}@${major}`);
    program = join(home, 'node_modules/.bin', name);
    expect(await run(home, program, '--version')).toMatch(new RegExp(`^\\D*${major}\\.`));
  });

  it("runs the README's first example", async () => {
    const exposeGc = name === 'deno' ? '--v8-flags=--expose-gc' : '--expose-gc';
    expect(await start(exposeGc, 'example.mjs')).toBe(firstExample.output);
  });

  it('loads one copy for require and import', async () => {
    expect(await start('one-copy.cjs')).toBe('one copy\n');
  });

  it('runs the main example', async () => {
    const lines = (await start('hash-folder.mjs', 'input')).trim().split('\n');
    const expected = files.map(([file, text]) => `${createHash('sha256').update(text).digest('hex')}  ${file}`);
    expect(lines.sort()).toEqual(expected.sort());
  });

  it("runs nested jobs within the pool's bound, each in its sender's async context", async () => {
    const { mostAtOnce, ...counts } = JSON.parse(await start('nested-jobs.mjs'));
    expect(counts).toEqual({ mails: 200, inOwnContext: 200 });
    expect(mostAtOnce).toBeLessThanOrEqual(16);
  });

  it('serves a port to a worker', async () => {
    expect(await start('plugin-host/main.js')).toBe(await run(project, process.execPath, 'plugin-host/main.js'));
  });
});
