import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ESLint } from 'eslint';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { root, sourceFiles } from '../programs.js';

const files = sourceFiles();

/** Type imports count too. */
function importsOf(file) {
  const { importedFiles } = ts.preProcessFile(readFileSync(join(root, file), 'utf8'));
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, '.ts')));
}

/** The groups of files in which each leads to all the others. */
function circlesIn(graph) {
  const reachableFrom = (file) => {
    const found = new Set(graph.get(file));
    for (const next of found) for (const other of graph.get(next)) found.add(other);
    return found;
  };
  const reach = new Map([...graph.keys()].map((file) => [file, reachableFrom(file)]));
  const groups = [...reach].map(([file, others]) => [...others].filter((other) => reach.get(other).has(file)).sort());
  return groups.filter((group, index) => group[0] === [...reach.keys()][index]);
}

it('no circle of imports crosses a folder, or has more than four files', () => {
  const circles = circlesIn(new Map(files.map((file) => [file, importsOf(file)])));
  expect(circles.filter((circle) => circle.length > 4 || new Set(circle.map(dirname)).size > 1)).toEqual([]);
});

it('the search would find a circle', () => {
  expect(circlesIn(new Map(Object.entries({ a: ['b'], b: ['c', 'd'], c: ['a'], d: [] })))).toEqual([['a', 'b', 'c']]);
});

const eslint = new ESLint({ cwd: root });

it.each([
  ['lib/center.ts', "export { latest } from './extras/latest.js';"],
  ['lib/center.ts', "export * from './index.js';"],
  ['lib/core/pool/task.ts', "export type { RoutingKey } from '../message/routing-key.js';"],
  ['lib/core/subscribers/binding.ts', "export type Job = import('../delivery/job.js').Job;"],
  ['lib/core/subscribers/binding.ts', "export { Task } from '../pool/task.js';"],
  ['channels/access.ts', "import './ports/grants.js';"],
  ['lib/extras/latest.ts', "export const load = import('../bridge/index.js');"],
])('the linter refuses in %s: %s', async (file, code) => {
  const [{ messages }] = await eslint.lintText(code, { filePath: join(root, file) });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(['project/layer-order']);
});
