// The indexes of patterns must find what trying each pattern with `matches` finds.
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matches } from '../../../lib/core/message/pattern.js';
import { aName, aPattern, anOddName } from '../../names.js';

it('a message reaches the patterns that its type fits, as patterns and names come and go', () => {
  const step = fc.oneof(
    fc.record({ subscribe: fc.oneof(aPattern, aPattern, aName) }),
    fc.record({ remove: fc.nat(5) }),
    fc.record({ send: fc.array(fc.oneof(aName, aName, anOddName), { minLength: 2, maxLength: 6 }) }),
  );
  const property = fc.property(fc.array(step, { minLength: 15, maxLength: 40 }), (steps) => {
    const channel = new BroadcastCenter().defaultChannel;
    const [handlers, got, expected] = [[], [], []];
    for (const { subscribe: pattern, remove, send = [] } of steps) {
      if (pattern)
        handlers.push([pattern, channel.on(pattern, ({ type }) => void got.push(`${type} fits ${pattern}`))]);
      if (remove < handlers.length) handlers.splice(remove, 1)[0][1].unsubscribe();
      for (const type of send) {
        channel.broadcast({ type });
        for (const [each] of handlers) if (matches(each, type)) expected.push(`${type} fits ${each}`);
      }
    }
    expect(got).toEqual(expected);
  });
  fc.assert(property, { seed: 5, numRuns: 150 });
});

it('a name that gets a handler of its own shares it with no name that fits the same patterns', () => {
  const channel = new BroadcastCenter().defaultChannel;
  const counts = () => ['a.first', 'a.second', 'a.third'].map((type) => channel.broadcast({ type }).delivered);
  channel.on('a.*', () => {});
  expect(counts()).toEqual([1, 1, 1]);
  const own = channel.on('a.first', () => {});
  expect(counts()).toEqual([2, 1, 1]);
  channel.on('a.third', () => {});
  own.unsubscribe();
  expect(counts()).toEqual([1, 1, 2]);
});

it('a pattern stays when a longer or a shorter one that begins like it leaves', () => {
  const channel = new BroadcastCenter().defaultChannel;
  const subscriptions = ['a.*', 'a.*.c', 'a.*.c.d'].map((pattern) => channel.on(pattern, () => {}));
  subscriptions[0].unsubscribe();
  subscriptions[2].unsubscribe();
  expect(['a.b', 'a.b.c', 'a.b.c.d'].map((type) => channel.broadcast({ type }).delivered)).toEqual([0, 1, 0]);
});
