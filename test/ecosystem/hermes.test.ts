// The package as React Native's Babel preset compiles it, on the real engine.
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { install, pack, run } from '../packing.js';

const BINARIES = { linux: 'linux64-bin', darwin: 'osx-bin', win32: 'win64-bin' };

let packed;
let project;

beforeAll(async () => {
  packed = await pack();
  project = packed.project('react-native');
  const tools = ['hermes-engine-cli@0.12', '@react-native/babel-preset@0.86', '@babel/core@7', 'abort-controller@3'];
  await install(project, packed.tarball, ...tools);
});
afterAll(() => packed?.remove());

it('Hermes runs the cases of React Native', async () => {
  const entryPoints = [join(project, 'main.js')];
  const { outputFiles } = await build({
    entryPoints,
    bundle: true,
    conditions: ['react-native'],
    mainFields: ['main'],
    write: false,
  });
  const babel = createRequire(join(project, 'package.json'))('@babel/core');
  const presets = [['module:@react-native/babel-preset', { enableBabelRuntime: false }]];
  const { code } = babel.transformSync(outputFiles[0].text, { cwd: project, filename: 'bundle.js', presets });
  fs.writeFileSync(join(project, 'bundle.js'), code);

  const hermes = join(project, 'node_modules/hermes-engine-cli', BINARIES[process.platform], 'hermes');
  const results = Object.entries<{ expected: unknown; actual: unknown }>(
    JSON.parse(await run(project, hermes, '-w', 'bundle.js')),
  );
  expect(results.length).toBeGreaterThan(20);
  for (const [name, { expected, actual }] of results) expect.soft(actual, name).toEqual(expected);
});
