import { runInNewContext } from 'node:vm';
import * as bus from 'broadcast-center';
import { bridge, messagePortTransport, transfer } from 'broadcast-center/bridge';
import { stringify } from 'devalue';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Closed, Saved } from '../messages.js';
import { start } from '../programs.js';
import { times } from '../support.js';
import { join, node, portPair, tap, types } from './support.js';

const { EnvelopeError, request, waitFor } = bus;

/** Two bridged channels. Each way returns a function that sends a message from one, and resolves with what arrives. */
const ways = {
  async 'as text'(options?) {
    const [a, b] = [node(), node()];
    const [{ sent }, { feedText }] = [await tap(a.channel, options), await tap(b.channel, options)];
    return async (message) => {
      expect(a.channel.broadcast(message).errors).toEqual([]);
      feedText(sent.pop());
      await b.center.whenIdle();
      expect(b.errors).toEqual([]);
      return b.got.pop();
    };
  },
  async 'over a MessagePort'(options?) {
    const [a, b] = [node(), node()];
    await join(a.channel, b.channel, options);
    return (message) => (expect(a.channel.broadcast(message).errors).toEqual([]), waitFor(b.channel, Object));
  },
};

const detailsOf = (error) => [error.constructor, error.name, error.message, error.code, error.stack];

