import { readFileSync } from 'node:fs';
import { EnvelopeError } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { Closed, Saved } from '../messages.js';
import { nextTurn, settle } from '../support.js';
import { node, tap, types } from './support.js';

const nested = (depth) => [...Array.from({ length: depth }, (_, index) => ({ inner: index + 1 })), 'end'];
const saved = (body) => ({ type: 'saved', body });

class Report {
  summary() {}
}

it.each([
  ['not JSON', '{', /malformed/],
  ['not text', 42, /malformed/],
  ['of no version', '[]', /version undefined/],
  ['of a newer version', { v: 2 }, /version 2\. This release reads 1/],
  ['without an id', { id: null }, /Expected id/],
  ['with bad targets', { ...saved([{}]), to: 'all' }, /Expected to to be/],
  ['too large', { type: 'text', body: ['é'.repeat(500_000)] }, /over 1000000 bytes/],
  ['too deep', saved(nested(65)), /nested over 64/],
  ['far too deep', saved(nested(50_000)), /nested too deep/],
  ['circular', saved([{ self: 0 }]), /contains itself/],
  ['a huge sparse array', saved([{ list: 1 }, [-7, 4e9]]), /over 1000000 places/],
  ['of an unknown type', { type: 'constructor', body: [{}] }, /"constructor", which is not listed/],
  ['of a kind for ports', { kind: 'subscribe' }, /kind "subscribe"/],
  [
    'with an unlisted class inside',
    saved([{ a: 1 }, ['Class', 2], [3, 4], 'Function', {}]),
    /"Function", which is not/,
  ],
  ['without a body', saved(), /malformed/],
  ['with a body of another sort', { type: 'text', body: [1] }, /"text" cannot be made of 1/],
  ['with a __proto__ field', saved(JSON.parse('[{"__proto__":1},{}]')), /__proto__/],
  ['hiding a method', { type: 'report', body: [{ summary: 1 }, 0] }, /"summary", which would hide/],
  ['failing its validator', { type: 'sized', body: [{ size: 1 }, 'big'] }, /"sized" fails its validator at size/],
  ['with an async validator', { type: 'slow', body: [{}] }, /is async/],
])('an envelope that is %s is refused and reported, and the bridge goes on', async (_name, given, text) => {
  const { channel, got, errors } = node();
  const sized = { type: 'sized', schema: z.object({ size: z.number() }) };
  const slow = { type: 'slow', schema: z.object({}).refine(async () => true) };
  const { feed, feedText } = await tap(channel, { types: { ...types, report: Report, sized, slow } });
  (typeof given === 'object' ? feed : feedText)(given);
  feed({ type: 'sized', body: [{ size: 1, stripped: 1 }, 5], unknownField: 1, key: null });
  feed(saved(nested(64)));
  await settle();
  expect(errors).toEqual([expect.any(EnvelopeError)]);
  expect(errors[0].message).toMatch(text);
  expect(got).toEqual([{ type: 'sized', size: 5 }, expect.any(Saved)]);
});

it('a validator holds for its class inside another message too', async () => {
  const { channel, got, errors } = node();
  const schema = z.object({ path: z.string() });
  const { feed } = await tap(channel, { types: { closed: Closed, saved: { type: Saved, schema } } });
  for (const path of [7, 'a.ts'])
    feed({ type: 'closed', body: [{ inner: 1 }, ['Class', 2], [3, 4], 'saved', { path: 5 }, path] });
  await nextTurn();
  expect([errors.length, got.map(({ inner }) => inner)]).toStrictEqual([1, [new Saved('a.ts')]]);
});

