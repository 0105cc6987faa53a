import { setTimeout } from 'node:timers/promises';
import { connect as connectPlainly } from 'amqplib';
import { rabbitMqTransport } from 'broadcast-center/rabbitmq';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { deferred } from '../support.js';
import { clients } from '../transports/clients.js';
import { LONG, network, numbersOf, sendNumbered, upTo } from '../transports/network.js';
import { startRabbitMq } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';

const { connect, server } = testTransport('rabbitmq', startRabbitMq, { restarts: true });

it('does not call a message confirmed that no queue took', async () => {
  const { channel } = await network(connect).sender();
  expect((await channel.broadcastAsync('too early')).errors).toMatchObject([
    { message: expect.stringContaining('No queue takes it') },
  ]);
});

it('declares a deleted queue again', async () => {
  const { topic, client, peer, sender } = network(connect);
  const [{ channel }, { got }] = [await sender(), await peer({ consumer: 'one' })];
  await (await (await client()).bare.createChannel()).deleteQueue(`broadcast-center.${topic}.one`);
  await expect.poll(() => (channel.broadcast('back'), got), { interval: 200 }).toContain('back');
});

it('closes with its client', async () => {
  const client = await connect();
  const { link } = await network(() => client).peer();
  await client.close();
  await expect(link.closed).resolves.toBeUndefined();
});

const QUORUM = { 'x-queue-type': 'quorum' };

/** A topic with the consumer `one`, and a channel for what an operator would do by hand. */
async function setUp(bridgeOptions = {}) {
  const { topic, client, ...rest } = network(connect, bridgeOptions);
  const admin = await (await client()).bare.createConfirmChannel();
  const exchange = `broadcast-center.${topic}`;
  const queue = `${exchange}.one`;
  const stored = async (name = queue) => (await admin.checkQueue(name)).messageCount;
  const write = (texts) => {
    for (const text of texts) admin.publish(exchange, '', Buffer.from(text), { persistent: true });
    return admin.waitForConfirms();
  };

  /** The transport with no bridge. `crash` ends its connection as a killed process would. */
  async function replica({ mode = 'queue', onClaim = (_entry) => {}, ...options } = {}) {
    const bare = await connectPlainly(server().address, { noDelay: true });
    const crash = () => bare.close().catch(() => {});
    const [got, errors] = [[], []];
    const receive = (text, claim) => (got.push({ text, claim }), onClaim(got.at(-1)));
    const receiver = { topic, mode, timeout: 30_000, receive, report: (error) => errors.push(error), closed() {} };
    const connection = await rabbitMqTransport(bare, { consumer: 'one', ...options }).open(receiver as never);
    onTestFinished(async () => void (await connection.close(), await crash()));
    connection.consumer.resume();
    return { connection, consumer: connection.consumer, got, errors, crash, texts: () => got.map(({ text }) => text) };
  }
  return { topic, client, ...rest, admin, exchange, queue, stored, write, replica };
}

const textsUpTo = (count) => upTo(count).map(String);

it('names the option that is wrong', async () => {
  const { transport } = await network(connect).client();
  expect(() => transport({ publisher: 'amqp://host' })).toThrow('options.publisher to be an amqplib connection');
  expect(() => transport({ queueType: 'stream' })).toThrow(/options.queueType.*quorum/);
});

describe('what the operator has declared', () => {
  it.for([
    ['a quorum queue', QUORUM],
    ['a queue with arguments', { 'x-max-length': 1000, 'x-overflow': 'reject-publish' }],
    ['a quorum queue with a single active consumer', { ...QUORUM, 'x-single-active-consumer': true }],
    ['the same with a TTL', { ...QUORUM, 'x-single-active-consumer': true, 'x-message-ttl': 600_000 }],
  ] as const)('opens %s, and an exchange with arguments', async ([, queueArguments]) => {
    const { admin, exchange, queue, peer, sender } = await setUp();
    await admin.assertExchange(exchange, 'fanout', { alternateExchange: 'unrouted' });
    for (const name of [queue, `${queue}.set-aside`]) await admin.assertQueue(name, { arguments: queueArguments });
    const [{ channel }, { got }] = [await sender(), await peer({ consumer: 'one' })];
    await sendNumbered(channel, 50);
    await expect.poll(() => got.map(({ n }) => n)).toEqual(upTo(50));
  });

  it('rejects a queue that the broker would delete', async () => {
    const { admin, queue, peer } = await setUp();
    await admin.assertQueue(queue, { autoDelete: true });
    await expect(peer({ consumer: 'one' })).rejects.toThrow(`"${queue}" exists in a form that cannot keep messages`);
  });

  it('needs no permission beyond the exchange and two queues in the default mode', async () => {
    const { topic, peer } = network(() => clients.rabbitmq(server().address.replace('//', '//narrow:secret@')));
    const names = `^(amq\\.default|broadcast-center\\.${topic}(\\.one(\\.set-aside)?)?)$`;
    await server().control('add_user', 'narrow', 'secret');
    await server().control('set_permissions', 'narrow', names, names, names);
    const prepare = (channel) => channel.on(String, () => JSON.parse('{'));
    const { channel, link } = await peer({ consumer: 'one', prepare, options: { attempts: 1 } });
    await channel.broadcastAsync('fails');
    await expect.poll(link.stats).toEqual({ connected: true, waiting: 0, inFlight: 0, deadLetters: 1 });
    expect(await link.deadLetters.redrive()).toBe(1);
    await expect(peer({ consumer: 'one', options: { mode: 'queue' } })).rejects.toThrow(
      /ACCESS.REFUSED.*one\.(ready|saved)/,
    );
  });
});