describe.each(Object.keys(ways))('%s', (way) => {
  async function carry(value, options?) {
    return (await (await ways[way](options))(new Saved(value))).path;
  }

  it.each([Error, TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError, bus.LimitError])(
    'an error keeps its class, code, stack and causes: %o',
    async (Type) => {
      const inner = new TypeError('inner', { cause: { at: new Date(0), saved: new Saved() } });
      const sent = Object.assign(new Type('outer', { cause: inner }), Type === bus.LimitError ? {} : { code: 'E_X' });
      const got = await carry(sent);
      expect([detailsOf(got), detailsOf(got.cause)]).toEqual([detailsOf(sent), detailsOf(inner)]);
      expect(got.cause.cause).toStrictEqual(inner.cause);
    },
  );

  it('so do an AggregateError and a DOMException, and a subclass has its built-in base', async () => {
    class Invalid extends RangeError {
      name = 'TimeoutError';
      secret = 1;
    }
    const aborted = AbortSignal.abort().reason;
    const [many, gotAborted, invalid] = await carry([
      new AggregateError([new URIError('a'), 5], 'b'),
      aborted,
      new Invalid(),
    ]);
    expect([many.constructor, many.errors]).toStrictEqual([AggregateError, [new URIError('a'), 5]]);
    expect(detailsOf(gotAborted)).toEqual(detailsOf(aborted));
    expect([invalid.constructor, invalid.name, invalid.secret]).toEqual([RangeError, 'TimeoutError', undefined]);
  });

  it('an error arrives though its cause cannot be serialized, leads back to it, or has no end', async () => {
    const circular = new Error('circular');
    Object.assign(circular, { cause: new Error('back', { cause: circular }), request: circular });
    const long = times(100, String).reduce((cause, text) => new Error(text, { cause }), new Error());
    const [odd, round, chain] = await carry([new Error('odd', { cause: new Headers() }), circular, long]);
    const lengthOf = (error) => (error ? 1 + lengthOf(error.cause) : 0);
    expect([odd.cause, lengthOf(round), lengthOf(chain)]).toEqual(['an instance of Headers', 2, 33]);
  });

  it('errors go without their details if those would not fit', async () => {
    const got = await carry(
      times(20, () => Object.assign(new Error('x'), { code: 1, stack: 's'.repeat(5000) + Math.random() })),
      { maxBytes: 5000 },
    );
    expect(got.map(({ message, code }) => [message, code])).toEqual(Array(20).fill(['x', undefined]));
  });

  it('a listed error class keeps its fields and its details, as a message and inside one', async () => {
    class HttpError extends Error {
      status = 404;
    }
    const send = await ways[way]({ types: { ...types, http: HttpError, error: Error } });
    for (const sent of [new HttpError('gone', { cause: 'moved' }), new TypeError('plain', { cause: 'moved' })]) {
      for (const got of [await send(sent), (await send(new Saved(sent))).path])
        expect([...detailsOf(got), got.status, got.cause]).toEqual([...detailsOf(sent), sent.status, 'moved']);
    }
  });

  it('a Buffer is a Buffer, and a view has only its own bytes', async () => {
    const { buffer } = Uint8Array.from(times(16, (n) => n));
    const shared = new Uint8Array(new SharedArrayBuffer(2)).fill(7);
    const views = [
      Buffer.from('abc'),
      Buffer.alloc(0),
      new Uint8Array(buffer),
      new Uint16Array(buffer, 2, 3),
      new DataView(buffer, 1, 2),
      shared,
    ];
    const [gotBuffer, ...got] = await carry([buffer, ...views]);
    const show = (view) => [view.constructor, [...new Uint8Array(view.buffer, view.byteOffset, view.byteLength)]];
    expect(got.map(show)).toEqual(views.map(show));
    expect(got.map((view) => view.buffer.byteLength)).toEqual([3, 0, 16, 6, 2, 2]);
    expect(got[2].buffer).toBe(gotBuffer);
  });

  it("another realm's values arrive like our own", async () => {
    const source = `({ plain: { list: [1] }, map: new Map([[1, new Set([new Date(0)])]]), pattern: /a/g,
      bytes: new Uint8Array([1, 2, 3]).subarray(1), buffer: new ArrayBuffer(2), error: new RangeError('far') })`;
    const got = await carry(runInNewContext(source));
    expect(got).toStrictEqual({
      plain: { list: [1] },
      map: new Map([[1, new Set([new Date(0)])]]),
      pattern: /a/g,
      bytes: Uint8Array.of(2, 3),
      buffer: new ArrayBuffer(2),
      error: new RangeError('far'),
    });
    expect([got.error.constructor, got.bytes.buffer.byteLength]).toEqual([RangeError, 2]);
  });

  it("another realm's String, Number and Boolean can be listed, and its validators' output is taken", async () => {
    const realm = runInNewContext(`({ text: String, number: Number, flag: Boolean,
      ping: { type: 'ping', schema: { '~standard': { validate: ({ n }) => ({ value: { n } }) } } } })`);
    const send = await ways[way]({ types: realm });
    for (const message of ['a', 0, false, { type: 'ping', n: 1 }]) expect(await send(message)).toEqual(message);
  });

  it('what repeats counts once towards maxBytes', async () => {
    const [text, bytes] = ['x'.repeat(300_000), new Uint8Array(300_000)];
    const got = await carry(times(50, () => ({ text, view: new Int8Array(bytes.buffer) })));
    expect([got.length, got[49].text, got[49].view.length]).toEqual([50, text, 300_000]);
  });
});

it("a handler's error reaches the requester whole, or short if it must", async () => {
  const [a, b] = [node(), node()];
  const error = Object.assign(new SyntaxError('bad', { cause: new Error('worse') }), { code: 42, stack: 'at here' });
  b.channel.on(Saved, () => Promise.reject(error));
  b.channel.on(Closed, () => Promise.reject(Object.assign(new Error('huge'), { stack: 'x'.repeat(9000) })));
  await join(a.channel, b.channel, { maxBytes: 5000 });
  const got = await request(a.channel, new Saved()).catch((thrown) => thrown);
  expect([detailsOf(got), detailsOf(got.cause)]).toEqual([detailsOf(error), detailsOf(error.cause)]);
  await expect(request(a.channel, new Closed())).rejects.toThrow('huge');
});

