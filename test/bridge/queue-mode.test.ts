// Queue mode together with the bus's other features. What depends on the transport is in test/transports.
import { setTimeout } from 'node:timers/promises';
import {
  InvalidArgumentError,
  messages,
  Priority,
  request,
  TransportError,
  Unhandled,
  waitFor,
} from 'broadcast-center';
import { bridge, broadcastChannelTransport, messagePortTransport } from 'broadcast-center/bridge';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Saved } from '../messages.js';
import { deferred, never } from '../support.js';
import { clients } from '../transports/clients.js';
import { network, numbersOf, sendNumbered, types, upTo } from '../transports/network.js';
import { startSqlite } from '../transports/servers.js';
import { node, tap } from './support.js';

const EMPTY = { connected: true, waiting: 0, inFlight: 0, deadLetters: 0 };

let file;
beforeAll(async () => void (file = await startSqlite()));
afterAll(() => file.stop());

/** Returns the function that starts a replica of one queue. */
function queue(shared = {}) {
  const { peer } = network(() => clients.sqlite(file.address), { mode: 'queue', ...shared });
  return (prepare?, more = {}) => peer({ consumer: 'workers', prepare, ...more });
}

/** A transport that hands over what the test says, and notes what the bridge does with each claim. */
async function scripted(channel, options = {}, keyOrder = 'process') {
  let receiver;
  const sent = [];
  const consumer = { pause() {}, resume() {} };
  const open = (given) => (
    (receiver = given),
    { consumer, send: async ({ text }) => void sent.push(text), close() {} }
  );
  const link = await bridge(channel, { reach: 'durable', keyOrder, open }, { types, mode: 'queue', ...options });
  const hand = (n, { fields = {}, ...own } = {}) =>
    new Promise((end) => {
      const claim = {
        acknowledge: () => end({ how: 'acknowledged', reason: claim.reason }),
        setAside: async (reason) => void (claim.reason = reason),
        postpone: async (progress, delay) => end({ how: 'postponed', progress, delay }),
        release: () => end({ how: 'released' }),
        save: async () => true,
        park() {},
        ...own,
      };
      hand.claims[n] = claim;
      receiver.receive(
        JSON.stringify({ v: 1, id: `x.${n}`, origin: 'x', type: 'numbered', body: { n }, ...fields }),
        claim,
      );
    });
  hand.claims = [];
  return { link, hand, receiver, sent };
}

describe('sending', () => {
  it('keeps a listed message from local handlers and from sticky replay, and no other', async () => {
    const got = [];
    const prepare = (channel) => channel.on([Object, Unhandled], (message) => got.push(message));
    const { channel } = await queue()(prepare, { consumer: undefined });
    channel.broadcast('listed', { sticky: true });
    await channel.broadcastAsync('listed');
    channel.broadcast({ type: 'unlisted' });
    channel.on(String, (text) => got.push(text), { sticky: true });
    expect(got).toEqual([{ type: 'unlisted' }]);
    await expect(request(channel, 'listed')).rejects.toThrow(/carries no requests/);
  });

  it('takes neither a slot nor a key, so a handler can await a job of its own key in a full pool', async () => {
    const ran = [];
    const prepare = (channel) =>
      channel.on('numbered', async ({ n }) => {
        if (n < 5) await channel.broadcastAsync({ type: 'numbered', n: n + 1 }, { key: 'one' });
        ran.push(n);
      });
    const { channel } = await queue()(prepare, { center: { concurrency: 1 } });
    await channel.broadcastAsync({ type: 'numbered', n: 0 }, { key: 'one' });
    await expect.poll(() => ran).toEqual(upTo(6));
  });

  it('queues what another bridge brings, and passes a job on over that bridge when it runs', async () => {
    const replica = await queue()();
    const far = node();
    const { port1, port2 } = new MessageChannel();
    onTestFinished(() => port1.close());
    await bridge(replica.channel, messagePortTransport(port1), { types, topic: 'c' });
    await bridge(far.channel, messagePortTransport(port2), { types });
    replica.channel.broadcast('from here');
    expect(replica.got).toEqual([]);
    await expect.poll(() => far.got).toEqual(['from here']);
    far.channel.broadcast('from afar');
    await expect.poll(() => replica.got).toEqual(['from here', 'from afar']);
    await expect.poll(replica.link.stats).toEqual(EMPTY);
    expect(far.got).toEqual(['from here', 'from afar']);
  });

  it('tells onError if it has a handler and no consumer', async () => {
    const { errors } = await queue()((channel) => channel.on('numbered', () => {}), { consumer: undefined });
    expect(errors.map(String)).toEqual([expect.stringMatching(/takes no jobs, though "numbered" has a handler/)]);
    expect((await queue()(() => {}, { consumer: undefined })).errors).toEqual([]);
  });

  it('fails once the queue has closed, until a durable bridge takes its place', async () => {
    const { channel, got } = node();
    await (await scripted(channel)).link.close();
    const receipts = [await channel.broadcastAsync('job'), channel.broadcast('job')];
    for (const { errors } of receipts) expect(errors.map(String)).toEqual([expect.stringMatching(/was not stored/)]);
    await expect(request(channel, 'job')).rejects.toThrow(TransportError);
    channel.broadcast({ type: 'unlisted' });
    expect(got).toEqual([{ type: 'unlisted' }]);

    const second = await scripted(channel);
    expect(await channel.broadcastAsync('job')).toMatchObject({ delivered: 0, failed: 0 });
    await second.link.close();
    await scripted(channel, { mode: 'broadcast' });
    expect(await channel.broadcastAsync('job')).toMatchObject({ delivered: 1, failed: 0 });
  });
});