it('lists and redrives a dead letter that has only a reason', async () => {
  const { peer, admin, queue } = await setUp();
  const { link } = await peer({ consumer: 'one' });
  admin.sendToQueue(`${queue}.set-aside`, Buffer.from('{'), { headers: { reason: 'Error: old' } });
  await expect
    .poll(link.deadLetters.list)
    .toMatchObject([{ reason: 'Error: old', attempts: undefined, envelope: '{' }]);
  expect(await link.deadLetters.redrive()).toBe(1);
  await expect.poll(link.deadLetters.list).toMatchObject([{ attempts: 0, envelope: '{' }]);
});

it('leaves large messages with the broker, and speeds up again for small ones', async () => {
  const { replica, write, stored } = await setUp();
  await (await replica({ mode: 'broadcast' })).connection.close();
  await write([...upTo(20).map(() => 'x'.repeat(100_000)), ...textsUpTo(100)]);
  const { got } = await replica({ mode: 'broadcast', prefetch: 50, prefetchBytes: 500_000 });
  await expect.poll(() => got.length).toBe(5);
  await setTimeout(200);
  expect([got.length, await stored()]).toEqual([5, 115]);
  for (const n of upTo(20)) await expect.poll(() => (got[n]?.claim.acknowledge(), got.length)).toBeGreaterThan(n);
  for (const { claim } of got.slice(0, 20)) claim.acknowledge();
  await expect.poll(() => got.slice(20).map(({ text }) => text)).toEqual(textsUpTo(50));
});

describe('under a delivery limit', () => {
  const queueType = 'quorum';
  // Lower than the 20 of RabbitMQ 4, so that fewer restarts reach it.
  const policy = JSON.stringify({ 'delivery-limit': 3 });
  beforeAll(async () => {
    await server().control('set_policy', 'limit', '\\.one(\\.|$)', policy, '--apply-to', 'queues');
    return () => server().control('clear_policy', 'limit');
  });

  it.for([
    ['broadcast', 'crash'],
    ['broadcast', 'close'],
    ['queue', 'crash'],
    ['queue', 'close'],
  ])('in %s mode, loses nothing to one %s after another', async ([mode, ending]) => {
    const { replica, write } = await setUp();
    for (const round of upTo(8)) {
      const { got, texts, crash, connection } = await replica({ mode, queueType });
      if (round === 0) await write(textsUpTo(10));
      await expect.poll(() => texts().sort()).toEqual(textsUpTo(10));
      if (mode === 'queue')
        expect(got.map(({ claim }) => claim.wasInterrupted)).toEqual(Array(10).fill(round > 0 && ending === 'crash'));
      await (ending === 'crash' ? crash() : connection.close());
    }
  });

  it('keeps dead letters, and their order, however often they are listed', async () => {
    const { peer, write } = await setUp();
    const { link } = await peer({ consumer: 'one', queueType });
    await write(textsUpTo(120));
    await expect.poll(link.stats).toMatchObject({ deadLetters: 120, inFlight: 0 });
    const list = async (limit) => (await link.deadLetters.list({ limit })).map(({ envelope }) => envelope);
    for (const limit of [1, 1, 1, 1, 1, 120, 120, 120, 120, 120]) expect(await list(limit)).toEqual(textsUpTo(limit));
  });
});