it("another realm's String, Number, Boolean and Object work for handlers, grants and sticky messages", () => {
  const realm = runInNewContext('({ String, Number, Boolean, Object, note: { type: "note", from: "there" } })');
  const host = new bus.BroadcastCenter().createPrivateChannel({}, 'c');
  const port = host.invite({ send: [realm.String, realm.Number, realm.Boolean, 'note'] });
  const got = { primitives: [], all: [], plain: [] };
  host.on([realm.String, realm.Number, realm.Boolean], (message) => got.primitives.push(message));
  host.on(realm.Object, (message) => got.all.push(message));
  host.on(realm.Object, (message) => got.plain.push(message), { exact: true });
  for (const message of ['a', 1, true]) port.broadcast(message);
  for (const message of [{ type: 'note' }, realm.note, new Saved()]) host.broadcast(message, { sticky: true });
  expect(Object.values(got).map(({ length }) => length)).toEqual([3, 6, 2]);
  expect([host.inspect().retained, host.getSticky('note')]).toEqual([2, realm.note]);
});

it('an instance of a class that is not listed is refused with its class and its place', async () => {
  const { channel } = node();
  await tap(channel);
  const { errors } = channel.broadcast(new Saved([new (class Secret {})()]));
  expect(errors[0].message).toMatch(/at \.path\[0\]: it is an instance of Secret\. List its class in types/);
});