describe('two queues on one channel', () => {
  it.each([
    [['mail.sent'], ['mail.*']],
    [['mail.**'], ['mail.sent', 'other']],
    [{ saved: Saved }, { renamed: Saved }],
  ])('may not both send a type: %o and %o', async (first, second) => {
    const { channel } = node();
    await scripted(channel, { types: first });
    await expect(scripted(channel, { types: second })).rejects.toThrow(/second queue that sends/);
  });

  it('store a job once where their patterns overlap', async () => {
    const { channel } = node();
    const queues = [await scripted(channel, { types: ['a.*'] }), await scripted(channel, { types: ['*.b'] })];
    await channel.broadcastAsync({ type: 'a.b' });
    expect(queues.map(({ sent }) => sent.length)).toEqual([1, 0]);
  });

  it('run the jobs of the old one, which only takes, and store new jobs in the other', async () => {
    const { channel, got } = node();
    const old = await scripted(channel, { types: [{ type: 'numbered', direction: 'in' }] });
    const { sent } = await scripted(channel);
    expect(await old.hand(0)).toEqual({ how: 'acknowledged' });
    await channel.broadcastAsync({ type: 'numbered', n: 1 });
    expect([got, old.sent.length, sent.length]).toEqual([[{ type: 'numbered', n: 0 }], 0, 1]);
  });
});

