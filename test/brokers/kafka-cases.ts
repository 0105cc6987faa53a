// What is special to Kafka. The tests run concurrently, since each join of a group takes seconds.
import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { BroadcastCenter } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { it } from 'vitest';
import { deferred, never } from '../support.js';
import { LONG, numbersOf, sendNumbered, types, upTo } from '../transports/network.js';

const SLOWLY = { ...LONG, interval: 100 };
const EMPTY = { connected: true, waiting: 0, inFlight: 0, deadLetters: 0 };

const envelope = (n, padding = '') =>
  JSON.stringify({
    v: 1,
    id: `m-${n}`,
    origin: 'plain',
    type: 'numbered',
    body: [{ type: 1, n: 2, padding: 3 }, 'numbered', n, padding],
  });

/** Defines a test with a topic of its own. Each `open` makes a bridge of the consumer `one`, unless told otherwise. */
export function concurrentTest(connect, name, run) {
  it.concurrent(name, async ({ expect, onTestFinished }) => {
    const id = `t-${randomBytes(6).toString('hex')}`;
    const plain = await connect();
    const admin = plain.bare.admin();
    await admin.connect();
    onTestFinished(() => Promise.all([plain.close(), admin.disconnect()]));
    async function open(handle, { options = {}, center: centerOptions = {}, transport = undefined, ...given } = {}) {
      const errors = [];
      const center = new BroadcastCenter({ onError: (error) => errors.push(error), ...centerOptions });
      const channel = center.createPublicChannel(id);
      if (handle) channel.on('numbered', handle);
      const made = (transport ?? (await connect()).transport)({ consumer: 'one', ...given });
      const link = await bridge(channel, made, { types, ...options });
      onTestFinished(() => link.close());
      return { center, channel, link, errors };
    }
    const topic = `broadcast-center.${id}`;
    const commits = async () => (await admin.fetchOffsets({ groupId: `${topic}.one`, topics: [topic] }))[0].partitions;
    /** Writes the numbers from `first` on to the four partitions in turn. */
    const spread = async (count, { first = 0, padding = '' } = {}) => {
      const records = upTo(count).map((n) => ({ partition: n % 4, value: envelope(first + n, padding) }));
      const step = Math.ceil(500_000 / records[0].value.length);
      for (let at = 0; at < count; at += step) await plain.produce(topic, records.slice(at, at + step));
    };
    await run({ expect, open, plain, admin, topic, commits, spread });
  });
}

