import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { install, pack, run } from '../packing.js';

const TYPESCRIPT = ['ts-jest@29', 'typescript@5', '@types/jest@30', '@types/node@20'];

let packed;
const projects = {};

async function installJest(major: string, ...more: string[]) {
  projects[major] = packed.project(`jest-${major}`, 'jest-commonjs');
  const tools = [`jest@${major}`, `jest-environment-jsdom@${major}`, 'react@19', 'react-dom@19', ...more];
  await install(projects[major], packed.tarball, ...tools);
}

beforeAll(async () => {
  packed = await pack();
  await Promise.all([installJest('29'), installJest('30', ...TYPESCRIPT)]);
});
afterAll(() => packed?.remove());

const jest = async (project, ...args) => JSON.parse(await run(project, 'npx', 'jest', '--json', ...args));

it.for(['29', '30'])('Jest %s runs with no settings, in node and jsdom, and finds no open handle', async (major) => {
  const report = await jest(projects[major], '--detectOpenHandles');
  expect(report).toMatchObject({ numPassedTestSuites: 4, numPassedTests: 31, numFailedTests: 0, openHandles: [] });
});

describe('a TypeScript project that compiles to CommonJS', () => {
  let project;
  const tsc = (...args) => run(project, 'npx', 'tsc', ...args);

  beforeAll(() => {
    project = packed.project('jest-typescript');
    fs.symlinkSync(join(projects['30'], 'node_modules'), join(project, 'node_modules'), 'junction');
  });

  it('runs with ts-jest', async () => {
    expect(await jest(project)).toMatchObject({ numPassedTests: 2, numFailedTests: 0 });
  });

  it.for([
    ['commonjs', 'node10'],
    ['node16', 'node16'],
    ['nodenext', 'nodenext'],
  ])('compiles and loads with module %s and moduleResolution %s', async ([module, resolution]) => {
    const outDir = join(project, 'dist', module);
    await tsc('--module', module, '--moduleResolution', resolution, '--outDir', outDir);
    const program = `require(${JSON.stringify(join(outDir, 'shop.js'))}).orders.id`;
    expect(await run(project, process.execPath, '--no-warnings', '--print', program)).toBe('orders\n');
  });

  it('has the same types in its ES modules', async () => {
    const source = `
      import { BroadcastCenter } from 'broadcast-center';
      import { center } from './src/shop.js';
      export const same: BroadcastCenter = center;
      export const inferred = new BroadcastCenter().createPublicChannel<string>('news');`;
    fs.writeFileSync(join(project, 'module.mts'), source);
    const outDir = join(project, 'dist/mixed');
    // This one checks the package's declarations too, but not those of Node and Jest, which take long.
    const checks = ['--strict', '--skipDefaultLibCheck', '--typeRoots', 'none'];
    await tsc('module.mts', '--module', 'node16', '--declaration', '--outDir', outDir, ...checks);
    expect(fs.readFileSync(join(outDir, 'module.d.mts'), 'utf8')).toContain(
      'import("broadcast-center").Channel<string>',
    );
  });
});