describe('stopping', () => {
  it('uses up no attempt of a handler whose wait the shutdown has ended', async () => {
    const { center, channel } = node();
    const waits = deferred();
    channel.on('numbered', async () => (waits.resolve(), await waitFor(channel, 'never')));
    const ended = (await scripted(channel, { attempts: 1 })).hand(0);
    await waits.promise;
    await center.shutdown();
    expect(await ended).toEqual({ how: 'released' });
  });

  it.each([undefined, 'pool', 'mailbox'])('starts no handler after a shutdown, with runOn: %s', async (runOn) => {
    const replica = queue();
    const [gate, started] = [deferred(), []];
    const prepare = (channel) => channel.on('numbered', (job) => (started.push(job), gate.promise), { runOn });
    const first = await replica(prepare, { center: { concurrency: 2 } });
    await sendNumbered(first.channel, 40);
    await expect.poll(first.link.stats).toMatchObject({ inFlight: 40 });
    await expect.poll(() => started.length).toBe(runOn === 'mailbox' ? 1 : 2);
    const stopped = first.center.shutdown();
    gate.resolve();
    await stopped;
    await first.link.close();
    expect(started.length).toBe(runOn === 'mailbox' ? 1 : 2);
    const { got } = await replica();
    await expect.poll(() => [...started, ...got].map(({ n }) => n)).toEqual(upTo(40));
  });

  it('lets close() alone finish the running handlers, and store the jobs that they add', async () => {
    const replica = queue();
    const [gate, started] = [deferred(), deferred()];
    const prepare = (channel) =>
      channel.on('numbered', async () => {
        started.resolve();
        await gate.promise;
        await channel.broadcastAsync('follow-up');
      });
    const first = await replica(prepare);
    await sendNumbered(first.channel, 1);
    await started.promise;
    const closed = first.link.close();
    await setTimeout(50).then(gate.resolve);
    await closed;
    const { got, link } = await replica();
    await expect.poll(link.stats).toEqual(EMPTY);
    expect(got).toEqual(['follow-up']);
  });

  it('lets a handler await close(), and acknowledges its job', async () => {
    const replica = queue({ timeout: Infinity });
    const first = await replica((channel) => channel.on(String, () => setTimeout(1).then(first.link.close)));
    await first.channel.broadcastAsync('stop');
    await first.link.closed;
    expect(await (await replica(() => {})).link.stats()).toEqual(EMPTY);
  });

  it('gives up on a handler that never settles after the timeout, and keeps its job', async () => {
    const replica = queue();
    const started = deferred();
    const prepare = (channel) => channel.on(String, () => (started.resolve(), never()));
    const first = await replica(prepare, { options: { timeout: 300 } });
    first.channel.broadcast('hangs');
    await started.promise;
    await first.link.close();
    const { got } = await replica();
    await expect.poll(() => got).toEqual(['hangs']);
  });

  it('takes nothing while it is stopped, halted or paused, loses no attempt by that, and goes on afterwards', async () => {
    const replica = queue({ attempts: 1, unhandledTimeout: 0 });
    const got = [];
    let subscription;
    const { center, channel, link } = await replica(
      (own) => (subscription = own.on('numbered', (job) => got.push(job))),
    );
    const sender = await replica(() => {}, { consumer: undefined });
    for (const [block, unblock] of [
      [() => channel.stop(), () => channel.reopen()],
      [() => center.haltAndShutdown(), () => center.reboot()],
      [() => subscription.pause(), () => subscription.resume()],
    ]) {
      await block();
      await sendNumbered(sender.channel, 5);
      await setTimeout(100);
      expect(got).toEqual([]);
      unblock();
      await expect.poll(link.stats).toEqual(EMPTY);
      expect(numbersOf(got.splice(0))).toEqual(upTo(5));
    }
  });
});

