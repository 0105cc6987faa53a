// A cached route is mended as handlers come and go. It must always be the one that a fresh search would find.
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matches } from '../../../lib/core/message/pattern.js';
import { AutoSaved, Closed, Saved } from '../../messages.js';

const CLASSES = { Object, Saved, AutoSaved, Closed };
const className = fc.constantFrom(...Object.keys(CLASSES));
const name = fc.constantFrom('a', 'a.b', 'a.c', 'b.b');
const type = fc.oneof(className, name, fc.constantFrom('a.*', '*.b', '**'));

const subscribe = fc.record({
  types: fc.array(type, { minLength: 1, maxLength: 3 }),
  priority: fc.integer({ min: -1, max: 1 }),
  exact: fc.nat(5).map((n) => n === 5),
});
const remove = fc.record({ remove: fc.nat(20) });
const message = fc.record({ className, name: fc.option(name, { nil: undefined }) });
const send = fc.record({ send: fc.nat(2) });

function takes({ types, exact }, sent) {
  return types.some((each) => {
    if (!CLASSES[each]) return sent.type !== undefined && matches(each, sent.type);
    return exact ? sent.constructor === CLASSES[each] : sent instanceof CLASSES[each];
  });
}

/** A program sends few different messages, so that it meets the same routes again. */
function check(messages, steps) {
  const channel = new BroadcastCenter().defaultChannel;
  const [handlers, got, expected] = [[], [], []];
  for (const [index, step] of steps.entries()) {
    if (step.types) {
      const { types, ...options } = step;
      const given = types.map((each) => CLASSES[each] ?? each);
      const subscription = channel.on(given, ({ sentIn }) => void got.push(`${sentIn} to ${index}`), options);
      handlers.push({ ...step, index, subscription });
    } else if ('remove' in step) {
      handlers.splice(step.remove % handlers.length, 1)[0]?.subscription.unsubscribe();
    } else {
      const { className, name } = messages[step.send];
      const sent = Object.assign(new CLASSES[className](), { type: name, sentIn: index });
      const takers = handlers.filter((handler) => takes(handler, sent)).sort((a, b) => b.priority - a.priority);
      expected.push(...takers.map((handler) => `${index} to ${handler.index}`));
      channel.broadcast(sent);
    }
  }
  expect(got).toEqual(expected);
}

it('each message reaches the handlers that a search of all would find, in order', () => {
  const steps = fc.array(fc.oneof(subscribe, subscribe, remove, send, send, send), { minLength: 20, maxLength: 80 });
  fc.assert(fc.property(fc.tuple(message, message, message), steps, check), { seed: 11, numRuns: 250 });
});

it('a route is right after any number of changes between two messages', () => {
  for (let changes = 1; changes <= 12; changes++) {
    const channel = new BroadcastCenter().defaultChannel;
    const got = [];
    const add = (n) => channel.on(String, () => void got.push(n), { priority: n });
    const order = [...Array(changes + 1).keys()].reverse();
    add(0);
    channel.broadcast('x');
    const added = order.slice(0, -1).map(add);
    channel.broadcast('x');
    for (const subscription of added) subscription.unsubscribe();
    channel.broadcast('x');
    expect(got).toEqual([0, ...order, 0]);
  }
});
