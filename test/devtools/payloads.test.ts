import { runInNewContext } from 'node:vm';
import { expect, it, vi } from 'vitest';
import { computed, effect, reactive, readonly, ref, toRef } from 'vue';
import { Saved } from '../messages.js';
import { times } from '../support.js';
import { fail, inspected } from './support.js';

function shown(value) {
  const { shop, panel } = inspected();
  shop.on(Object, () => {});
  expect(shop.broadcast([value]).delivered).toBe(1);
  return panel.payload().replace(/\s+/g, ' ').slice(2, -2);
}

const cyclic = { list: [] };
cyclic.list.push(cyclic);
const ownCause = new Error('loop');
ownCause.cause = ownCause;
const shared = { n: 1 };
const { proxy: revoked, revoke } = Proxy.revocable({}, {});
revoke();
const endless = () => new Proxy({}, { getPrototypeOf: endless });

it.each(
  [
    ['primitives', [null, undefined, -0, 1n, Symbol('s'), 'a\nb'], '[ null, undefined, -0, 1n, Symbol(s), "a\\nb" ]'],
    ['an instance', new Saved(), 'Saved { path: "a.ts" }'],
    ['odd keys', Object.assign(Object.create(null), { 'a b': 1 }), '{ "a b": 1 }'],
    ['a map and a set', new Map([[1, new Set(['a'])]]), 'Map(1) { 1 => Set(1) { "a" } }'],
    ['a map of another realm', runInNewContext('new Map([[1, 2]])'), 'Map(1) { 1 => 2 }'],
    ['a class that is only named Map', runInNewContext('new (class Map {})()'), 'Map {}'],
    ['dates', [new Date(0), new Date(NaN)], '[ Date(1970-01-01T00:00:00.000Z), Date(invalid) ]'],
    ['a pattern and a URL', [/a+/gi, new URL('file:///a')], '[ /a+/gi, URL(file:///a) ]'],
    ['binary data', [new Uint16Array(4), new ArrayBuffer(2)], '[ Uint16Array(8 bytes), ArrayBuffer(2 bytes) ]'],
    ['an error', Object.assign(new TypeError('bad'), { code: 7 }), 'TypeError: bad { code: 7 }'],
    ['a cause', new Error('a', { cause: new Error('b') }), 'Error: a { cause: Error: b }'],
    ['an error of another realm', runInNewContext('new Error("a", { cause: 1 })'), 'Error: a { cause: 1 }'],
    ['an error that is its own cause', ownCause, 'Error: loop { cause: [circular] }'],
    ['a proxy that answers every name', new Proxy({ n: 1 }, { get: () => ({}) }), '{ n: 1 }'],
    ['a proxy that knows no other name', new Proxy({ n: 1 }, { get: fail }), '{ n: 1 }'],
    ['a function', fail, '[function fail]'],
    ['a cycle', cyclic, '{ list: [ [circular] ] }'],
    ['an object that occurs twice', [shared, shared], '[ { n: 1 }, { n: 1 } ]'],
    ['what is deep', [[[[[[1]]]]]], '[ [ [ [ […] ] ] ] ]'],
    ['a revoked proxy', { revoked }, '{ revoked: [unreadable] }'],
    ['a proxy that throws', { bad: new Proxy({}, { ownKeys: fail }) }, '{ bad: [unreadable] }'],
    ['a prototype chain with no end', { odd: endless() }, expect.stringMatching(/^{ odd: /)],
    ['a huge string', 'x'.repeat(2 ** 28), '"(268435456 characters)"'],
    ['a long string', 'x'.repeat(10_000), `"${'x'.repeat(500)}…"`],
    ['a huge bigint', 1n << 10_000_000n, '[large bigint]'],
  ].map(([name, value, text]) => ({ name, get: () => value, text })),
)('shows $name', ({ get, text }) => expect(shown(get())).toEqual(text));

it('calls no getter, toJSON or toString, in a payload or in what a handler throws', () => {
  const called = vi.fn();
  class Sly {
    static get name() {
      return called();
    }
    get [Symbol.toStringTag]() {
      return called();
    }
  }
  const sly = Object.defineProperties(Object.assign(new Sly(), { toJSON: called, toString: called }), {
    name: { get: called, enumerable: true },
    message: { get: called },
  });
  expect(shown(sly)).toMatch(/name: \[getter\]/);
  const { shop, panel } = inspected();
  shop.on(String, () => {
    throw sly;
  });
  expect(shop.broadcast('text').errors[0] === sly).toBe(true);
  expect(panel.details()).toContain('name: [getter]');
  expect(called).not.toHaveBeenCalled();
});

it('calls no getter of an error, and none that has a name which Vue uses', () => {
  const getter = { get: vi.fn(), enumerable: true };
  const error = Object.defineProperties(new Error('a'), { status: getter, cause: getter, __v_raw: getter });
  expect(shown(error)).toBe('Error: a { status: [getter], __v_raw: [getter], cause: [getter] }');
  expect(getter.get).not.toHaveBeenCalled();
});

it('follows a chain of causes past the limit of levels, up to the limit of length', () => {
  const chain = (length) => times(length, (n) => n).reduce((cause, n) => new Error(`e${n}`, { cause }), 'root');
  expect(shown(chain(12))).toContain('cause: "root"');
  expect(shown(chain(5000)).length).toBeLessThan(3000);
});

it("shows Vue's values, and subscribes no effect to them", () => {
  const { shop, panel } = inspected();
  const [cart, tags, count] = [reactive({ items: [1] }), reactive(new Set(['a'])), ref({ n: 1 })];
  const compute = vi.fn();
  const message = { view: readonly(cart), tags, count, items: toRef(cart, 'items'), total: computed(compute) };
  shop.on(Object, () => {
    throw Object.assign(new Error('a'), { cart });
  });
  effect(() => shop.broadcast(message));
  effect(() => shop.broadcast(cart));
  Object.assign(cart, { coupon: 'x' }).items.push(2);
  tags.add('b');
  Object.assign(count.value, { more: 2 });
  count.value = { n: 3 };
  expect(panel.counts().sent).toBe(2);
  expect(panel.payload(1).replace(/\s+/g, ' ')).toBe(
    '{ view: { items: [ 1 ] }, tags: Set(1) { "a" }, count: Ref({ n: 1 }), items: Ref([ 1 ]), total: Ref([getter]) }',
  );
  expect(compute).not.toHaveBeenCalled();
});

it('reads only the start of what is large', () => {
  let reads = 0;
  const counted = (target) =>
    new Proxy(target, { getOwnPropertyDescriptor: (...args) => (reads++, Reflect.getOwnPropertyDescriptor(...args)) });
  let tree = 'leaf';
  for (let depth = 0; depth < 8; depth++) tree = counted(Array(100).fill(tree));
  expect(shown(tree).length).toBeLessThan(3000);
  expect(shown(counted(Array(2 ** 32 - 1)))).toContain('… 4294967265 more');
  expect(reads).toBeLessThan(1000);
});

it('lists the keys of a very wide object only once', () => {
  const ownKeys = vi.fn(Reflect.ownKeys);
  const wide = new Proxy(Object.fromEntries(times(5000, (n) => [`k${n}`, n])), { ownKeys });
  expect(shown(wide)).toContain('k29: 29, … 4970 more');
  expect(shown(wide)).toContain('k29: 29, … more');
  expect(ownKeys).toHaveBeenCalledOnce();
});

it('survives a proxy that broadcasts itself when it is read', () => {
  const { shop, panel } = inspected();
  const proxy = new Proxy({}, { ownKeys: () => (shop.broadcast(proxy), []) });
  shop.broadcast(proxy);
  expect(panel.counts().sent).toBe(2);
});

it('shortens long ids, types and errors', () => {
  const { center, panel } = inspected();
  const long = 'x'.repeat(100_000);
  const channel = center.createPublicChannel(long);
  channel.on(
    long,
    () => {
      throw new Error(long);
    },
    { id: long },
  );
  channel.broadcast({ type: long, [long]: 1 }, { to: [long, `${long}y`] });
  expect(panel.details()).toContain('Failure of xxx');
  expect(panel.text('.panel').length).toBeLessThan(10_000);
});