describe('a class that cannot be rebuilt from its fields', () => {
  const builtIn = [
    Headers,
    Blob,
    URLSearchParams,
    Response,
    AbortController,
    WeakMap,
    Uint8Array,
    Buffer,
    DOMException,
  ];
  it.each([...builtIn, class Sub extends Headers {}, runInNewContext('Map')].map((type) => [type.name, type]))(
    'is refused when it is listed: %s',
    (_name, type) =>
      expect(tap(node().channel, { types: { a: type } })).rejects.toThrow(/cannot be rebuilt from its fields/),
  );

  it('is not taken for a class of your own that has the same name, or some private state', async () => {
    class Request {
      #cache = 1;
      url = '/';
      get cache() {
        return this.#cache;
      }
    }
    expect(await (await ways['as text']({ types: { a: Request } }))(new Request())).toStrictEqual(new Request());
  });

  it('is refused when it is sent, if all its state is private', async () => {
    class Money {
      #cents = 5;
      get cents() {
        return this.#cents;
      }
    }
    const { channel } = node();
    await tap(channel, { types: { money: Money } });
    expect(channel.broadcast(new Money()).errors[0].message).toMatch(/"money" has only #private fields/);
  });
});

describe('binary data over a MessagePort', () => {
  async function pair() {
    const [a, b] = [node(), node()];
    a.subscription.unsubscribe();
    await join(a.channel, b.channel);
    return [a.channel, b.channel];
  }

  it('counts by its bytes, and is copied at the send', async () => {
    const [near, far] = await pair();
    const bytes = new Uint8Array(990_000).fill(1);
    near.broadcast(new Saved(bytes));
    bytes.fill(2);
    expect((await waitFor(far, Saved)).path.every((byte) => byte === 1)).toBe(true);
    expect(near.broadcast(new Saved(new Uint8Array(999_990))).errors).toEqual([expect.any(EnvelopeError)]);
  });

  it('is moved by transfer(), in a message and in a reply, and keeps its place in the order', async () => {
    const [near, far] = await pair();
    const [sent, replied, order] = [Uint8Array.of(1, 2), Float64Array.of(0.5), []];
    far.on(Saved, ({ path }, { reply }) => (order.push(path), reply(transfer(replied))), {
      filter: ({ path }) => path === 'ask',
    });
    far.on(Saved, ({ path }) => order.push(path), { filter: ({ path }) => path !== 'ask' });
    for (const path of ['before', transfer(sent), 'after']) near.broadcast(new Saved(path));
    expect(sent.length).toBe(0);
    expect(await request(near, new Saved('ask'))).toEqual(Float64Array.of(0.5));
    expect([order, replied.length]).toEqual([['before', Uint8Array.of(1, 2), 'after', 'ask'], 0]);
    expect(near.broadcast(new Saved(sent)).errors[0].message).toMatch(/detached/);
  });

  it.each([
    ['has a local handler', (near) => void near.on(Saved, () => {})],
    ['has a second bridge', (near) => tap(near).then(() => {})],
    ['is sticky', () => ({ sticky: true })],
  ])('stays with its sender if the message %s', async (_name, prepare) => {
    const [near, far] = await pair();
    const bytes = Uint8Array.of(1, 2);
    near.broadcast(new Saved(transfer(bytes)), await prepare(near));
    expect([(await waitFor(far, Saved)).path, bytes]).toEqual([Uint8Array.of(1, 2), Uint8Array.of(1, 2)]);
  });

  it('stays with its sender if it is a part of its buffer, or the send fails', async () => {
    const { channel, subscription } = node();
    subscription.unsubscribe();
    await bridge(channel, messagePortTransport(portPair()[0]), { types, maxPending: 1 });
    const [part, refused] = [new Uint8Array(4).subarray(2), new Uint8Array(4)];
    const failures = [part, refused].map((bytes) => channel.broadcast(new Saved(transfer(bytes))).failed);
    expect([failures, part.length, refused.length]).toEqual([[0, 1], 2, 4]);
    expect(() => transfer([1] as never)).toThrow(bus.InvalidArgumentError);
  });
});

describe.each(['devalue', 'json'])('with format: %s, a message over maxBytes', (format) => {
  it.each([
    ['rows', (row) => times(20_000, row)],
    ['a tree', (row) => times(200, () => times(100, row))],
  ])('is refused when a part of its %s has been read', async (_name, make) => {
    const { channel } = node();
    await tap(channel, { format, maxBytes: 10_000 });
    const read = new Set();
    const row = (n) => ({
      get name() {
        return (read.add(this), `${n} ${read.size}`.padEnd(100));
      },
    });
    expect(channel.broadcast(new Saved(make(row))).errors[0].message).toMatch(/over 10000 (bytes|places)/);
    expect(read.size).toBeLessThan(200);
  });

  it('is refused under a small heap', async () => {
    const program = `
      import { BroadcastCenter } from 'broadcast-center';
      import { bridge } from 'broadcast-center/bridge';
      const channel = new BroadcastCenter({ onError() {} }).defaultChannel;
      await bridge(channel, { reach: 'all', open: () => ({ async send() {}, close() {} }) }, { types: ['m'], format: '${format}' });
      const rows = Array.from({ length: 490_000 }, (_, id) => ({ id, name: 'n' + id }));
      for (const value of [rows, Buffer.alloc(2e8)]) console.log(channel.broadcast({ type: 'm', value }).errors[0].name);`;
    const args = ['--max-old-space-size=100', '--input-type=module', '--eval', program];
    expect(await start(process.execPath, args).ended).toEqual({
      code: 0,
      stdout: 'EnvelopeError\n'.repeat(2),
      stderr: '',
    });
  });
});

it('a flat message has the body that devalue writes, and arrives the same', async () => {
  const [a, b] = [node(), node()];
  const [{ sent }, { feedText }] = [await tap(a.channel), await tap(b.channel)];
  const text = fc.oneof(fc.constantFrom('', 'a', '1', '<', '"', '\\'), fc.string({ unit: 'binary' }), fc.string());
  const value = fc.oneof(text, fc.double(), fc.integer({ min: 0, max: 2 }), fc.constantFrom(true, null, undefined, -0));
  // Node 24's own JSON.parse confuses a key of one backslash with other escaped keys.
  const records = fc.sample(
    fc.dictionary(
      text.filter((key) => !(key in {}) && !key.includes('\\')),
      value,
      { maxKeys: 4, noNullPrototype: true },
    ),
    { seed: 6, numRuns: 2000 },
  );
  for (const fields of records) a.channel.broadcast(Object.assign(new Closed(), fields));
  sent.forEach((envelope) => feedText(envelope));
  await b.center.whenIdle();
  expect(sent.map((envelope) => envelope.slice(envelope.indexOf('"body":') + 7, -1))).toEqual(
    records.map((fields) => stringify(fields)),
  );
  expect(b.got).toStrictEqual(a.got);
});
