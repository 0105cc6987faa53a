import * as bus from 'broadcast-center';
import { bridge, broadcastChannelTransport, messagePortTransport } from 'broadcast-center/bridge';
import { describe, expect, it } from 'vitest';
import { AutoSaved, Closed, Saved } from '../messages.js';
import { deferred, isPending, never, nextTurn } from '../support.js';
import { join, node, portPair, tap, types } from './support.js';

const { BroadcastCenter, collect, EnvelopeError, LimitError, PermissionError, request, TransportError } = bus;

describe('several bridges', () => {
  async function ring(size) {
    const nodes = Array.from({ length: size }, () => node());
    await Promise.all(nodes.map(({ channel }, index) => join(channel, nodes[(index + 1) % size].channel)));
    return nodes;
  }

  it.each([3, 5])('%i centers in a ring each get a message once', async (size) => {
    const nodes = await ring(size);
    for (const [index, { channel }] of nodes.entries()) channel.broadcast(`from ${index}`);
    // A collect comes back only when every copy of it, and all that was sent before, has been dealt with.
    for (const { channel } of nodes) await collect(channel, { type: 'ping' });
    const texts = nodes.map((_, index) => `from ${index}`);
    for (const { got, errors } of nodes) {
      expect(got.filter((message) => typeof message === 'string').sort()).toEqual(texts);
      expect(errors).toEqual([]);
    }
  });

  it('a collect gets one reply from each center of a ring', async () => {
    const nodes = await ring(4);
    for (const [index, { channel }] of nodes.entries()) channel.on('ping', (_, { reply }) => reply(index));
    expect((await collect(nodes[0].channel, { type: 'ping' })).sort()).toEqual([0, 1, 2, 3]);
  });

  it('a message goes no further than 16 hops, and that is reported', async () => {
    const nodes = Array.from({ length: 19 }, () => node());
    await Promise.all(nodes.slice(1).map(({ channel }, index) => join(nodes[index].channel, channel)));
    nodes[0].channel.broadcast('far');
    await expect.poll(() => nodes[17].errors).toMatchObject([{ message: expect.stringContaining('16 times') }]);
    expect(nodes.map(({ got }) => got.length).slice(16)).toEqual([1, 1, 0]);
  });
});

describe('what crosses', () => {
  it('a subclass as its nearest listed base, patterns, errors, and the options of a send', async () => {
    const [a, b] = [node(), node()];
    await join(a.channel, b.channel, { types: { saved: Saved, 'chat.*': 'chat.*' } });
    a.channel.broadcast(new AutoSaved('x'), { sticky: { ttl: Infinity } });
    a.channel.broadcast({ type: 'chat.one.two' });
    a.channel.broadcast({ type: 'saved' });
    a.channel.broadcast({ type: 'chat.one', error: new RangeError('far') });
    await expect.poll(() => b.got.length).toBe(2);
    expect(b.got[0]).toStrictEqual(new Saved('x'));
    expect(b.got[1]).toMatchObject({ type: 'chat.one', error: { name: 'RangeError', message: 'far' } });
    expect(b.channel.getSticky(Saved)).toBe(b.got[0]);
  });

  it('keeps to a direction', async () => {
    const { channel, got, errors } = node();
    const { sent, feed } = await tap(channel, {
      types: [
        { type: 'up', direction: 'out' },
        { type: 'down', direction: 'in' },
      ],
    });
    for (const type of ['up', 'down']) {
      channel.broadcast({ type });
      feed({ type, body: [{}] });
    }
    await nextTurn();
    expect(sent.map((text) => JSON.parse(text).type)).toEqual(['up']);
    expect([got.map(({ type }) => type), errors]).toEqual([['up', 'down', 'down'], []]);
  });

  it('not what middleware blocked, was aborted beforehand, is for nobody, or is a system message', async () => {
    const { channel } = node();
    const { sent } = await tap(channel);
    channel.use((message) => (message === 'blocked' ? null : undefined));
    channel.broadcast('blocked');
    channel.broadcast('for nobody', { to: [] });
    await channel.broadcastAsync('aborted', { signal: AbortSignal.abort() });
    expect(sent).toEqual([]);
    await expect(tap(channel, { types: { failed: bus.HandlerFailed } })).rejects.toThrow(bus.InvalidArgumentError);
  });

  it('a type field does not carry a listed class to the handlers of another type', async () => {
    const { channel, got } = node();
    const resets = [];
    channel.on('ping', (message) => resets.push(message));
    (await tap(channel)).feed({ type: 'saved', body: [{ type: 1 }, 'ping'] });
    await nextTurn();
    expect([got.length, resets]).toEqual([1, []]);
  });

  it('an abort of a request, to the remote handler', async () => {
    const [a, b] = [node(), node()];
    const signal = deferred();
    b.channel.on(Saved, (_, context) => (signal.resolve(context.signal), never()));
    await join(a.channel, b.channel);
    await expect(request(a.channel, new Closed())).rejects.toThrow(bus.NoReplyError);
    await expect(request(a.channel, new Saved(), { timeout: 100 })).rejects.toThrow(bus.TimeoutError);
    await expect.poll(async () => (await signal.promise).aborted).toBe(true);
  });
});

