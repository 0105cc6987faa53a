import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { brokenLinksOf } from '../manual.js';
import { firstExample, install, manifest, pack, run } from '../packing.js';
import { root } from '../programs.js';

const lock = JSON.parse(fs.readFileSync(join(root, 'package-lock.json'), 'utf8'));
const needed = ['devalue', 'eventemitter3', 'nanoid', 'p-queue', 'p-timeout'];

const BUILDS = [
  { name: 'ES modules', flags: [], load: 'await import' },
  // A Node that cannot require an ES module gets CommonJS, as Jest does.
  { name: 'CommonJS', flags: ['--no-experimental-require-module'], load: 'require' },
];

let packed;
let project;
let installed;
const node = (...args) => run(project, process.execPath, ...args);
const read = (path) => fs.readFileSync(path, 'utf8');
const builtFiles = (pattern) =>
  fs
    .readdirSync(join(installed, 'dist'), { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => join(installed, 'dist', name));

beforeAll(async () => {
  packed = await pack();
  project = packed.project('user');
  // With its dependencies in place, npm needs no registry.
  for (const name of needed)
    fs.cpSync(join(root, 'node_modules', name), join(project, 'node_modules', name), { recursive: true });
  await install(project, '--offline', packed.tarball);
  installed = join(project, 'node_modules/broadcast-center');
}, 120_000);
afterAll(() => packed?.remove());

it("the stack that onCollected gets begins in the user's code", async () => {
  const program = `
    import { BroadcastCenter } from 'broadcast-center';
    import { createEmitter } from 'broadcast-center/emitter';
    const center = new BroadcastCenter({ onCollected: ({ stack }) => console.log(stack) });
    (function openView() { createEmitter(center.defaultChannel).prependOnceListener('a', () => {}, { tiedTo: {} }); })();
    setTimeout(() => (gc(), center.broadcast({ type: 'a' })));`;
  for (const flags of [[], ['--enable-source-maps']])
    expect(await node(...flags, '--expose-gc', '--input-type=module', '--eval', program)).toMatch(/^ +at openView /);
});

it('installs no optional peer', () => {
  const packages = fs.readdirSync(join(project, 'node_modules')).filter((name) => !name.startsWith('.'));
  expect(packages).toEqual(['broadcast-center', ...needed]);
});

it("runs the README's first example", async () => {
  fs.writeFileSync(join(project, 'example.mjs'), firstExample.code);
  expect(await node('--expose-gc', 'example.mjs')).toBe(firstExample.output);
});

it('has a manual whose every link leads to a file of the package', () => {
  const pages = fs.readdirSync(installed, { recursive: true }).filter((name) => name.endsWith('.md'));
  expect(pages).toContain(join('docs/start/tutorial.md'));
  expect(pages.flatMap((page) => brokenLinksOf(join(installed, page)).map((link) => `${page}: ${link}`))).toEqual([]);
});

it('loads the same copy by require() and by import', async () => {
  const program = `import('broadcast-center').then((bus) =>
    console.log(new (require('broadcast-center').BroadcastCenter)() instanceof bus.BroadcastCenter))`;
  expect(await node('--no-warnings', '--eval', program)).toBe('true\n');
});

it.for(BUILDS)('has entries that load without their clients, and share one core: $name', async ({ flags, load }) => {
  const entries = Object.keys(manifest.exports).filter((entry) => !/^\.(\/react|\/package.json)?$/.test(entry));
  const program = `
    const { InvalidArgumentError } = ${load}('broadcast-center');
    for (const entry of ${JSON.stringify(entries)}) {
      for (const [name, call] of Object.entries(${load}('broadcast-center' + entry.slice(1)))) {
        const error = await (async () => call(null, null))().catch((error) => error);
        console.log(name, error instanceof InvalidArgumentError);
      }
    }`;
  const lines = (await node(...flags, '--eval', `(async () => { ${program} })()`)).trim().split('\n');
  expect(lines.length).toBeGreaterThan(entries.length);
  expect(lines.filter((line) => !line.endsWith(' true'))).toEqual([]);
});

it('names the same files for each entry in every field of its manifest', () => {
  const { './package.json': _manifest, ...entries } = manifest.exports;
  for (const [entry, { default: module }] of Object.entries<{ default: string }>(entries)) {
    const commonJs = module.replace('dist/', 'dist/cjs/').replace(/js$/, 'cjs');
    const types = commonJs.replace(/cjs$/, 'd.cts');
    // As text, since the order of conditions counts.
    expect(JSON.stringify(entries[entry])).toBe(
      JSON.stringify({
        require: { types, 'module-sync': module, module, bun: module, default: commonJs },
        types: module.replace(/js$/, 'd.ts'),
        default: module,
      }),
    );
    if (entry === '.') expect(manifest).toMatchObject({ main: commonJs, module, types });
    else expect(manifest.typesVersions['*'][entry.slice(2)]).toEqual([types]);
  }
});

it('has the license of each dependency that the CommonJS build carries', () => {
  const carried = builtFiles(/dependencies.*\.cjs$/).map(read);
  for (const name of needed) {
    const folder = join(root, 'node_modules', name);
    const license = read(
      join(
        folder,
        fs.readdirSync(folder).find((file) => /^license$/i.test(file))!,
      ),
    ).trim();
    const notice = `${name} ${JSON.parse(read(join(folder, 'package.json'))).version}\n\n${license}`;
    expect(
      carried.some((code) => code.includes(notice)),
      name,
    ).toBe(true);
  }
});

it('has source maps that lead to its own files', () => {
  const maps = builtFiles(/\.c?js$/).flatMap((path) => {
    const name = /^\/\/# sourceMappingURL=(.*)/m.exec(read(path))?.[1];
    expect(name === undefined, path).toBe(dirname(path).endsWith('dependencies'));
    return name ? join(dirname(path), name) : [];
  });
  const sources = maps.flatMap((path) => JSON.parse(read(path)).sources.map((source) => join(dirname(path), source)));
  expect(sources.filter((path) => path === join(installed, 'lib/center.ts'))).toHaveLength(BUILDS.length);
  expect(sources.filter((path) => !path.startsWith(installed) || !fs.existsSync(path))).toEqual([]);
});

it.for(BUILDS)('has stack traces that lead to the line of the source: $name', async ({ flags, load }) => {
  const program = `(async () => {
    const center = new (${load}('broadcast-center')).BroadcastCenter();
    center.createPublicChannel('twice');
    center.createPublicChannel('twice');
  })().catch((error) => console.log(error.stack))`;
  const stack = await node(...flags, '--enable-source-maps', '--eval', program);
  const [, path, line, column] = /^ +at .*\((.*):(\d+):(\d+)\)$/m.exec(stack)!;
  expect(path).toBe(join(installed, 'lib/center.ts'));
  const lines = read(path).split('\n');
  expect(lines[+line - 1].slice(+column - 1)).toMatch(/^new AlreadyExistsError\(/);
});

it('has a lock file that names no registry', () => {
  expect(Object.keys(lock.packages).filter((name) => lock.packages[name].resolved)).toEqual([]);
});