describe.for(['classic', 'quorum'])('claims on %s queues', (queueType) => {
  it('brings saved progress back after a crash, and released messages first and in order', async () => {
    const { replica, write } = await setUp();
    const first = await replica({ queueType, prefetch: 10 });
    await write(textsUpTo(30));
    await expect.poll(() => first.got.length).toBe(10);
    expect(await first.got[0].claim.save('saved')).toBe(true);
    await first.connection.close();

    const second = await replica({ queueType, prefetch: 12 });
    await expect.poll(second.texts).toEqual(textsUpTo(12));
    expect(second.got[0].claim).toMatchObject({ progress: 'saved', wasInterrupted: false });
    expect(await second.got[1].claim.save('running')).toBe(true);
    await second.crash();
    expect(await second.got[2].claim.save('too late')).toBe(false);

    const { got } = await replica({ queueType });
    await expect.poll(() => got.length).toBe(30);
    expect(got.find(({ text }) => text === '1').claim).toMatchObject({ progress: 'running', wasInterrupted: true });
    expect(got.filter(({ claim }) => claim.wasInterrupted)).toHaveLength(12);
  });

  it('loses and repeats nothing when replicas save at the same time', async () => {
    const { replica, write } = await setUp();
    const done = [];
    const onClaim = async ({ text, claim }) => (await claim.save('saved')) && (done.push(text), claim.acknowledge());
    // One after the other: these connections have no `recovery`, which replicas need that create a quorum queue together.
    const all = [];
    while (all.length < 3) all.push(await replica({ queueType, prefetch: 2, onClaim }));
    await write(textsUpTo(60));
    await expect.poll(() => done.toSorted((a, b) => a - b), LONG).toEqual(textsUpTo(60));
    await expect.poll(() => all[0].consumer.count()).toEqual({ waiting: 0, inFlight: 0, deadLetters: 0 });
  });

  it('brings a postponed message back when it is due, ahead of a backlog', async () => {
    const { replica, write } = await setUp();
    const delays = [2000, 700, 0];
    const [dueAt, early] = [[], []];
    const onClaim = ({ text, claim }) => {
      if (claim.progress) return (early.push(Date.now() < dueAt[text]), claim.acknowledge());
      if (!(text in delays)) return void setTimeout(early.length < 3 ? 100 : 0).then(() => claim.acknowledge());
      dueAt[text] = Date.now() + delays[text];
      void claim.postpone('later', delays[text]);
    };
    const { got } = await replica({ queueType, prefetch: 2, onClaim });
    await write(textsUpTo(1000));
    await expect.poll(() => early).toEqual([false, false, false]);
    expect(got.length).toBeLessThan(1000);
  });

  it('leaves a due message to an idle replica while its own is busy', async () => {
    const { replica, write } = await setUp();
    const busy = await replica({ queueType, prefetch: 1 });
    await write(textsUpTo(2));
    await expect.poll(busy.texts).toEqual(['0']);
    await busy.got[0].claim.postpone('later', 500);
    await expect.poll(() => busy.got.length).toBe(2);
    await setTimeout(700);
    const idle = await replica({ queueType });
    await expect.poll(() => [...busy.texts().slice(1), ...idle.texts()].sort()).toEqual(['0', '1']);
  });
});

it('takes only the front of a backlog for interrupted when all of it is marked as redelivered', async () => {
  const { replica, write } = await setUp();
  const first = await replica({ prefetch: 400 });
  await write(textsUpTo(400));
  await expect.poll(() => first.got.length).toBe(400);
  await first.crash();
  const { got } = await replica({ onClaim: ({ claim }) => claim.acknowledge() });
  await expect.poll(() => got.map(({ claim }) => claim.wasInterrupted)).toEqual(upTo(400).map((n) => n < 256));
});

it('brings a postponed message to each of five replicas', async () => {
  const { replica, write } = await setUp();
  const all = await Promise.all(upTo(5).map(() => replica({ onClaim: ({ claim }) => claim.postpone('', 20) })));
  await write(textsUpTo(5));
  await expect.poll(() => all.map(({ texts }) => new Set(texts()).size)).toEqual([5, 5, 5, 5, 5]);
});

it('in a memory alarm, consumes on with a second connection, reports a shared one, and closes in time', async () => {
  const { peer, sender, client, stored, exchange } = await setUp();
  const gate = deferred();
  const got = [];
  const prepare = (channel) => channel.on('numbered', (message) => gate.promise.then(() => got.push(message)));
  const publisher = (await client()).bare;
  const apart = await peer({ consumer: 'one', prefetch: 5, prepare, publisher, options: { timeout: 2000 } });
  const shared = await peer({
    consumer: 'shared',
    prepare() {},
    options: { timeout: 2000 },
  });
  const patient = await sender();
  await sendNumbered(patient.channel, 100);

  await server().control('set_vm_memory_high_watermark', '0');
  let late;
  try {
    for (const { channel, errors } of [apart, shared, patient])
      await expect.poll(() => (channel.broadcast('blocks'), errors.length), { interval: 100 }).toBeGreaterThan(0);
    expect(shared.errors[0].message).toMatch(/blocked the connection \(low on memory\).*"publisher"/);
    expect(apart.errors[0].message).toMatch(/blocked the connection.*alarm ends\.$/);
    expect(await shared.link.stats()).toMatchObject({ connected: false });
    late = patient.channel.broadcastAsync({ type: 'numbered', n: 100 });

    gate.resolve();
    await expect.poll(() => numbersOf(got)).toEqual(upTo(100));
    await Promise.all([apart.link.close(), shared.link.close()]);
    await peer({ consumer: 'started-in-the-alarm', publisher });
  } finally {
    await server().control('set_vm_memory_high_watermark', '0.4');
  }
  expect(await late).toMatchObject({ failed: 0 });
  await expect.poll(() => stored(`${exchange}.shared`)).toBeGreaterThan(100);
});