describe('sending', () => {
  it('delivers locally at once, and resolves only when the transport has confirmed', async () => {
    const { channel, got } = node({ concurrency: 1 });
    const confirmation = deferred();
    await tap(channel, {}, () => confirmation.promise);
    const jobs = [channel.broadcastAsync('one'), channel.broadcastAsync('two')];
    expect(await isPending(Promise.race(jobs))).toBe(true);
    expect(got).toEqual(['one', 'two']);
    confirmation.resolve();
    expect(await jobs[0]).toMatchObject({ status: 'done', delivered: 1, failed: 0 });
  });

  it('shows a failure in the receipt and in onError, also with errors: "throw"', async () => {
    const { channel, errors } = node({ errors: 'throw' });
    const cause = new Error('wire cut');
    await tap(channel, {}, () => Promise.reject(cause));
    const receipt = await channel.broadcastAsync('lost');
    expect(receipt).toMatchObject({ delivered: 1, failed: 1, errors: [{ code: 'ERR_TRANSPORT', cause }] });
    expect(errors).toEqual(receipt.errors);
  });

  const circular = new Saved();
  circular.self = circular;
  it.each([
    ['a function', Object.assign(new Saved(), { run() {} }), /"saved" message at \.run: Cannot stringify a function/],
    ['an unlisted class', Object.assign(new Saved(), { inner: new (class Secret {})() }), /at \.inner/],
    ['a circle', circular, /contains itself/],
    ['too much', 'x'.repeat(1_000_000), /over 1000000 bytes/],
  ])('refuses %s with a specific error, and delivers locally', async (_name, message, text) => {
    const { channel, got } = node();
    const { sent } = await tap(channel);
    const { errors } = channel.broadcast(message);
    expect(errors).toEqual([expect.any(EnvelopeError)]);
    expect(errors[0].message).toMatch(text);
    await expect(request(channel, message)).rejects.toThrow(text);
    expect([got[0], sent]).toEqual([message, []]);
  });

  it('bounds what is unconfirmed, in number and in time', async () => {
    const { channel, errors } = node();
    await bridge(channel, messagePortTransport(portPair()[0]), { types, maxPending: 2, timeout: 50 });
    const receipts = await Promise.all(['a', 'b', 'c'].map((text) => channel.broadcastAsync(text)));
    expect(receipts.map(({ errors: [error] }) => error.constructor)).toEqual([
      bus.TimeoutError,
      bus.TimeoutError,
      LimitError,
    ]);
    expect(channel.broadcast('still full').errors).toEqual([expect.any(LimitError)]);
    expect(errors).toHaveLength(4);
  });

  it('holds messages for a side that bridges later, and leaves other data on the port alone', async () => {
    const [a, b] = [node(), node()];
    const [first, second] = portPair();
    second.on('message', () => {});
    await bridge(a.channel, messagePortTransport(first), { types });
    const job = a.channel.broadcastAsync('early');
    await nextTurn();
    await bridge(b.channel, messagePortTransport(second), { types });
    for (const data of [null, 'text', ['other']]) first.postMessage(data);
    await job;
    await collect(a.channel, { type: 'ping' });
    expect([b.got[0], b.errors]).toEqual(['early', []]);
  });
});

