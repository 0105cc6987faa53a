import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { firstExample, install, manifest, pack, run } from '../packing.js';
import { root } from '../programs.js';

const lock = JSON.parse(fs.readFileSync(join(root, 'package-lock.json'), 'utf8'));
const needed = ['devalue', 'eventemitter3', 'nanoid', 'p-queue', 'p-timeout'];

let packed;
let project;
const node = (...args) => run(project, process.execPath, ...args);

beforeAll(async () => {
  packed = await pack();
  project = packed.project('user');
  // With its dependencies in place, npm needs no registry.
  for (const name of needed)
    fs.cpSync(join(root, 'node_modules', name), join(project, 'node_modules', name), { recursive: true });
  await install(project, '--offline', packed.tarball);
}, 120_000);
afterAll(() => packed?.remove());

it('installs no optional peer', () => {
  const installed = fs.readdirSync(join(project, 'node_modules')).filter((name) => !name.startsWith('.'));
  expect(installed).toEqual(['broadcast-center', ...needed]);
});

it("runs the README's first example", async () => {
  fs.writeFileSync(join(project, 'example.mjs'), firstExample.code);
  expect(await node('example.mjs')).toBe(firstExample.output);
});

it('loads the same copy by require() and by import', async () => {
  const program = `import('broadcast-center').then((bus) =>
    console.log(new (require('broadcast-center').BroadcastCenter)() instanceof bus.BroadcastCenter))`;
  expect(await node('--no-warnings', '--eval', program)).toBe('true\n');
});

it('has entries that load without their clients, and share one core', async () => {
  const entries = Object.keys(manifest.exports).filter((entry) => !/^\.(\/react|\/package.json)?$/.test(entry));
  const program = `
    import { InvalidArgumentError } from 'broadcast-center';
    for (const entry of ${JSON.stringify(entries)}) {
      for (const [name, call] of Object.entries(await import('broadcast-center' + entry.slice(1)))) {
        const error = await (async () => call(null, null))().catch((error) => error);
        console.log(name, error instanceof InvalidArgumentError);
      }
    }`;
  const lines = (await node('--input-type=module', '--eval', program)).trim().split('\n');
  expect(lines.length).toBeGreaterThan(entries.length);
  expect(lines.filter((line) => !line.endsWith(' true'))).toEqual([]);
});

it('has a lock file that names no registry', () => {
  expect(Object.keys(lock.packages).filter((name) => lock.packages[name].resolved)).toEqual([]);
});
