import {
  BroadcastCenter,
  collect,
  declareHandlers,
  HandlerFailed,
  LimitError,
  messages,
  PermissionError,
  PortRefused,
  request,
  schedule,
  TimeoutError,
  Unhandled,
  waitFor,
} from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { AutoSaved, Closed, Inbox, Saved } from '../../messages.js';
import { isPending, never, nextTurn } from '../../support.js';

afterEach(() => vi.useRealTimers());

/** A host, a member and a port that may send `Closed` and receive `Saved`, unless `grants` says otherwise. */
function setUp(grants?, options?) {
  const center = new BroadcastCenter({ onError() {}, ...options });
  const host = center.createPrivateChannel({}, 'c', 'host');
  const [member, refusals, got] = [new Inbox(), [], []];
  host.addSubscriber(member, { id: 'member' });
  host.on(PortRefused, ({ portId, error }) => refusals.push(`${portId} ${error.code}`));
  const port = host.invite({ id: 'plugin', send: [Closed], receive: [Saved], ...grants });
  return { center, host, member, refusals, port, got, take: (message) => void got.push(message) };
}

const producerOf = (type, value) =>
  declareHandlers({ last: () => value }, { last: { produces: type, isCommonReceiver: true } });

describe('on the way out', () => {
  it('grants default to none', () => {
    const port = setUp().host.invite();
    expect(() => port.broadcast('x')).toThrow(PermissionError);
    expect(() => port.on(String, () => {})).toThrow(PermissionError);
  });

  it('a granted message arrives under the id of the port, and the receipt has counts only', async () => {
    const { host, member, port } = setUp({ send: [Saved] });
    host.on(Saved, () => JSON.parse(''));
    const counts = { status: 'done', delivered: 1, failed: 1, errors: [] };
    expect([port.broadcast(new AutoSaved()), await port.broadcastAsync(new Saved())]).toEqual([counts, counts]);
    expect(member.senders).toEqual(['plugin', 'plugin']);
  });

  const oversteps = {
    'a type': (port) => port.broadcast(new Saved()),
    'a type, as a job': (port) => port.broadcastAsync(new Saved()),
    'a type, as a request': (port) => request(port, new Saved()),
    'a type, for later': (port) => schedule(port, new Saved(), { delay: 0 }),
    'a type, retained': (port) => port.broadcast(new Saved(), { sticky: true }),
    'a target': (port) => port.broadcast(new Closed(), { to: ['member'] }),
    'a priority': (port) => port.broadcastAsync(new Closed(), { priority: 1 }),
    'what cannot be cancelled': (port) => port.broadcast(new Closed(), { cancellable: false }),
    'a producer': (port) => port.addSubscriber(producerOf(Saved, new Saved())),
    'a subscription': (port) => port.on(Closed, () => {}),
    'a wait': (port) => waitFor(port, Closed),
    'a stream': (port) => messages(port, Closed),
    'a system message': (port) => port.on(HandlerFailed, () => {}),
    "another's id": (port) => port.on(Saved, () => {}, { id: 'member' }),
    'a scheduler': (port) => port.on(Saved, () => {}, { runOn: () => {} }),
  };
  it.each(Object.keys(oversteps))('%s without a grant is refused, and the owner is told', async (name) => {
    const { host, member, refusals, port } = setUp({ to: ['host'] });
    await expect(async () => oversteps[name](port)).rejects.toThrow(PermissionError);
    expect(refusals).toEqual(['plugin ERR_PERMISSION']);
    expect([member.messages, host.inspect().retained]).toEqual([[], 0]);
  });

  it('`to` holds without being named, for retained messages and producers too', () => {
    const { host, member, port, got, take } = setUp({ to: ['host'] });
    port.addSubscriber(producerOf(Closed, new Closed()), { weak: false });
    port.broadcast(new Closed(), { sticky: true });
    host.on(Closed, take, { id: 'late', sticky: true });
    expect([member.messages, got]).toEqual([[], []]);
    host.on(Closed, take, { sticky: true });
    expect(got).toHaveLength(2);
  });

  it('a granted class does not carry a type field to its handlers, nor the other way round', () => {
    const { host, port, got, take } = setUp({ send: [Closed, 'ping'] });
    host.on(['admin', Saved], take);
    port.broadcast(Object.assign(new Closed(), { type: 'admin' }));
    port.broadcast(Object.assign(new Saved(), { type: 'ping' }));
    expect(got).toEqual([]);
  });

  it('a grant for everything does not cover system messages', () => {
    const { port } = setUp({ send: [Object] });
    expect(() => port.broadcast(new Unhandled('forged'))).toThrow(PermissionError);
  });

  it('a context has the rights of the port, also when it is kept for later', async () => {
    const { host, member, port } = setUp();
    let kept;
    port.on(Saved, (_, context) => void (kept = context));
    host.broadcast(new Saved(), { to: ['plugin'] });
    await nextTurn();
    expect(() => kept.broadcast(new Saved())).toThrow(PermissionError);
    expect(() => kept.cancel()).toThrow(PermissionError);
    kept.broadcast(new Closed());
    host.revoke('plugin');
    await expect(kept.broadcastAsync(new Closed())).rejects.toThrow(PermissionError);
    expect(member.senders).toEqual(['plugin']);
  });

  it('a reply needs the grant to send it, and a bad one does not end the request', async () => {
    const { host, port, refusals } = setUp();
    port.on(Saved, (_, { reply }) => reply('not granted'));
    port.on(Saved, (_, { reply }) => reply(new Closed()));
    expect(await collect(host, new Saved())).toEqual([new Closed()]);
    expect(refusals).toHaveLength(1);
  });
});

