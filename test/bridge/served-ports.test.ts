import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import * as bus from 'broadcast-center';
import { connectPort, servePort } from 'broadcast-center/bridge';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as fixture from '../fixtures/bridge/messages.js';
import { AutoSaved, Closed, Inbox, Saved } from '../messages.js';
import { deferred, isPending, never, nextTurn } from '../support.js';
import { portPair, types } from './support.js';

const { BroadcastCenter, PermissionError, PortRefused, request, waitFor } = bus;
const { Answer, Square } = fixture;

function hostFor(grants, options = {}) {
  const [errors, refusals] = [[], []];
  const center = new BroadcastCenter({ onError: (error) => errors.push(error), ...options });
  const host = center.createPrivateChannel({}, 'plugins', 'host');
  host.on(PortRefused, ({ error }) => refusals.push(error.message));
  const members = () => host.inspect().subscribers.map(({ id }) => id);
  return { center, host, errors, refusals, members, port: host.invite({ id: 'plugin', ...grants }) };
}

describe('in a real worker', () => {
  async function start(options?) {
    const made = hostFor(
      { send: [Square, Answer, String], receive: [Square, Answer, String], timeout: 60_000 },
      options,
    );
    const worker = new Worker(new URL('../fixtures/bridge/guest.js', import.meta.url));
    worker.on('error', () => {});
    onTestFinished(() => worker.terminate());
    const served = servePort(made.port, worker, { types: fixture.types });
    await waitFor(made.host, String);
    return { ...made, worker, served };
  }

  it('instances, targets, requests, errors and flows cross', async () => {
    const { host, worker } = await start();
    const flow = { id: 'f', parent: undefined, data: { user: 1 } };
    expect(await request(host, new Square(4), { to: ['plugin'], flow })).toStrictEqual(
      new Answer({ square: 16, isInstance: true, senderId: 'host', flow, threadId: worker.threadId }),
    );
    await expect(request(host, new Square(4), { to: ['other'] })).rejects.toThrow(bus.NoReplyError);
    await expect(request(host, new Square(-1))).rejects.toMatchObject({ name: 'RangeError', message: 'below zero' });
  });

  it('a request back to the host is nested, so it passes a full pool in the same flow', async () => {
    const { host } = await start({ concurrency: 1 });
    host.on(Square, (_, { reply, senderId, flow }) => reply(new Answer({ senderId, flow: flow.id })));
    host.on(Closed, async (_, context) => context.reply(await request(context, 'ask')));
    expect(await request(host, new Closed(), { flow: { id: 'f' } })).toEqual({ senderId: 'plugin', flow: 'f' });
  });

  it.each(['exit', 'throw', 'leave', 'terminate', 'close', 'revoke'])(
    'on %s, a waiting request rejects promptly, the member is removed and the worker ends',
    async (order) => {
      const { host, worker, served, members } = await start();
      const exited = new Promise((resolve) => worker.on('exit', resolve));
      const outcome = request(host, order, { timeout: Infinity }).catch((error) => error);
      await request(host, new Square(1)).catch(() => {});
      await { terminate: () => worker.terminate(), close: served.close, revoke: () => host.revoke('plugin') }[
        order
      ]?.();
      expect(await outcome).toBeInstanceOf(order === 'revoke' ? PermissionError : bus.TransportError);
      await Promise.all([served.closed, exited]);
      expect(members()).toEqual(['host']);
    },
  );

  it('a worker that has exited already ends its port', async () => {
    const { port, members } = hostFor({});
    const worker = new Worker(new URL('../fixtures/bridge/messages.js', import.meta.url));
    await once(worker, 'exit');
    await servePort(port, worker, { types }).closed;
    expect(members()).toEqual(['host']);
  });
});

