import { BroadcastCenter, LimitError } from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';

it.each([
  ['immediate', 'a1 b1 a2 b2 c2 c1', 'done'],
  ['queue', 'a1 b1 c1 a2 b2 c2', 'deferred'],
])('with nested: %s, three handlers get both messages as %s', async (nested, order, status) => {
  for (const verb of ['broadcast', 'broadcastAsync']) {
    const center = new BroadcastCenter({ nested });
    const got = [];
    let inner;
    for (const name of 'abc') {
      center.on(Number, (message, context) => {
        got.push(name + message);
        if (name === 'b' && message === 1) inner = context.broadcast(2);
      });
    }
    expect((await center[verb](1)).delivered).toBe(3);
    expect([got.join(' '), inner.status]).toEqual([order, status]);
  }
});

it('fixes the recipients of a deferred message at the call, on another channel too', () => {
  const center = new BroadcastCenter({ nested: 'queue' });
  const other = center.createPublicChannel('other');
  const got = [];
  other.on(String, () => got.push('stays'));
  const leaves = other.on(String, () => got.push('leaves'));
  center.on(String, () => {
    other.broadcast('x');
    leaves.unsubscribe();
    other.on(String, () => got.push('joins'));
    got.push('outer');
  });
  center.broadcast('x');
  expect(got).toEqual(['outer', 'stays']);
});

describe.each(['immediate', 'queue'])('with nested: %s', (nested) => {
  const again = (message, context) => void context.broadcast(message);
  const cascades = {
    'a circle': [again],
    'a handler that branches': [(...args) => [again(...args), again(...args)]],
    'two handlers that branch': [again, again],
  };

  function runAway(handlers) {
    const onError = vi.fn();
    const center = new BroadcastCenter({ nested, onError });
    for (const handler of handlers) center.on(String, handler);
    return { center, onError, receipt: center.broadcast('x') };
  }

  it.each(Object.keys(cascades))('%s ends with a LimitError, and a deep, finite cascade then runs whole', (name) => {
    const { center, onError } = runAway(cascades[name]);
    expect(onError.mock.calls[0][0]).toBeInstanceOf(LimitError);
    let calls = 0;
    center.on(Number, (left) => ++calls && left > 0 && center.broadcast(left - 1));
    expect(center.broadcast(50).failed).toBe(0);
    expect(calls).toBe(51);
  });

  for (const [name, handlers] of Object.entries(cascades)) {
    it(`${name} shows in the outermost receipt`, () => {
      // Nested at once, each handler of the outermost message starts a cascade of its own.
      const cascadeCount = nested === 'queue' ? 1 : handlers.length;
      expect(runAway(handlers).receipt.errors).toEqual(Array(cascadeCount).fill(expect.any(LimitError)));
    });
  }

  it('a cascade ends though its handler swallows errors and tries again', () => {
    const caught = new Set();
    runAway([
      (message, context) => {
        for (let branch = 0; branch < 2; branch++) {
          try {
            context.broadcast(message);
          } catch (error) {
            caught.add(error.constructor);
          }
        }
      },
    ]);
    expect([...caught]).toEqual([LimitError]);
  });

  it('a wide cascade is no runaway', () => {
    const center = new BroadcastCenter({ nested });
    let calls = 0;
    center.on(Number, () => calls++);
    center.on(String, () => {
      for (let count = 0; count < 10_000; count++) center.broadcast(count);
    });
    expect([center.broadcast('x').failed, calls]).toEqual([0, 10_000]);
  });
});
