// `using` in a runtime that has no `Symbol.dispose`, such as Hermes, or Jest 29's sandbox on Node 20.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { bundle, createRealm } from './realm.js';

const source = readFileSync(new URL('../fixtures/disposables.ts', import.meta.url), 'utf8');
const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
const scripts = {
  esbuild: await bundle(transformSync(source, { loader: 'ts', target: 'es2022' }).code),
  tsc: await bundle(ts.transpileModule(source, { compilerOptions }).outputText),
};

/** Node 24 has the two symbols in every realm, and they cannot be deleted. So `Symbol` is replaced by a copy. */
const REMOVE_SYMBOLS = `{
  const Native = Symbol;
  const { dispose, asyncDispose, ...rest } = Object.getOwnPropertyDescriptors(Native);
  globalThis.Symbol = Object.defineProperties((description) => Native(description), rest);
}`;

const polyfill = (make) => `
  Symbol.dispose ??= ${make}('Symbol.dispose');
  Symbol.asyncDispose ??= ${make}('Symbol.asyncDispose');`;

const KINDS = 'on addSubscriber match port use observe savePoint schedule messages bridge servePort'.split(' ');
const openOnlyInside = Object.fromEntries(KINDS.map((kind) => [kind, [true, false]]));

function realmWith(...steps: string[]) {
  const run = createRealm({ MessageChannel, TextEncoder, TextDecoder, AbortController, AbortSignal, crypto, console });
  for (const step of [REMOVE_SYMBOLS, ...steps]) run(step);
  return run;
}

it("esbuild's `using` needs no polyfill", async () => {
  const run = realmWith(scripts.esbuild);
  expect(run('[Symbol.dispose, Symbol.asyncDispose]')).toEqual([undefined, undefined]);
  expect(await run('bundle.useEach()')).toEqual(openOnlyInside);
});

describe.for(['esbuild', 'tsc'])("%s's `using`", (compiler) => {
  describe.for(['Symbol.for', 'Symbol'])('with a polyfill made by %s()', (make) => {
    it('that runs before the package loads', async () => {
      expect(await realmWith(polyfill(make), scripts[compiler])('bundle.useEach()')).toEqual(openOnlyInside);
    });

    it('that runs after the package has loaded', async () => {
      expect(await realmWith(scripts[compiler], polyfill(make))('bundle.useEach()')).toEqual(openOnlyInside);
    });
  });
});

it('a polyfill may run after the package has made its first objects', async () => {
  const run = realmWith(scripts.esbuild);
  await run('bundle.useEach()');
  run(polyfill('Symbol'));
  expect(await run('bundle.useEach()')).toEqual(openOnlyInside);
});