describe('a connected port', () => {
  async function connect(grants, prepare = (_host) => {}) {
    const made = hostFor({ ...grants, send: ['ping', ...(grants.send ?? [])] });
    const [near, far] = portPair();
    const guestErrors = [];
    prepare(made.host);
    const served = servePort(made.port, near, { types });
    const guest = await connectPort(far, { types, onError: (error) => guestErrors.push(error) });
    /** Resolves when each side has dealt with all that the guest has sent. */
    const settle = () => guest.broadcastAsync({ type: 'ping' }, { to: [] });
    return { ...made, guest, guestErrors, settle, served };
  }

  it('has the members of any port, and receipts with counts only', async () => {
    const { host, guest, port } = await connect({ send: [Saved] });
    host.on(Saved, () => {});
    host.on(Saved, () => JSON.parse('{'));
    expect([Reflect.ownKeys(guest), guest.id, Object.isFrozen(guest)]).toEqual([Reflect.ownKeys(port), 'plugin', true]);
    expect(await guest.broadcastAsync(new Saved())).toEqual({ status: 'done', delivered: 1, failed: 1, errors: [] });
    expect(guest.broadcast(new Saved()).status).toBe('deferred');
  });

  it('gets what is granted and listed, retained messages too, in order and by its options', async () => {
    const retain = (host) => host.broadcast(new Saved('kept'), { sticky: true });
    const { host, guest, settle } = await connect({ receive: [Saved, Number] }, retain);
    const [inbox, firsts] = [new Inbox(), []];
    guest.addSubscriber(inbox);
    guest.on(Saved, ({ path }) => firsts.push(path), { sticky: true, once: true });
    await settle();
    await settle(); // The second is for the end of the once subscription.
    for (const message of [new Closed(), 5, new AutoSaved('one')]) host.broadcast(message);
    expect(await host.broadcastAsync(new Saved('two'))).toMatchObject({ delivered: 1 });
    expect([inbox.messages, firsts]).toStrictEqual([[new Saved('one'), new Saved('two')], ['kept']]);
  });

  it('a save point takes what is under way', async () => {
    const { host, guest, settle } = await connect({ receive: [String] });
    const [old, heir] = [new Inbox(), new Inbox()];
    const subscription = guest.addSubscriber(old);
    await settle();
    host.broadcast('under way');
    const saved = bus.savePoint(subscription);
    await settle();
    await host.broadcastAsync('missed');
    saved.restore(heir);
    expect([old.messages, heir.messages]).toEqual([[], ['under way', 'missed']]);
  });

  it('both sides hear of each refusal', async () => {
    const { host, guest, guestErrors, refusals, settle } = await connect({ receive: [Saved], to: ['host'] });
    await expect(guest.broadcastAsync(new Saved())).rejects.toThrow(PermissionError);
    guest.broadcast(new Closed());
    guest.on(Closed, () => {});
    expect(() => guest.on(Saved, () => {}, { id: 'host' })).toThrow(PermissionError);
    guest.on(Saved, (_, { reply }) => reply('not granted'));
    await settle();
    await expect(request(host, new Saved())).rejects.toThrow(PermissionError);
    expect(guestErrors).toEqual([expect.any(PermissionError), expect.any(PermissionError)]);
    expect(refusals.map((text) => /may not (.*)\. Ask/.exec(text)[1])).toEqual([
      'send an instance of Saved',
      'send an instance of Closed',
      'receive "Closed"',
      'subscribe as "host"',
      'send an instance of String',
    ]);
  });

  it("a reply for which there is no room fails the guest's request, and not the host's handler", async () => {
    const { host, port, errors } = hostFor({ send: [Saved], receive: [String] });
    const [near, far] = portPair();
    const replied = [];
    host.on(Saved, (_, { reply }) => void replied.push(reply('x'.repeat(40_000_000))));
    servePort(port, near, { types, maxBytes: 200_000_000 });
    const guest = await connectPort(far, { types, maxBytes: 200_000_000 });
    await guest.broadcastAsync(new Saved(), { to: [] });
    const outcomes = await Promise.allSettled([1, 2, 3].map(() => request(guest, new Saved())));
    expect(outcomes.map(({ reason }) => reason?.code)).toEqual(
      replied.map((wasSent) => (wasSent ? undefined : 'ERR_LIMIT')),
    );
    expect([replied.includes(false), errors[0]]).toEqual([true, expect.any(bus.LimitError)]);
  });

  it('refuses at once what could never cross', async () => {
    const { guest } = await connect({ send: [Object], receive: [Object] });
    expect(() => guest.broadcast(5)).toThrow(bus.EnvelopeError);
    expect(() => guest.on('unlisted', () => {})).toThrow(/"unlisted" is not listed/);
    expect(() =>
      guest.addSubscriber(bus.declareHandlers({ now() {} }, { now: { produces: Saved, isCommonReceiver: true } })),
    ).toThrow(/producer/);
  });

  it('the host hears of a failure that no job waits for, and a slow handler is timed out and aborted', async () => {
    const { host, guest, errors, settle } = await connect({ receive: [Saved, Closed], timeout: 50 });
    const signal = deferred();
    guest.on(Saved, () => Promise.reject(new RangeError('late')));
    guest.on(Closed, (_, context) => (signal.resolve(context.signal), never()));
    await settle();
    host.broadcast(new Saved());
    await expect.poll(() => errors).toMatchObject([{ name: 'RangeError' }]);
    expect((await host.broadcastAsync(new Closed())).errors).toEqual([expect.any(bus.TimeoutError)]);
    await expect.poll(async () => (await signal.promise).aborted).toBe(true);
  });

  it("keeps a job's key after an abort, until the handler on the other side has ended", async () => {
    const { host, guest, settle } = await connect({ receive: [Saved] });
    const [started, running, controller] = [deferred(), deferred(), new AbortController()];
    guest.on(Saved, (_, { signal }) => (started.resolve(signal), running.promise));
    await settle();
    void host.broadcastAsync(new Saved(), { key: 1, signal: controller.signal });
    const next = host.broadcastAsync(new Closed(), { key: 1 });
    const signal = await started.promise;
    controller.abort();
    await expect.poll(() => signal.aborted).toBe(true);
    await settle();
    expect(await isPending(next)).toBe(true);
    running.resolve();
    expect((await next).status).toBe('done');
  });

  it('takes timeout and retry, and its nested job is known as such after an await', async () => {
    const { center, host, guest, settle } = await connect({ send: [Closed], receive: [Saved] });
    let calls = 0;
    const handler = async () => (++calls === 1 ? never() : guest.broadcastAsync(new Closed()));
    guest.on(Saved, async () => (await nextTurn(), handler()), { timeout: 300, retry: { delay: 1 } });
    await settle();
    const job = host.broadcastAsync(new Saved());
    await center.shutdown();
    expect([await job, calls]).toMatchObject([{ delivered: 1, failed: 0 }, 2]);
  });

  it('when the host closes, all that the guest waits for rejects', async () => {
    const { host, guest, served, settle } = await connect({ send: [Saved], receive: [Saved] });
    host.on(Saved, never);
    const waits = [
      request(guest, new Saved(), { to: ['host'] }),
      guest.broadcastAsync(new Saved(), { to: ['host'] }),
      waitFor(guest, Saved),
    ];
    const outcomes = Promise.allSettled(waits);
    await settle();
    await served.close();
    expect((await outcomes).map(({ reason }) => reason?.code)).toEqual(waits.map(() => 'ERR_TRANSPORT'));
    expect(() => guest.broadcast(new Saved())).toThrow(PermissionError);
  });

  it('gives up on a host that serves nothing, and refuses what is no port or endpoint', async () => {
    const [near] = portPair();
    const { host, port } = hostFor({});
    await expect(connectPort(near, { types, timeout: 20 })).rejects.toThrow(bus.TimeoutError);
    await expect(connectPort({}, { types })).rejects.toThrow(/Expected endpoint/);
    for (const other of [host, bus.publisherOf(port)])
      expect(() => servePort(other, near, { types })).toThrow(/Expected port/);
  });
});