export function kafkaCases(connect) {
  const test = (name, run) => concurrentTest(connect, name, run);
  const queue = { options: { mode: 'queue' } };

  for (const mode of ['broadcast', 'queue']) {
    test(`in ${mode} mode uses a job's key as the partition key`, async ({ expect, open, plain, topic }) => {
      const { channel } = await open(undefined, { consumer: undefined, options: { mode } });
      await sendNumbered(channel, 200, (n) => (n < 100 ? { key: `key-${n % 10}` } : {}));
      const [keyed, others] = [[], []];
      await plain.follow(topic, ({ key }, partition) =>
        `${key}`.startsWith('key-') ? keyed.push([`${key}`, partition]) : others.push(partition),
      );
      await expect.poll(() => keyed.length + others.length).toBe(200);
      expect(new Set(keyed.map(String)).size).toBe(10);
      expect(new Set(keyed.map(([, partition]) => partition)).size).toBeGreaterThan(1);
      expect(new Set(others).size).toBe(mode === 'queue' ? 4 : 1);
    });

    test(`in ${mode} mode repeats nothing behind an unfinished message`, async ({ expect, open, spread }) => {
      await spread(500);
      const first = await open(({ n }) => (n < 4 ? never() : undefined), { options: { mode } });
      await expect.poll(first.link.stats, SLOWLY).toEqual({ ...EMPTY, inFlight: 4 });
      await first.center.haltAndShutdown();
      await first.link.close();
      const got = [];
      const { link } = await open(({ n }) => void got.push(n), { options: { mode } });
      await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
      expect(got.sort()).toEqual([0, 1, 2, 3]);
    });
  }

  test('never commits a partition that it has lost', async ({ expect, open, spread, commits }) => {
    const gate = deferred();
    await spread(1000);
    const slow = await open(() => gate.promise, { prefetch: 1000 });
    await expect.poll(() => slow.center.inspect().pool).toSatisfy(({ running, waiting }) => running + waiting === 1000);
    const fast = await open(() => {});
    const offsets = async () => (await commits()).map(({ offset }) => Number(offset));
    await expect.poll(async () => (await offsets()).filter((offset) => offset === 250), SLOWLY).toHaveLength(2);
    await spread(1000, { first: 1000 });
    await expect.poll(async () => (await offsets()).filter((offset) => offset === 500), SLOWLY).toHaveLength(2);
    gate.resolve();
    await expect.poll(offsets, { ...SLOWLY, timeout: 30_000 }).toEqual([500, 500, 500, 500]);
    await slow.link.close();
    expect([await offsets(), slow.errors, fast.errors]).toEqual([[500, 500, 500, 500], [], []]);
  });

  test('finishes a running job before it lets a rebalance go on', async ({ expect, open, plain }) => {
    const gate = deferred();
    const steps = [];
    const handle = async ({ n }) => {
      steps.push(n);
      await gate.promise;
      steps.push(n);
    };
    // Each client calls these when the transport has let go of its partitions.
    let rebalanceSteps = 0;
    const { config } = plain.given;
    const noting = (tools) => {
      const assigner = config.partitionAssigners[0](tools);
      if (tools.groupId.endsWith('.retry')) return assigner;
      return { ...assigner, protocol: (group) => (rebalanceSteps++, assigner.protocol(group)) };
    };
    const consumerConfig = config.kafkaJS
      ? { ...config, rebalance_cb: (_, [first]) => void (first?.topic.endsWith('.one.retry') || rebalanceSteps++) }
      : { ...config, partitionAssigners: [noting] };
    const { channel, link, center } = await open(handle, { ...queue, consumerConfig, center: { concurrency: 1 } });
    await sendNumbered(channel, 20, (n) => ({ key: n < 19 ? 'a key' : 'another' }));
    await expect.poll(() => center.inspect().pool).toMatchObject({ running: 1, waiting: 1 });
    const before = rebalanceSteps;

    await open(handle, queue);
    await expect.poll(() => center.inspect().pool.waiting).toBe(0);
    await setTimeout(300);
    expect([rebalanceSteps, steps.length]).toEqual([before, 1]);
    gate.resolve();
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    expect(rebalanceSteps).toBeGreaterThan(before);
    // The mock cluster takes no commit during a rebalance, so the first job may run twice.
    expect(steps.filter((n) => n < 19).slice(-38)).toEqual(upTo(19).flatMap((n) => [n, n]));
  });

  test('leaves its groups while its channel is stopped, and joins again', async ({ expect, open, spread }) => {
    const [own, other] = [[], []];
    const { channel, link } = await open((job) => void own.push(job), queue);
    await spread(4);
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    channel.stop();
    await spread(40, { first: 4 });
    const standIn = await open((job) => void other.push(job), queue);
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    await standIn.link.close();
    channel.reopen();
    await spread(4, { first: 44 });
    await expect.poll(() => numbersOf(own), LONG).toEqual([0, 1, 2, 3, 44, 45, 46, 47]);
    expect(other).toHaveLength(40);
  });

  test('holds no more than prefetchBytes', async ({ expect, open, spread }) => {
    const gate = deferred();
    const got = [];
    await spread(16, { padding: 'x'.repeat(900_000) });
    const { link } = await open(({ n }) => gate.promise.then(() => got.push({ n })), { prefetchBytes: 2_000_000 });
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, waiting: 13, inFlight: 3 });
    await setTimeout(1000);
    expect(await link.stats()).toMatchObject({ inFlight: 3 });
    gate.resolve();
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    expect([got.length, numbersOf(got)]).toEqual([16, upTo(16)]);
  });

  test('runs a due retry ahead of a backlog that has filled its buffer', async ({ expect, open, spread }) => {
    const calls = [];
    let isRetried = false;
    const handle = async ({ n }) => {
      if (calls.push(n) === 1) throw new Error('once');
      isRetried ||= n === calls[0];
      if (!isRetried) await setTimeout(100);
    };
    await spread(2000, { padding: 'x'.repeat(5000) });
    const { link } = await open(handle, { prefetch: 2, options: { mode: 'queue', retryDelay: 1500 } });
    await expect.poll(() => calls.length, LONG).toBe(2001);
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    expect(calls.lastIndexOf(calls[0])).toBeLessThan(500);
    for (const partition of upTo(4)) {
      const inOrder = (n) => n % 4 === partition && n !== calls[0];
      expect(calls.filter(inOrder)).toEqual(upTo(2000).filter(inOrder));
    }
  });

  test("loses nothing when a commit's metadata is full", async ({ expect, open, plain, topic, commits }) => {
    const text = (n) => JSON.stringify({ v: 1, id: `t-${n}`, origin: 'plain', type: 'text', body: [`${n}`] });
    const records = upTo(3000).map((n) => ({ partition: 0, value: n % 2 ? envelope(n) : text(n) }));
    await plain.produce(topic, records);
    let handled = 0;
    const first = await open(() => void handled++, { prefetch: 3000 });
    await expect.poll(() => handled, LONG).toBe(1500);
    await first.link.close();
    for (const { metadata } of await commits()) expect(`${metadata}`.length).toBeLessThanOrEqual(4096);
    const got = new Set();
    (await open(() => {})).channel.on(String, (n) => void got.add(Number(n)));
    await expect.poll(() => [...got], LONG).toEqual(upTo(1500).map((n) => 2 * n));
  });

  test('manages the dead letters of the first release', async ({ expect, open, plain, topic }) => {
    const letter = (n, consumer, more = {}) => ({
      partition: n % 4,
      timestamp: `${Date.now() - 10_000 + n * 100}`,
      value: n === 5 ? Buffer.from([0xff]) : envelope(n),
      headers: { consumer, reason: `Error: ${n}`, ...more },
    });
    // A crash between a dead letter and its commit has stored the last one twice.
    const twice = letter(6, 'one', { attempts: '3', source: 'main/0/0/1' });
    const letters = [...upTo(6).map((n) => letter(n, 'one')), letter(7, 'other'), twice, twice];
    await plain.produce(`${topic}.set-aside`, letters);
    const got = [];
    const { link } = await open((job) => void got.push(job));
    const { list, purge, redrive } = link.deadLetters;
    expect((await list()).map(({ reason, attempts }) => [reason, attempts])).toEqual(
      upTo(7).map((n) => [`Error: ${n}`, n === 6 ? 3 : undefined]),
    );
    expect([await purge({ messageId: 'm-1' }), await purge({ reason: '5' }), await redrive()]).toEqual([1, 1, 5]);
    await expect.poll(() => numbersOf(got)).toEqual([0, 2, 3, 4, 6]);

    const outOnly = { mode: 'queue', types: { numbered: { type: 'numbered', direction: 'out' } } };
    const listAs = async (consumer) => (await open(undefined, { consumer, options: outOnly })).link.deadLetters.list();
    expect(await Promise.all(['one', 'other'].map(listAs))).toMatchObject([[], [{ messageId: 'm-7' }]]);
  });

  test('needs only its two topics in the default mode', async ({ expect, open, admin, topic, spread }) => {
    await spread(1);
    const { link } = await open(() => JSON.parse('{'), { options: { attempts: 2, retryDelay: 1 } });
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, deadLetters: 1 });
    expect(await link.deadLetters.redrive()).toBe(1);
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, deadLetters: 1 });
    const own = (await admin.listTopics()).filter((name) => name.startsWith(topic));
    expect(own.sort()).toEqual([topic, `${topic}.set-aside`]);
  });
}
