import * as swc from '@swc/core';
import * as bus from 'broadcast-center';
import { transformSync } from 'esbuild';
import { readFileSync } from 'node:fs';
import { compileFunction } from 'node:vm';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';

/** Each turns TypeScript into CommonJS. */
const compilers = {
  tsc: (source, experimentalDecorators) =>
    ts.transpileModule(source, { compilerOptions: { target: 'ES2022', module: 'CommonJS', experimentalDecorators } })
      .outputText,
  esbuild: (source, experimentalDecorators) =>
    transformSync(source, {
      loader: 'ts',
      format: 'cjs',
      target: 'node20',
      tsconfigRaw: { compilerOptions: { experimentalDecorators } },
    }).code,
  swc: (source, legacyDecorator) =>
    swc.transformSync(source, {
      module: { type: 'commonjs' },
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: legacyDecorator ? { legacyDecorator } : { decoratorVersion: '2022-03' },
      },
    }).code,
};

function run(scenario) {
  const center = new bus.BroadcastCenter({ errors: 'throw' });
  const lines = [];
  const result = scenario({
    add: (subscriber) => center.defaultChannel.addSubscriber(subscriber, { weak: false }),
    log: (line) => lines.push(line),
  });
  center.broadcast('x');
  center.broadcast(1);
  return result ?? lines;
}

describe.each(
  Object.keys(compilers).flatMap((name) => [
    [name, 'standard'],
    [name, 'experimental'],
  ]),
)('%s, %s decorators', (compiler, mode) => {
  function load(name) {
    const source = readFileSync(new URL(`fixtures/decorators/${name}.ts`, import.meta.url), 'utf8');
    const module = { exports: {} };
    compileFunction(compilers[compiler](source, mode === 'experimental'), ['module', 'exports', 'require'])(
      module,
      module.exports,
      () => bus,
    );
    return module.exports;
  }
  const scenarios = { ...load('both-modes'), ...(mode === 'standard' && load('standard-mode')) };

  it.each([
    ['methodsAndFields', ['symbol', 'tab method', 'tab field', 'common']],
    ['statics', ['base', 'sub', 'field', 'field']],
    ['stacked', ['string', 'number']],
    ['inherited', ['wider', 'again', 'plain', 'base', 'base', 'wider']],
    ['addedByBaseConstructor', ['sub', 'sub']],
    ['wrapped', ['wrapped inside', 'wrapped outside']],
  ])('%s', (name, expected) => expect(run(scenarios[name])).toEqual(expected));

  it('refuses a getter', () => expect(scenarios.getter).toThrow(bus.InvalidArgumentError));

  // A standard decorator is not told its class, so a field is known only once some instance has initialized it.
  it.runIf(mode !== 'standard')('treats each instance alike that is added before its fields are set', () => {
    const [first, second] = run(scenarios.fieldAddedByBaseConstructor);
    expect(first).toBe(second);
  });

  if (mode !== 'standard') return;

  it('calls #private methods', () => expect(run(scenarios.privateMethods)).toEqual(['base', 'sub', 'base', 'static']));

  it('tells apart #private fields of one name', () => {
    expect(run(scenarios.privateFieldsOfOneName)).toEqual(['base', 'sub']);
  });
});
