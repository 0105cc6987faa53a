// The index of sticky messages must find what going through a list of them finds.
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matches } from '../../../lib/core/message/pattern.js';
import { AutoSaved, Closed, Saved } from '../../messages.js';
import { aName, anOddName, aPattern } from '../../names.js';

const seldom = (arbitrary) => fc.oneof(fc.constant(undefined), fc.constant(undefined), arbitrary);
const aClass = fc.constantFrom(Object, Saved, AutoSaved, Closed);
const id = fc.constantFrom('p', 'q', 0);
const ids = seldom(fc.array(id, { maxLength: 2 }));
const types = fc.array(fc.oneof(aClass, aName, aPattern), { minLength: 1, maxLength: 2 });

const send = fc.record({
  verb: fc.constant('send'),
  Class: aClass,
  type: fc.oneof(fc.constant(undefined), aName, aName, anOddName),
  to: ids,
  except: ids,
});
const lookUp = fc.record({ verb: fc.constantFrom('get', 'take', 'clear', 'replay', 'replay'), types, id: seldom(id) });

const hasType = (message, type) =>
  typeof type === 'string' ? message.type !== undefined && matches(type, message.type) : message instanceof type;

function onList() {
  let kept = [];
  const ofTypes = (types) => kept.filter(({ message }) => types.some((type) => hasType(message, type)));
  const seenBy = (types, id) =>
    ofTypes(types).filter(({ to, except }) => (!to || to.includes(id)) && !except?.includes(id));
  const drop = (entries) => void (kept = kept.filter((entry) => !entries.includes(entry)));
  return {
    size: () => kept.length,
    send({ Class, type, to, except }, message) {
      const key = JSON.stringify([Class.name, type, to && [...new Set(to)].sort()]);
      kept = [...kept.filter((entry) => entry.key !== key), { key, message, to, except }];
    },
    get: ({ types }) => seenBy(types, undefined).at(-1)?.message.n,
    take({ types }) {
      const latest = seenBy(types, undefined).at(-1);
      drop([latest]);
      return latest?.message.n;
    },
    clear: ({ types }) => drop(ofTypes(types)),
    replay: ({ types, id }) => seenBy(types, id).map(({ message }) => message.n),
  };
}

function onBus() {
  const channel = new BroadcastCenter().defaultChannel;
  return {
    size: () => channel.inspect().retained,
    send: ({ to, except }, message) => void channel.broadcast(message, { sticky: true, to, except }),
    get: ({ types }) => channel.getSticky(types)?.n,
    take: ({ types }) => channel.takeSticky(types)?.n,
    clear: ({ types }) => channel.clearSticky(types),
    replay({ types, id }) {
      const got = [];
      channel.on(types, ({ n }) => void got.push(n), { sticky: true, id }).unsubscribe();
      return got;
    },
  };
}

function play(store, steps) {
  return steps.map((step, n) => {
    const message = step.Class && Object.assign(new step.Class(), { type: step.type, n });
    return [store[step.verb](step, message), store.size()];
  });
}

it('lookups by class, name and pattern find what a search of all sticky messages finds', () => {
  const steps = fc.array(fc.oneof(send, lookUp), { minLength: 20, maxLength: 60 });
  const property = fc.property(steps, (steps) => void expect(play(onBus(), steps)).toEqual(play(onList(), steps)));
  fc.assert(property, { seed: 13, numRuns: 150 });
});

it('a name is found by a pattern for as long as one class still has it', () => {
  const channel = new BroadcastCenter().defaultChannel;
  const [saved, closed] = [new Saved(), new Closed()].map((message) => Object.assign(message, { type: 'a.b' }));
  for (const message of [saved, closed]) channel.broadcast(message, { sticky: true });
  expect(channel.takeSticky('a.*')).toBe(closed);
  expect(channel.takeSticky('a.*')).toBe(saved);
  expect(channel.getSticky('a.*')).toBeUndefined();
});
