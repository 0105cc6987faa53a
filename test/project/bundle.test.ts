import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { root } from '../programs.js';

/** Bytes, minified and gzipped, with the dependencies. docs/reference/performance.md has the figure. */
const BUDGET = 40_000;

/** A bundle for browsers, so a static `node:` import fails it. */
async function bundle(names: string, minify = false) {
  const stdin = { contents: `export { ${names} } from 'broadcast-center'`, resolveDir: root };
  const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', minify, write: false, logLevel: 'silent' });
  return outputFiles[0].text;
}

it('the center and the decorator keep to their budget', async () => {
  expect(gzipSync(await bundle('BroadcastCenter, OnMessage', true), { level: 9 }).length).toBeLessThanOrEqual(BUDGET);
});

it('the main entry has no eval, and nothing of the bridge', async () => {
  const all = await bundle(Object.keys(await import('broadcast-center')).join());
  expect(all).not.toMatch(/\beval\(|new Function\(|devalue/);
});

const extras =
  'handlersOf latest toMermaid messages request collect savePoint schedule StateMachine publisherOf subscriberOf waitFor';

it.each(extras.split(' '))('%s is only in the bundles that import it', async (name) => {
  const declaration = new RegExp(`^(function ${name}\\(|var ${name} = class)`, 'm');
  expect(await bundle('BroadcastCenter, OnMessage')).not.toMatch(declaration);
  expect(await bundle(name)).toMatch(declaration);
});
