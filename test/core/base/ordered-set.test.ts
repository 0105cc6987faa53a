import fc from 'fast-check';
import { expect, it } from 'vitest';
import { OrderedSet } from '../../../lib/core/base/collections/ordered-set.js';
import { times } from '../../support.js';

it('does what a Set does, and lists its items by their order', () => {
  const items = times(20, (order) => ({ order }));
  const steps = fc.array(fc.tuple(fc.constantFrom('add', 'delete'), fc.constantFrom(...items)), { size: 'large' });
  const property = fc.property(steps, fc.boolean(), (program, startsFull) => {
    const [set, model] = [new OrderedSet(), new Set()];
    for (const [verb, item] of [...(startsFull ? items.map((each) => ['add', each]) : []), ...program]) {
      expect(set[verb](item)).toBe(model.has(item) === (verb === 'delete'));
      model[verb](item);
      expect(set.toArray()).toEqual(items.filter((each) => model.has(each)));
      expect(set.size).toBe(model.size);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