it('arbitrary input causes no crash, changes no prototype, and builds no class that is not listed', async () => {
  const words = fc.constantFrom(
    ...[
      'Class',
      'Error',
      'Map',
      'Set',
      'Date',
      'RegExp',
      'Object',
      'null',
      'BigInt',
      'URL',
      'Uint8Array',
      'ArrayBuffer',
    ],
    ...['__proto__', 'constructor', 'prototype', 'toString', 'then', 'type', 'path', 'saved', 'closed', 'ping', 'text'],
  );
  const index = fc.integer({ min: -7, max: 3 });
  const fields = fc.array(fc.tuple(words, index), { maxLength: 3 }).map(Object.fromEntries);
  const part = fc.oneof(
    words,
    fields,
    fc.array(index, { maxLength: 3 }),
    fc.tuple(words, index),
    fc.tuple(words, words, index),
    fc.jsonValue(),
  );
  // The root refers to every item, since a body with a stray one is refused unread.
  const body = fc
    .tuple(fields, fc.array(part, { maxLength: 3 }))
    .map(([root, rest]) => [{ ...root, all: rest.length + 1 }, ...rest, rest.map((_, at) => at + 1)]);
  const names = fc.constantFrom(
    'v',
    'id',
    'kind',
    'via',
    'flow',
    'ask',
    're',
    'error',
    'receipt',
    'to',
    'sticky',
    '__proto__',
  );
  const header = fc.array(fc.tuple(names, fc.oneof(words, fc.jsonValue())), { maxLength: 2 }).map(Object.fromEntries);
  const input = fc.oneof(
    fc.string(),
    fc.json(),
    { weight: 6, arbitrary: fc.record({ type: fc.constantFrom('saved', 'closed', 'ping'), body }) },
    { weight: 2, arbitrary: fc.tuple(header, words, body).map(([rest, type, body]) => ({ type, body, ...rest })) },
  );

  const allowed = [
    Object,
    Array,
    Saved,
    Closed,
    Error,
    Map,
    Set,
    Date,
    RegExp,
    URL,
    Uint8Array,
    ArrayBuffer,
    String,
    Number,
    Boolean,
    BigInt,
  ];
  const prototypes = [...allowed, Function].map(({ prototype }) => prototype);
  const snapshot = () => prototypes.map((prototype) => [Object.getPrototypeOf(prototype), Reflect.ownKeys(prototype)]);
  const strangers = (value) => {
    if (Object(value) !== value) return [];
    const prototype = Object.getPrototypeOf(value);
    const own = prototype === null || allowed.some((type) => type.prototype === prototype) ? [] : [value];
    return [
      ...own,
      ...(value instanceof Map || value instanceof Set ? [...value] : Object.values(value)).flatMap(strangers),
    ];
  };

  const before = snapshot();
  const { center, channel, got, errors } = node();
  const { feed, feedText } = await tap(channel);
  for (const each of fc.sample(input, { seed: 4, numRuns: 6000 })) (typeof each === 'string' ? feedText : feed)(each);
  await center.whenIdle();
  await nextTurn();
  expect(errors.filter((error) => !(error instanceof EnvelopeError))).toEqual([]);
  expect(got.flatMap(strangers)).toEqual([]);
  expect(
    snapshot()
      .flat(2)
      .filter((part, at) => part !== before.flat(2)[at]),
  ).toEqual([]);
  expect(Math.min(got.length, errors.length)).toBeGreaterThan(500);
});

it('what is sent is what arrives', async () => {
  const [a, b] = [node(), node()];
  const [{ sent }, { feedText }] = [await tap(a.channel), await tap(b.channel)];
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withUnicodeString: true,
    key: fc.stringMatching(/^k.*/),
  });
  for (const value of fc.sample(anything, { seed: 5, numRuns: 500 })) a.channel.broadcast(new Saved(value));
  sent.forEach((text) => feedText(text));
  await b.center.whenIdle();
  expect(b.got).toStrictEqual(a.got);
});

it('reads the stored envelopes of version 1', async () => {
  const { center, channel } = node();
  const calls = [];
  channel.on(Object, (message, { messageId, flow }) => calls.push([messageId, message, flow.id === 'f-1' && flow]), {
    id: 'left',
  });
  const { feedText } = await tap(channel);
  readFileSync(new URL('../fixtures/v1/envelopes.jsonl', import.meta.url), 'utf8')
    .trim()
    .split('\n')
    .forEach((line) => feedText(line));
  await center.whenIdle();
  const rich = {
    type: 'ping',
    at: new Date(0),
    tags: new Map([['n', 1n]]),
    inner: new Saved('b.ts'),
    error: new Error('bad'),
    none: undefined,
  };
  expect(calls).toStrictEqual([
    ['a.0', new Saved('a.ts'), false],
    ['a.1', 'hello', { id: 'f-1', parent: 'f-0', data: { user: 7 } }],
    ['a.2', rich, false],
  ]);
  expect(channel.getSticky(Saved)).toEqual(new Saved('a.ts'));
});