it('the host enforces grants and identity, whatever is written to its endpoint', async () => {
  const { host, port, errors, refusals } = hostFor({ send: [Saved], receive: [Closed], to: ['host'], maxPerSecond: 2 });
  const [near, far] = portPair();
  const [calls, posted] = [[], []];
  host.on(Object, (message, { senderId }) => calls.push([message, senderId]));
  host.on(Object, (message) => calls.push(message), { id: 'bystander' });
  host.broadcast('secret', { sticky: true, except: ['host', 'bystander'] });
  servePort(port, near, { types });
  far.on('message', ([, , , texts = []]) => posted.push(...texts));

  const saved = { type: 'saved', body: [{ path: 1 }, 'x'] };
  const envelopes = [
    { type: 'closed', body: [{}] },
    { ...saved, to: ['bystander'] },
    { ...saved, ask: 'receipt', priority: 9 },
    { kind: 'subscribe', subscription: 1, body: [{ classes: 1, sticky: 3 }, [2], 'text', true] },
    { kind: 'subscribe', subscription: 2, body: [{ any: 1, sticky: 1 }, true] },
    { kind: 'subscribe', subscription: 3, body: [{ any: 1, id: 2 }, true, 'host'] },
    { kind: 'welcome' },
    { kind: 'reply', re: 'unknown', body: ['x'] },
    ...[1, 2, 3].map(() => ({ ...saved, sender: 'host', origin: 'host' })),
  ];
  const texts = envelopes.map((fields, n) => JSON.stringify({ v: 1, id: `${n}`, origin: 'guest', ...fields }));
  far.postMessage(['broadcast-center', '_port', 'batch', [...texts, '{', null], 1e9]);

  await expect.poll(() => errors.length).toBe(4);
  await expect.poll(() => posted.length).toBe(8);
  expect(calls).toEqual([1, 2].map(() => [new Saved('x'), 'plugin']));
  expect(refusals).toHaveLength(5);
  expect(posted.join()).not.toContain('secret');
});
