import { EnvelopeError, request } from 'broadcast-center';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { Closed, Saved } from '../messages.js';
import { settle } from '../support.js';
import { join, node, tap, types } from './support.js';

const envelope = (fields) => JSON.stringify({ v: 1, id: 'a', origin: 'python', type: 'saved', ...fields });

/** What a channel gets, and what its `onError` hears, when its transport delivers `data`. */
async function receive(data) {
  const { channel, got, errors } = node();
  const sized = { type: 'sized', schema: z.object({ size: z.number() }) };
  (await tap(channel, { types: { ...types, number: Number, sized } })).feedText(data);
  await settle();
  return { got, errors };
}

async function expectRefusal(data, text) {
  const { got, errors } = await receive(data);
  expect([got, errors]).toEqual([[], [expect.any(EnvelopeError)]]);
  expect(errors[0].message).toMatch(text);
}

describe('a body in plain JSON', () => {
  it.each([
    [{ body: { path: { price: 0.5, list: [-1, null] } } }, new Saved({ price: 0.5, list: [-1, null] })],
    [{ type: 'ping', body: {} }, { type: 'ping' }],
    [{ type: 'text', body: 'hello' }, 'hello'],
    [{ type: 'number', body: -3, bodyFormat: 'json' }, -3],
  ])('is read: %j', async (fields, message) => {
    expect(await receive(envelope(fields))).toStrictEqual({ got: [message], errors: [] });
  });

  it.each([
    [envelope({ type: 'number', body: 5 }), /"bodyFormat":"json"/],
    [envelope({ type: 'sized', body: { size: 'big' } }), /fails its validator at size/],
    [envelope({ body: JSON.parse('{"inner":{"__proto__":{"admin":true}}}') }), /__proto__/],
    [envelope({ body: JSON.parse(`${'{"a":'.repeat(65)}1${'}'.repeat(65)}`) }), /nested over 64/],
    [envelope({ body: { n: 1 } }).replace('"n":1', '"n":1e999'), /too large for JavaScript/],
  ])('is checked like any other: %#', expectRefusal);
});

describe("format: 'json'", () => {
  it('writes what any JSON reader takes, and the same value arrives', async () => {
    const [a, b] = [node(), node()];
    const [{ sent }, { feedText }] = [await tap(a.channel, { format: 'json' }), await tap(b.channel)];
    const texts = fc.sample(fc.json(), { seed: 7, numRuns: 300 }).filter((text) => !text.includes('__proto__'));
    for (const text of texts) a.channel.broadcast(new Saved(JSON.parse(text)));
    sent.forEach((text) => feedText(text));
    await b.center.whenIdle();
    expect(sent.map((text) => JSON.stringify(JSON.parse(text).body.path))).toEqual(texts);
    expect(b.got).toEqual(a.got);
  });

  it('holds for replies and flow data', async () => {
    const [a, b] = [node(), node()];
    await join(a.channel, b.channel, { format: 'json' });
    b.channel.on(Closed, (_, { reply, flow }) => reply(flow.data));
    for (const data of [-1, [1, 2], null, undefined, { user: 7 }])
      expect(await request(a.channel, new Closed(), { flow: { data } })).toStrictEqual(data);
  });

  const changed = [undefined, NaN, -Infinity, -0, 1n, new Date(), new Map(), Buffer.of(1), new Closed(), new Error()];
  it.each([...changed, () => {}, Array(2), Object.assign([], { a: 1 }), { [Symbol()]: 1 }].map((value) => [value]))(
    'refuses %o, and says where it is',
    async (value) => {
      const { channel } = node();
      const { sent } = await tap(channel, { format: 'json' });
      const { errors } = channel.broadcast(new Saved([value]));
      expect([errors, sent]).toEqual([[expect.any(EnvelopeError)], []]);
      expect(errors[0].message).toMatch(/at \.path\[0\].*: Plain JSON would change/);
    },
  );

  it('refuses a circle, and a format that does not exist', async () => {
    const { channel } = node();
    await tap(channel, { format: 'json' });
    const circle = [];
    circle.push(circle);
    expect(channel.broadcast(new Saved(circle)).errors[0].message).toMatch(/contains itself/);
    await expect(tap(channel, { format: 'xml' })).rejects.toThrow(/options\.format/);
  });
});

