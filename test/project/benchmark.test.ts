import { spawnSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';

let folder;
const at = (name) => join(folder, name);
const read = (name) => readFileSync(at(name), 'utf8');

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'bench-'));
  writeFileSync(at('package.json'), '{ "type": "module" }');
  mkdirSync(at('rows'));
});
afterEach(() => rmSync(folder, { recursive: true }));

const bench = (...args) => spawnSync(process.execPath, ['bench/run.js', ...args], { encoding: 'utf8' });
const benchOwnRows = (...args) => bench('--scenarios', at('rows'), '--docs', folder, '--rounds', '1', ...args);

/** Writes a row whose contenders state their own cost, so that no clock decides a test. */
function addRow(id, { cost = 30, lost = 0, fields = '' } = {}) {
  writeFileSync(
    at(`rows/${id}.js`),
    `import { writeFileSync } from 'node:fs';
    const contender = (each, lost) => (shared) => {
      let calls = 0;
      return {
        run: (count) => ((calls += count - lost), { cost: count * (shared ?? each) }),
        delivered: () => calls,
        expected: (count) => count,
      };
    };
    export default {
      id: '${id}', title: 'Row <${id}>', per: 'message', count: 5, ${fields}
      contenders: { 'broadcast-center': contender(${cost}, ${lost}), peer: contender(20, 0) },
    };`,
  );
}

/** Writes a page that shows these rows, in its chart and in a table. */
function addPage(ids) {
  const parts = `<!-- chart: ${ids} -->\n<!-- table: ${ids} -->stale<!-- /table -->`;
  writeFileSync(at('performance.md'), `Before\n<!-- figures -->stale<!-- /figures -->\n${parts}\nAfter`);
}

const FILES = ['performance.md', 'performance.svg', 'performance.json'];

it('runs a real row', () => {
  const { status, stdout } = bench('burst-private', '--quick');
  expect(stdout).toMatch(/broadcast-center +[\d.,]+ .?s/);
  expect(stdout).toMatch(/node:events .+×/);
  expect(status).toBe(0);
});

it('gives ratios, and says which targets are met', () => {
  addRow('a', { fields: `targets: [{ peer: 'peer', atMost: 2 }],` });
  addRow('second', { cost: 90, fields: `targets: [{ row: 'a', atMost: 2 }],` });
  const { stdout } = benchOwnRows('second', '--quick');
  expect(stdout).toContain('met: at most 2× peer; measured 1.5×');
  expect(stdout).toContain('MISSED: at most 2× a; measured 3×');
});

it('fails on a wrong count of deliveries, and still tears down', () => {
  const tearDown = `() => writeFileSync(${JSON.stringify(at('torn-down'))}, '')`;
  addRow('lossy', { lost: 1, fields: `setUp: () => ({ tearDown: ${tearDown} }),` });
  const { status, stderr } = benchOwnRows('--quick');
  expect(stderr).toContain('Expected 5 deliveries, counted 4.');
  expect(stderr).toContain('broadcast-center failed in lossy');
  expect(status).toBe(1);
  expect(existsSync(at('torn-down'))).toBe(true);
});

it('leaves out rows that are optional or lack their server, and hands on what a set-up shares', () => {
  addRow('broker', { fields: `needs: 'no-such-server',` });
  addRow('plain');
  addRow('worker', { fields: 'optional: true, setUp: () => ({ shared: 77 }),' });
  const { stdout } = benchOwnRows('--quick');
  expect(stdout.match(/Row <\w+>/g)).toEqual(['Row <plain>']);
  expect(stdout).toContain('broker needs no-such-server');
  expect(benchOwnRows('worker', '--quick').stdout).toContain('77 ns');
});

it('loads the other build for one more contender', () => {
  cpSync('dist', at('other'), { recursive: true });
  appendFileSync(at('other/index.js'), `\nconsole.log('the copy was loaded');`);
  const { status, stdout } = bench('burst-private', '--quick', '--against', at('other'));
  expect(stdout.match(/the copy was loaded/g)).toHaveLength(1);
  expect(stdout).toMatch(/other build .+×/);
  expect(status).toBe(0);
});

it('rewrites only the figures of the rows that ran, and escapes their text', () => {
  addPage('first second');
  addRow('first', { cost: 31 });
  addRow('second', { cost: 32 });
  benchOwnRows('--write');
  addRow('first', { cost: 41 });
  addRow('second', { cost: 42 });
  benchOwnRows('second', '--write');
  for (const text of [read('performance.md'), read('performance.svg')]) {
    expect(new Set(text.match(/[34]\d ns/g))).toEqual(new Set(['31 ns', '42 ns']));
    expect(text).not.toContain('<first>');
  }
  expect(read('performance.md')).toMatch(/^Before\n<!-- figures -->\n\nMeasured on Node [^]+-->\nAfter$/);
});

it('stores every row, shows the rows that the page names, and keeps verdicts to the console', () => {
  addPage('shown');
  addRow('shown', { cost: 31, fields: `targets: [{ peer: 'peer', atMost: 1 }],` });
  addRow('other', { cost: 32 });
  expect(benchOwnRows('--write').stdout).toContain('MISSED: at most 1× peer');
  expect(JSON.parse(read('performance.json')).map(({ id }) => id)).toEqual(['other', 'shown']);
  expect(read('performance.md')).toContain('| 31 ns | 1.55× |');
  expect(read('performance.md') + read('performance.svg')).not.toContain('32 ns');
  expect(FILES.map(read).join()).not.toMatch(/at most|missed|targets/i);
});

it('prints and draws stored figures without measuring', () => {
  addPage('first');
  addRow('first');
  addRow('second', { cost: 32 });
  benchOwnRows('--write');
  addPage('second');
  addRow('second', { lost: 1, fields: `needs: 'no-such-server', targets: [{ peer: 'peer', atMost: 2 }],` });
  const { status, stdout } = bench('--scenarios', at('rows'), '--docs', folder, '--stored', '--write');
  expect(stdout).toContain('met: at most 2× peer; measured 1.6×');
  expect(read('performance.md')).toContain('32 ns');
  expect(read('performance.svg')).toContain('32 ns');
  expect(status).toBe(0);
});

it.each([
  ['names a row that has no figures', ['table: first', 'table: frist'], 'names the row "frist"'],
  ['leaves a table open', ['<!-- table:', '<!-- table: first -->Text<!-- table:'], 'with no <!-- /table -->'],
])('writes nothing if the page %s', (_, [right, wrong], error) => {
  addPage('first');
  addRow('first');
  const page = read('performance.md').replace(right, wrong);
  writeFileSync(at('performance.md'), page);
  const { status, stderr } = benchOwnRows('--write');
  expect(stderr).toContain(error);
  expect(status).toBe(1);
  expect(read('performance.md')).toBe(page);
  expect(existsSync(at('performance.json'))).toBe(false);
});

it("the manual's tables and chart show the stored figures", () => {
  for (const name of FILES) cpSync(join('docs/reference', name), at(name));
  const before = FILES.map(read);
  expect(bench('--docs', folder, '--stored', '--write').status).toBe(0);
  expect(FILES.map(read)).toEqual(before);
});