describe('handling', () => {
  it('works through a pool that is smaller than its prefetch', async () => {
    const replica = queue({ attempts: 1 });
    const { got, errors } = await replica(undefined, { center: { maxPending: 2 } });
    await sendNumbered((await replica(() => {}, { consumer: undefined })).channel, 300);
    await expect.poll(() => got.map(({ n }) => n)).toEqual(upTo(300));
    expect(errors).toEqual([]);
  });

  it('keeps the jobs whose handler has left while they waited', async () => {
    const got = [];
    const { channel, link } = await queue()((own) => own.on('numbered', (job) => got.push(job), { once: true }));
    await sendNumbered(channel, 10);
    await expect.poll(() => got).toHaveLength(1);
    await setTimeout(100);
    channel.on('numbered', (job) => got.push(job));
    await expect.poll(link.stats).toEqual(EMPTY);
    expect([got.length, numbersOf(got)]).toEqual([10, upTo(10)]);
  });

  it("brings each job to the replica whose filter takes it, past the others' watchers", async () => {
    const replica = queue();
    const ran = [[], []];
    for (const parity of [0, 1]) {
      await replica((channel) => {
        channel.on('numbered', ({ n }) => ran[parity].push({ n }), { filter: ({ n }) => n % 2 === parity });
        channel.on('numbered', () => {}, { priority: Priority.Monitor, filter: ({ n }) => n < 20 });
        waitFor(channel, 'numbered', { filter: () => false }).catch(() => {});
        messages(channel, 'numbered', { overflow: 'drop-oldest' });
      });
    }
    const { channel, link } = await replica(() => {});
    await sendNumbered(channel, 40);
    await expect.poll(link.stats).toEqual(EMPTY);
    expect(ran.map((jobs) => jobs.length)).toEqual([20, 20]);
    expect(numbersOf(ran.flat())).toEqual(upTo(40));
  });

  it.each([
    ['waitFor', (channel) => void waitFor(channel, 'numbered').catch(() => {}), /only watch/],
    ['messages', (channel) => void messages(channel, 'numbered'), /only watch/],
    ['a monitor', (channel) => channel.on(Object, () => {}, { priority: Priority.Monitor }), /only watch/],
    ['a filter', (channel) => channel.on('numbered', () => {}, { filter: () => false }), /filter or a middleware/],
    ['a middleware', (channel) => (channel.on('numbered', () => {}), channel.use(() => null)), /filter or a middle/],
    ['another bridge', (channel) => tap(channel, { types }), /no handler takes "numbered"/],
  ])('does not acknowledge a job that only %s has seen', async (_, prepare, reason) => {
    const { channel, subscription } = node();
    subscription.unsubscribe();
    await prepare(channel);
    const { hand } = await scripted(channel, { unhandledTimeout: 1000 });
    expect(await hand(0)).toMatchObject({ how: 'postponed', progress: expect.stringMatching(/^0,0,/) });
    expect((await hand(1, { progress: '0,0,1000,0' })).reason).toMatch(reason);
  });

  it('acknowledges a job that its handler has cancelled, though a watcher has missed it', async () => {
    const { channel } = node();
    channel.on('numbered', (_, context) => context.cancel(), { priority: Priority.High });
    messages(channel, 'numbered');
    expect(await (await scripted(channel)).hand(0)).toEqual({ how: 'acknowledged' });
  });

  it('keeps the order of a key when the handler is added just after the bridge', async () => {
    const { channel, subscription } = node();
    subscription.unsubscribe();
    const { hand } = await scripted(channel);
    const ends = upTo(3).map((n) => hand(n, { fields: { key: 'one' } }));
    const ran = [];
    channel.on('numbered', ({ n }) => ran.push(n));
    expect(await Promise.all(ends)).toEqual(upTo(3).map(() => ({ how: 'acknowledged' })));
    expect(ran).toEqual(upTo(3));
  });

  it('by default retries for more than ten minutes, with jitter', async () => {
    const { channel } = node();
    channel.on('numbered', () => JSON.parse('{'));
    const { hand } = await scripted(channel);
    const delaysOf = async (n) => {
      const delays = [];
      for (let end = await hand(n); end.how === 'postponed'; end = await hand(n, { progress: end.progress }))
        delays.push(end.delay);
      return delays;
    };
    const random = vi.spyOn(Math, 'random').mockReturnValue(0);
    const shortest = await delaysOf(0);
    random.mockRestore();
    expect([shortest.length, shortest.reduce((sum, delay) => sum + delay)]).toEqual([19, 632_250]);
    expect(await delaysOf(1)).not.toEqual(await delaysOf(2));
  });

  it('runs a repeat only if the first has failed', async () => {
    const { channel, got } = node();
    channel.on('numbered', () => setTimeout(5).then(() => got.length === 1 && JSON.parse('{')));
    const { hand } = await scripted(channel);
    const ends = await Promise.all([hand(0), hand(0), hand(0)]);
    expect([ends.map(({ how }) => how), got.length]).toEqual([['postponed', 'acknowledged', 'acknowledged'], 2]);
  });

  it('keeps a message unacknowledged until its dead letter is stored', async () => {
    const { channel, errors } = node();
    channel.on('numbered', () => Promise.reject(new Error('fails')));
    const { hand } = await scripted(channel, { attempts: 1 });
    const setAside = vi.fn().mockRejectedValueOnce(new Error('disk full')).mockResolvedValue(undefined);
    await hand(0, { setAside });
    expect(setAside.mock.calls).toEqual(Array(2).fill(['Error: fails', 1]));
    expect(errors.map(({ message }) => message)).toEqual(['fails', expect.stringMatching(/keeps trying: disk full/)]);
  });

  it('gives back what the transport takes back, once its key is free', async () => {
    const { channel } = node();
    const gate = deferred();
    channel.on('numbered', () => gate.promise);
    const { hand, receiver } = await scripted(channel, {}, 'partition');
    const ends = upTo(3).map((n) => hand(n, { fields: { key: 'one' } }));
    await setTimeout(5);
    const takenBack = Promise.all(hand.claims.map((claim) => receiver.takeBack(claim)));
    expect(await Promise.race([takenBack, setTimeout(20, 'running')])).toBe('running');
    gate.resolve();
    await takenBack;
    expect((await Promise.all(ends)).map(({ how }) => how)).toEqual(['acknowledged', 'released', 'released']);
  });

  it('after a crash runs each interrupted message alone, among all queues of the process', async () => {
    const steps = [];
    const handle = async ({ n }) => {
      steps.push(n);
      await setTimeout(10);
      steps.push(n);
    };
    const [a, b] = await Promise.all(
      upTo(2)
        .map(() => node())
        .map(({ channel }) => (channel.on('numbered', handle), scripted(channel))),
    );
    const running = a.hand(0);
    await setTimeout(1);
    await Promise.all([running, a.hand(1, { wasInterrupted: true }), b.hand(2, { wasInterrupted: true }), b.hand(3)]);
    expect(steps).toEqual([0, 0, 1, 1, 2, 2, 3, 3]);
  });

  it('remembers a crash when a replica that cannot take the message passes it on', async () => {
    const [other, own] = [node(), node()];
    other.subscription.unsubscribe();
    const { progress } = await (await scripted(other.channel)).hand(0, { wasInterrupted: true });
    const save = vi.fn(async () => true);
    await (await scripted(own.channel)).hand(0, { progress, save });
    expect(save.mock.calls).toEqual([[expect.stringMatching(/^0,0,\d+,2$/)]]);
  });

  it('lets a message that runs alone wait for another job', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const { channel } = node();
    const { hand } = await scripted(channel);
    channel.on('numbered', ({ n }) => n === 0 && hand(1));
    const ended = hand(0, { wasInterrupted: true });
    await vi.advanceTimersByTimeAsync(31_000);
    expect(await ended).toMatchObject({ how: 'acknowledged' });
  });
});