describe('on the way in', () => {
  it.each([Object, '**'])('%o gets just what is granted, live, retained and produced', (type) => {
    const { host, port, got, take } = setUp({ receive: ['public.*'] });
    for (const scope of ['public', 'secret']) {
      host.broadcast({ type: `${scope}.retained` }, { sticky: true });
      host.addSubscriber(producerOf(`${scope}.produced`, { type: `${scope}.produced` }), { weak: false });
    }
    port.on(type, take, { sticky: true });
    for (const scope of ['public', 'secret']) host.broadcast({ type: `${scope}.live` }, { to: ['plugin'] });
    expect(got.map(({ type }) => type)).toEqual(['public.retained', 'public.produced', 'public.live']);
  });

  it('a handler of a base class gets only the granted subclass', () => {
    const { host, port, got, take } = setUp({ receive: [AutoSaved] });
    port.on(Saved, take);
    for (const message of [new Saved('no'), new AutoSaved('yes')]) host.broadcast(message);
    expect(got).toEqual([new AutoSaved('yes')]);
  });

  it('a grant for everything brings no system message', () => {
    const { host, port, got, take } = setUp({ receive: [Object] });
    port.on(Object, take);
    host.on(HandlerFailed, () => {});
    host.on(String, () => JSON.parse(''));
    host.broadcast('x');
    expect(got).toEqual(['x']);
  });

  it("a reply needs the grant to receive it, and a handler's error comes as a copy", async () => {
    const { host, port } = setUp({ send: [String] });
    const error = Object.assign(new RangeError('no'), { secret: host });
    const replies = { granted: () => new Saved(), secret: () => new Closed(), error: () => Promise.reject(error) };
    host.on(String, async (name, { reply }) => reply(await replies[name]()));
    expect(await request(port, 'granted')).toEqual(new Saved());
    await expect(request(port, 'secret')).rejects.toThrow(PermissionError);
    const copy = await request(port, 'error').catch((thrown) => thrown);
    expect([copy.name, copy.message, copy.secret]).toEqual(['RangeError', 'no', undefined]);
  });
});

describe.each(['revoke', 'leave'])('%s', (how) => {
  it('ends all that the port subscribed, queued, retained or waits for', async () => {
    const { host, member, port, got, take } = setUp();
    const subscription = port.on(Saved, take, { runOn: 'pool' });
    port.broadcast(new Closed(), { sticky: true, to: [] });
    host.broadcast(new Saved(), { to: ['plugin'] });
    const scheduled = schedule(port, new Closed(), { delay: 0 });
    const open = [port.broadcastAsync(new Closed()), request(port, new Closed()), waitFor(port, Saved)];
    if (how === 'revoke') host.revoke('plugin');
    else port.leave();

    const refused = { reason: expect.any(PermissionError) };
    expect(await Promise.allSettled(open)).toMatchObject([{ value: { status: 'halted' } }, refused, refused]);
    await nextTurn();
    expect([got, member.messages, host.inspect().retained]).toEqual([[], [], 0]);
    expect([subscription.active, scheduled.active]).toEqual([false, false]);
  });
});

