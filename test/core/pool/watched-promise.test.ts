import { expect, it, vi } from 'vitest';
import { standInFor, thenWithoutAwaiting, watchAwaiting } from '../../../lib/core/pool/watched-promise.js';
import { nextTurn } from '../../support.js';

const uses = {
  await: [true, async (promise) => void (await promise)],
  'a return': [true, async (promise) => promise],
  'Promise.all': [true, (promise) => Promise.all([promise])],
  then: [true, (promise) => promise.then(String)],
  'await after catch and finally': [true, async (promise) => void (await promise.catch(String).finally(String))],
  'await of a stand-in': [true, async (promise) => void (await standInFor(promise, Promise.resolve()))],
  'await after passing it on': [true, async (promise) => void (await thenWithoutAwaiting(promise, String))],
  nothing: [false, () => {}],
  catch: [false, (promise) => promise.catch(String)],
  finally: [false, (promise) => promise.finally(String)],
  'passing it on': [false, (promise) => thenWithoutAwaiting(promise, String)],
} as const;

it.each(Object.keys(uses))('tells whether %s waits', async (name) => {
  const [waits, use] = uses[name];
  const onAwaited = vi.fn();
  use(watchAwaiting(Promise.resolve(1), onAwaited));
  await nextTurn();
  expect(onAwaited.mock.calls.length > 0).toBe(waits);
});

it('settles like its source', async () => {
  expect(await watchAwaiting(Promise.resolve(1), String).finally(String)).toBe(1);
  await expect(watchAwaiting(Promise.reject('no'), String)).rejects.toBe('no');
});