describe('closing', () => {
  it.each(['this side', 'the other side', 'the port', 'the channel'])(
    '%s ends a waiting request promptly',
    async (what) => {
      const [a, b] = [node(), node()];
      const ports = portPair();
      const started = deferred();
      b.channel.on(String, () => (started.resolve(), never()));
      const links = await Promise.all(
        [a, b].map(({ channel }, at) => bridge(channel, messagePortTransport(ports[at]), { types })),
      );
      const outcome = request(a.channel, 'wait', { timeout: Infinity }).catch((error) => error);
      await started.promise;
      const close = {
        'this side': links[0].close,
        'the other side': links[1].close,
        'the port': () => ports[1].close(),
      };
      await (close[what] ?? (() => b.channel.terminate()))();
      expect(await outcome).toBeInstanceOf(TransportError);
      await Promise.all(links.map(({ closed }) => closed));
      expect(ports.map((port) => port.listenerCount('message'))).toEqual([0, 0]);
    },
  );

  it('a bridge outlasts a halt, and reports what came meanwhile', async () => {
    const { center, channel, got, errors } = node();
    const { feed } = await tap(channel);
    await center.haltAndShutdown();
    feed({ type: 'text', body: ['refused'] });
    await nextTurn();
    center.reboot();
    feed({ type: 'text', body: ['taken'] });
    await nextTurn();
    expect([got, errors]).toEqual([['taken'], [expect.any(bus.NotRunningError)]]);
  });

  it('a transport that cannot open leaves the channel as it was', async () => {
    const { channel } = node();
    const transport = { reach: 'all', open: () => Promise.reject(new Error('no route')) };
    await expect(bridge(channel, transport, { types })).rejects.toThrow(/could not open: no route/);
    expect(channel.broadcast('local').errors).toEqual([]);
  });
});

describe('arguments', () => {
  it('only its owner can bridge a private channel, and the bridge sends under its own id', async () => {
    const center = new BroadcastCenter();
    const owned = center.createPrivateChannel({}, 'c', 'owner');
    await expect(tap(center.getChannel('c'))).rejects.toThrow(PermissionError);
    await expect(tap(owned.invite({ send: [Object] }))).rejects.toThrow(PermissionError);
    await expect(tap(bus.publisherOf(owned))).rejects.toThrow(bus.InvalidArgumentError);
    const senders = [];
    owned.on(String, (_, { senderId }) => senders.push(senderId));
    (await tap(owned, { id: 'remote' })).feed({ type: 'text', body: ['hello'], sender: 'owner' });
    await nextTurn();
    expect(senders).toEqual(['remote']);
  });

  it.each([
    [undefined, /options\.types/],
    [{ types: [] }, /options\.types/],
    [{ types: [Saved] }, /wire names/],
    [{ types: { a: Saved, b: Saved } }, /each type once/],
    [{ types: { a: 'b' } }, /its own name/],
    [{ types: { a: Map } }, /class of your own/],
    [{ types: { a: Object } }, /class of your own/],
    [{ types: [{ type: 'a', schema: {} }] }, /Standard Schema/],
    [{ types, topic: 'é'.repeat(25) }, /at most 120 characters/],
    [{ types, atempts: 1 }, /"atempts"/],
  ])('refuses %j', async (options, text) => {
    await expect(bridge(node().channel, broadcastChannelTransport(), options)).rejects.toThrow(text);
  });

  it('spells no two topics alike', async () => {
    const ids = [1, '1', -1, '-1', '_n1', '', '_e', 'a.b', 'A'];
    const topics = await Promise.all(ids.map(async (topic) => (await tap(node().channel, { topic })).topic));
    expect(topics).toEqual(['_n1', '1', '_n-1', '-1', '_005fn1', '_e', '_005fe', 'a_002eb', '_0041']);
  });
});