describe('bad input', () => {
  it.each([
    [{ mode: 'queue' }, /durable transport that supports mode: 'queue'/],
    [{ mode: 'Queue' }, /options\.mode/],
    [{ unhandledTimeout: 5 }, /along with mode: 'queue'/],
  ])('refuses %o', async (options, text) => {
    const opened = bridge(node().channel, broadcastChannelTransport(), { types, ...options });
    await expect(opened).rejects.toThrow(InvalidArgumentError);
    await expect(opened).rejects.toThrow(text);
  });

  it('purges nothing by a filter that is mistaken', async () => {
    const { channel, link } = await queue({ attempts: 1 })((own) => own.on(String, () => JSON.parse('{')));
    await channel.broadcastAsync('fails');
    await expect.poll(link.deadLetters.list).toHaveLength(1);
    for (const filter of [{ id: 'x' }, { messageId: undefined }, { reason: '' }, 'x', null, ['x'], async () => false])
      await expect(link.deadLetters.purge(filter)).rejects.toThrow(InvalidArgumentError);
    expect(await link.deadLetters.list()).toHaveLength(1);
  });

  it('says why a bridge has no counts', async () => {
    const { link } = await queue()(undefined, { consumer: undefined });
    await expect(link.stats()).rejects.toThrow(/has no consumer/);
    const local = await bridge(node().channel, broadcastChannelTransport(), { types });
    onTestFinished(local.close);
    await expect(local.deadLetters.list()).rejects.toThrow(TransportError);
  });
});
