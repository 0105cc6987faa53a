import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { install, pack, run } from '../packing.js';
import { root } from '../programs.js';

let packed;
let project;
let entry;

beforeAll(async () => {
  packed = await pack();
  project = packed.project('bundlers');
  await install(project, packed.tarball, 'vite@8', 'webpack@5');
  entry = join(project, 'one-copy.cjs');
  fs.cpSync(join(root, 'test/fixtures/one-copy.cjs'), entry);
});
afterAll(() => packed?.remove());

async function webpack(target: string, outfile: string) {
  const compile = promisify(createRequire(entry)('webpack'));
  const output = { path: project, filename: outfile, asyncChunks: false };
  const stats = await compile({ mode: 'none', context: project, target, entry, output });
  expect(stats.toJson().errors).toEqual([]);
}

async function vite(outfile: string) {
  const lib = { entry, formats: ['iife'], name: 'bundle' };
  const rolldownOptions = { output: { entryFileNames: outfile } };
  const config = { publicDir: false, build: { lib, rolldownOptions, outDir: '.', emptyOutDir: false } };
  fs.writeFileSync(join(project, 'vite.config.mjs'), `export default ${JSON.stringify(config)}`);
  await run(project, 'npx', 'vite', 'build');
}

const esbuild = (platform, outfile) =>
  build({ entryPoints: [entry], outfile: join(project, outfile), bundle: true, platform });

const bundlers = {
  'esbuild for browsers': (outfile) => esbuild('browser', outfile),
  'esbuild for Node': (outfile) => esbuild('node', outfile),
  'webpack for browsers': (outfile) => webpack('web', outfile),
  'webpack for Node': (outfile) => webpack('node', outfile),
  Vite: vite,
};

it.for(Object.keys(bundlers))('%s bundles one copy for require and import', async (name) => {
  const outfile = `${name.replaceAll(' ', '-')}.cjs`;
  await bundlers[name](outfile);
  expect(await run(project, process.execPath, outfile)).toBe('one copy\n');
});

it('the program would tell two copies', async () => {
  expect(await run(project, process.execPath, '--no-experimental-require-module', entry)).toBe('two copies\n');
});