describe('a body that devalue would never write is refused with its cause', () => {
  it.each([
    [[{ price: 0.5 }], /0\.5 where the index of an item belongs/],
    [[{ price: 20 }], /20 where the index/],
    [[{ price: -2 }], /-2 where the index/],
    [[{ inner: { a: 1 } }, 1], /an instance of Object where the index/],
    [[{}, 'stray'], /Nothing refers to item 1, "stray"/],
    [[{}, [2], [1]], /Nothing refers to item 1/],
    [[], /not a list of items/],
  ])('%j', (body, text) => expectRefusal(envelope({ body }), text));

  it.each(['31/12/2024', '01/02/2024', '2024-02-30', '2024-13-01', '2024-01-01T10:00:00', '2024-01-01T25:00Z', 5])(
    'the date %j',
    (date) => expectRefusal(envelope({ body: [{ path: 1 }, ['Date', date]] }), /Item 1 has the date .* ISO 8601/),
  );

  it.each([
    [['Map', 1]],
    [['BigInt', '0x10']],
    [['BigInt', '']],
    [['ArrayBuffer', 'not base64']],
    [['RegExp', 5]],
    [['URL']],
    [['Uint8Array', 1, 0.5, 1]],
    [[-7, 3, 1]],
    [['red', 'green']],
  ])('the item %j', (item) =>
    expectRefusal(envelope({ body: [{ path: 1 }, item] }), /Item 1 (is not|has the unknown tag)/),
  );

  it.each(['2024-02-29', '2024-01-01 10:00:00+0100', '2024-01-01T00:30:00.123456+01:00', ''])(
    'but not the date %j',
    async (text) => {
      const { got } = await receive(envelope({ body: [{ path: 1 }, ['Date', text]] }));
      expect(got).toEqual([new Saved(new Date(text))]);
    },
  );
});

describe('an envelope', () => {
  const text = envelope({ body: { path: 'é.ts' } });
  const marked = `\uFEFF${text}`;

  it.each([
    ['with a byte-order mark', marked],
    ['as a Buffer', Buffer.from(text)],
    ['as bytes with a mark', new TextEncoder().encode(marked).buffer],
    ['as a part of a buffer', Buffer.from(`xx${text}`).subarray(2)],
    ['in UTF-16', Buffer.from(marked, 'utf16le')],
    ['in big-endian UTF-16', Buffer.from(marked, 'utf16le').swap16()],
    ['indented', JSON.stringify(JSON.parse(text), null, 2).replaceAll('\n', '\r\n')],
  ])('is read %s', async (_name, data) => {
    expect(await receive(data)).toStrictEqual({ got: [new Saved('é.ts')], errors: [] });
  });

  const names =
    'subscription sender cancelled messageId during count subclasses hasMailbox buffers signal time routedBy';
  it.each(names.split(' '))('is read with a field %s of its own', async (name) => {
    for (const value of [{ own: true }, 'gold', [0.5]]) {
      const { got } = await receive(envelope({ [name]: value, body: [{ path: 1 }, ['ArrayBuffer', 'AQ==']] }));
      expect(got).toEqual([new Saved(Uint8Array.of(1).buffer)]);
    }
  });

  it.each([
    ['in Latin-1', Buffer.from(text, 'latin1'), /not valid UTF-8/],
    ['of too many bytes', Buffer.alloc(1_000_001, ' '), /over 1000000 bytes/],
    [
      'in CloudEvents',
      '{"specversion":"1.0","id":"1","source":"/a","type":"saved","data":{}}',
      /CloudEvents.*"v":1.*envelope\.md/,
    ],
    ['in another format', '{"event":"saved"}', /"v":1.*envelope\.md/],
  ])('is refused %s', (_name, data, expected) => expectRefusal(data, expected));
});
