// A model of React Native's globals, on V8: no `crypto`, `process` or `FinalizationRegistry`, and its polyfill for signals.
import { AbortController, AbortSignal } from 'abort-controller';
import { expect, it, vi } from 'vitest';
import { bundle, createRealm } from './realm.js';

const run = createRealm({ AbortController, AbortSignal, setImmediate, console });
run('delete globalThis.FinalizationRegistry');
run(await bundle("export * from './test/fixtures/react-native/cases.js'", { conditions: ['react-native'] }));

it('the model lacks what React Native lacks', () => {
  const names = [
    'crypto',
    'process',
    'FinalizationRegistry',
    'AbortSignal.abort',
    'AbortSignal.prototype.throwIfAborted',
  ];
  expect(names.filter((name) => run(`typeof ${name}`) !== 'undefined')).toEqual([]);
  expect(run("'reason' in new AbortController().signal")).toBe(false);
});

it.for(Object.keys(run('bundle.cases')))('%s', async (name, { onTestFinished }) => {
  // The polyfill logs what a listener throws.
  const logged = vi.spyOn(console, 'error');
  onTestFinished(() => logged.mockRestore());
  const [expected, play] = run('bundle.cases')[name];
  expect(await play()).toEqual(expected);
  expect(logged).not.toHaveBeenCalled();
});