it.each(['a pause', 'the queue of nested broadcasts'])('what a revoked port left in %s is dropped', (place) => {
  const host = new BroadcastCenter({ nested: 'queue' }).createPrivateChannel({}, 'plugins');
  const [revoked, kept] = ['revoked', 'kept'].map((id) => host.invite({ id, send: [String] }));
  const got = [];
  const subscription = host.on(String, (text) => got.push(text));
  host.on(Number, () => {
    for (const port of [revoked, kept]) port.broadcast(port.id);
    if (place !== 'a pause') host.revoke('revoked');
  });
  if (place === 'a pause') subscription.pause();
  host.broadcast(1);
  if (place === 'a pause') host.revoke('revoked');
  subscription.resume();
  expect(got).toEqual(['kept']);
});

it('a revoked port stays dead when its id is given to another', () => {
  const { host, port } = setUp();
  host.revoke('plugin');
  const next = host.invite({ id: 'plugin', send: [Closed] });
  port.leave();
  expect(() => port.broadcast(new Closed())).toThrow(PermissionError);
  expect(next.broadcast(new Closed()).delivered).toBe(1);
});

describe('a plugin that', () => {
  it("throws stops nobody, even with errors: 'throw'", async () => {
    const { host, member, port } = setUp({}, { errors: 'throw' });
    port.on(Saved, () => JSON.parse(''), { priority: 1 });
    expect([host.broadcast(new Saved()), await host.broadcastAsync(new Saved())]).toMatchObject([
      { failed: 1 },
      { failed: 1 },
    ]);
    expect(member.messages).toHaveLength(2);
  });

  it('never settles holds no slot, and fails at its timeout', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const { host, member, port } = setUp({ timeout: 100 }, { concurrency: 1, maxPending: 2 });
    port.on(Saved, never);
    const jobs = [];
    for (let n = 0; n < 5; n++) {
      jobs.push(host.broadcastAsync(new Saved()));
      while (member.messages.length <= n) await nextTurn();
    }
    expect(await isPending(Promise.race(jobs))).toBe(true);
    vi.advanceTimersByTime(100);
    expect(await Promise.all(jobs)).toMatchObject(Array(5).fill({ delivered: 1, errors: [expect.any(TimeoutError)] }));
  });

  it('floods is held to its rate', () => {
    vi.useFakeTimers();
    const { port, refusals } = setUp({ maxPerSecond: 3 });
    const send = () => port.broadcast(new Closed());
    for (let n = 0; n < 3; n++) send();
    vi.advanceTimersByTime(999);
    expect(send).toThrow(LimitError);
    vi.advanceTimersByTime(1);
    expect(send().delivered).toBe(1);
    expect(refusals).toEqual(['plugin ERR_LIMIT']);
  });

  it('floods the pool is held to its share of jobs and slots', async () => {
    const { center, host, port } = setUp({ maxPending: 10 }, { concurrency: 4 });
    const slow = vi.fn(never);
    host.on(Closed, slow);
    for (let n = 0; n < 10; n++) void port.broadcastAsync(new Closed());
    await expect(port.broadcastAsync(new Closed())).rejects.toThrow(LimitError);
    expect((await host.broadcastAsync('still served')).delivered).toBe(1);
    expect(slow).toHaveBeenCalledOnce();
    await center.haltAndShutdown();
  });

  it("takes a key does not hold up the host's jobs of that key", async () => {
    const { center, host, port } = setUp();
    port.on(Object, never);
    host.on(Closed, never);
    void port.broadcastAsync(new Closed(), { key: 'shared' });
    expect((await host.broadcastAsync('x', { key: 'shared' })).status).toBe('done');
    await center.haltAndShutdown();
  });

  it("broadcasts in a circle does not keep the host's message from the others", () => {
    const { host, member, port } = setUp({ send: [Saved] });
    port.on(Saved, (_, context) => context.broadcast(new Saved(), { to: ['plugin'] }), { priority: 1 });
    expect(host.broadcast(new Saved('first')).errors).toMatchObject([{ code: 'ERR_LIMIT' }]);
    expect(member.messages).toEqual([new Saved('first')]);
  });
});
