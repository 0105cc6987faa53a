// What is particular to JetStream: streams and consumers that an operator has made, size limits and permissions.
import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { deferred } from '../support.js';
import { clients } from '../transports/clients.js';
import { network, numbersOf, sendNumbered, upTo } from '../transports/network.js';
import { startNats } from '../transports/servers.js';

const MAX_PAYLOAD = 1_048_576;
const SECOND = 1e9;
const SLOWLY = { interval: 100 };
const EMPTY = { connected: true, waiting: 0, inFlight: 0, deadLetters: 0 };
const LONG_ACK_WAIT = 600_000;

/** `narrow` may use its own stream and consumer, and create nothing. */
const config = `
  no_auth_user: admin
  authorization { users: [
    { user: admin, password: secret }
    { user: narrow, password: secret, permissions: { publish: [
      "$JS.API.INFO", "$JS.API.STREAM.INFO.broadcast-center_narrow", "$JS.API.CONSUMER.INFO.*.workers",
      "$JS.API.CONSUMER.MSG.NEXT.*.workers", "$JS.ACK.>", "broadcast-center.narrow.>"
    ] } }
    { user: guest, password: secret, permissions: { publish: { deny: "$JS.API.STREAM.CREATE.*" } } }
    { user: mute, password: secret, permissions: { publish: { deny: ["*.*.log", "$JS.API.CONSUMER.MSG.NEXT.>"] } } }
  ] }`;

let server;
beforeAll(async () => void (server = await startNats({ config })));
afterAll(() => server?.stop());

const connectAs = (user) => () => clients.jetstream(server.address, { user, pass: 'secret' });
const failing = (channel) => channel.on(Object, () => Promise.reject(new Error('broken')));

/** A topic, with the means to set it up as an operator would. */
async function setUp(shared = {}, id = undefined) {
  const { peer, sender, client, ...rest } = network(connectAs('admin'), shared);
  const topic = id ?? rest.topic;
  const plain = await client();
  const { streams, consumers } = await plain.bare.jetstreamManager();
  const [stream, base] = [`broadcast-center_${topic}`, `broadcast-center.${topic}`];
  const consumerDefaults = { durable_name: 'workers', ack_policy: 'explicit', filter_subject: `${base}.log` };
  return {
    ...{ topic, plain, streams, consumers, stream, base },
    sender: (more = {}) => sender({ id: topic, ...more }),
    worker: (more = {}) => peer({ id: topic, consumer: 'workers', ...more }),
    addStream: (own = {}) => streams.add({ name: stream, subjects: [`${base}.log`, `${base}.set-aside.*`], ...own }),
    addConsumer: (own = {}) => consumers.add(stream, { ...consumerDefaults, ...own }),
    subjectsOf: async (name) => (await streams.info(name, { subjects_filter: '>' })).state.subjects ?? {},
  };
}

/** Lets a message die, and redrives it. `send` sends it. Resolves with the dead letter. */
async function expectRoundTrip(worker, send, { error = new Error('broken'), ...more } = {}) {
  let isBroken = true;
  const got = [];
  const prepare = (channel) => channel.on(Object, (message) => (isBroken ? Promise.reject(error) : got.push(message)));
  const { link } = await worker({ prepare, ...more });
  await send();
  await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, deadLetters: 1 });
  const [letter] = await link.deadLetters.list();
  isBroken = false;
  expect(await link.deadLetters.redrive()).toBe(1);
  await expect.poll(() => got.length).toBe(1);
  await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
  return letter;
}

const envelopeOf = (size) => {
  const [start, end] = ['{"v":1,"id":"big","origin":"plain","type":"text","body":["', '"]}'];
  return start + 'x'.repeat(size - start.length - end.length) + end;
};

describe("an operator's stream", () => {
  for (const mode of ['broadcast', 'queue']) {
    it.for([
      ['interest retention', () => ({ retention: 'interest' })],
      ['workqueue retention', () => ({ retention: 'workqueue' })],
      ['no subject for dead letters', (base) => ({ subjects: [`${base}.log`] })],
      ['a wildcard subject', (base) => ({ subjects: [`${base}.>`] })],
      ['limits that drop nothing', () => ({ max_msgs: 100, discard: 'new' })],
    ])(`with %s keeps and redrives a dead letter in ${mode} mode`, async ([, settings]) => {
      const { addStream, base, worker, sender } = await setUp({ mode, attempts: 2, retryDelay: 1 });
      await addStream(settings(base));
      const send = async () => (await sender()).channel.broadcastAsync('job');
      expect(await expectRoundTrip(worker, send)).toMatchObject({ reason: 'Error: broken', attempts: 2 });
    });
  }

  it('may leave the dead letters to another stream', async () => {
    const { addStream, streams, stream, base, worker, plain, topic } = await setUp({ attempts: 1 });
    await addStream({ subjects: [`${base}.log`] });
    await streams.add({ name: `dead-${topic}`, subjects: [`${base}.set-aside.*`] });
    await expectRoundTrip(worker, () => plain.write(topic, envelopeOf(100)));
    expect((await streams.info(stream)).config.subjects).toEqual([`${base}.log`]);
  });

  it('for dead letters may be there before the one for messages', async () => {
    const { streams, stream, base, worker, plain, topic } = await setUp({ attempts: 1 });
    await streams.add({ name: `dead-${topic}`, subjects: [`${base}.set-aside.*`] });
    await expectRoundTrip(worker, () => plain.write(topic, envelopeOf(100)));
    expect((await streams.info(stream)).config.subjects).toEqual([`${base}.log`]);
  });

  it('that is missing, and that the user may not create, is blamed on the permissions', async () => {
    await expect(network(connectAs('guest')).sender()).rejects.toThrow(
      /could not be created \(Permissions Violation.*Check the user's permissions/,
    );
  });

  it.for([
    [{ subjects: ['elsewhere'] }, 'broadcast', /does not take the subject .*\.log\. Add that/],
    [{ no_ack: true }, 'broadcast', /no_ack/],
    [{ retention: 'interest' }, 'broadcast', /no consumer, so it would drop each message/],
    [{ max_msgs: 5 }, 'queue', /drops its oldest jobs when it reaches max_msgs.*Set discard to 'new'/],
    [{ max_bytes: 5000 }, 'queue', /max_bytes/],
    [{ max_msgs_per_subject: 5, discard: 'new' }, 'queue', /max_msgs_per_subject.*Remove that limit/],
  ])('with %j opens no sender in %s mode', async ([settings, mode, message]) => {
    const { addStream, sender } = await setUp({ mode });
    await addStream(settings);
    await expect(sender()).rejects.toThrow(message);
  });

  it('that is full lets the jobs behind a dead letter run, and then takes that', async () => {
    const { addStream, worker, sender } = await setUp({ mode: 'queue', attempts: 1 });
    await addStream({ retention: 'workqueue', max_msgs: 10, discard: 'new' });
    await sendNumbered((await sender()).channel, 10, () => ({ key: 'one' }));
    const ran = [];
    const prepare = (channel) => channel.on('numbered', ({ n }) => (n === 0 ? JSON.parse('{') : ran.push(n)));
    const { link, errors } = await worker({ prepare });
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, deadLetters: 1 });
    expect(ran).toEqual(upTo(10).slice(1));
    expect(errors.map(String)).toContainEqual(expect.stringMatching(/did not take a dead letter.*If it is full/));
  });

  it('under another name is told from the one that is needed', async () => {
    const { addStream, sender, stream, topic } = await setUp();
    await addStream({ name: `other-${topic}` });
    await expect(sender()).rejects.toThrow(`The stream ${stream} could not be created (subjects overlap`);
  });

  it('with workqueue retention takes no second consumer name', async () => {
    const { addStream, worker } = await setUp();
    await addStream({ retention: 'workqueue' });
    await worker();
    await expect(worker({ consumer: 'second' })).rejects.toThrow(/With workqueue retention, use one consumer name/);
  });

  it('may drop old messages in the default mode, and a consumer that has missed some hears of it', async () => {
    const { addStream, worker, sender } = await setUp();
    await addStream({ max_msgs: 5 });
    const [first, { channel }] = [await worker(), await sender()];
    await sendNumbered(channel, 2);
    await expect.poll(() => first.got.length).toBe(2);
    await first.link.close();
    await sendNumbered(channel, 8);
    const { got, errors } = await worker();
    await expect.poll(() => numbersOf(got)).toEqual([3, 4, 5, 6, 7]);
    expect([first.errors, errors]).toMatchObject([[], [{ message: expect.stringMatching(/3 to 5 .* max_msgs/) }]]);
  });

  it('with deny_delete keeps its dead letters, and delivers none of them again', async () => {
    const { addStream, worker, sender } = await setUp({ attempts: 1 });
    await addStream({ deny_delete: true });
    const { link } = await worker({ prepare: failing });
    await (await sender()).channel.broadcastAsync('job');
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, deadLetters: 1 });
    await expect(link.deadLetters.redrive()).rejects.toThrow(/has deny_delete/);
    expect(await link.stats()).toEqual({ ...EMPTY, deadLetters: 1 });
  });
});

describe("an operator's consumer", () => {
  it('with no filter does not read its own dead letters', async () => {
    const { addStream, addConsumer, worker, plain, topic, base, stream, subjectsOf } = await setUp();
    await addStream();
    await addConsumer({ filter_subject: undefined });
    await plain.write(topic, 'not JSON');
    const { got } = await worker();
    await expect.poll(() => plain.setAside(topic, 'workers')).toHaveLength(1);
    await plain.write(topic, envelopeOf(100));
    await expect.poll(() => got.length).toBe(1);
    expect(await subjectsOf(stream)).toEqual({ [`${base}.log`]: 2, [`${base}.set-aside.workers`]: 1 });
  });

  it.for([
    { max_deliver: 1 },
    { max_deliver: 2, backoff: [30 * SECOND] },
    { max_batch: 2, max_expires: SECOND, max_bytes: 100 },
  ])('with %j loses no message', async (settings) => {
    const { addStream, addConsumer, worker, sender } = await setUp();
    await addStream();
    await addConsumer(settings);
    await sendNumbered((await sender()).channel, 5);
    for (let round = 0; round < 2; round++) {
      let held = 0;
      const { link, center } = await worker({
        prepare: (own) => own.on('numbered', () => (held++, deferred().promise)),
      });
      await expect.poll(() => held).toBe(5);
      await center.haltAndShutdown();
      await link.close();
    }
    const { got, errors } = await worker();
    await expect.poll(() => numbersOf(got)).toEqual(upTo(5));
    expect(errors).toEqual([]);
  });

  it('keeps its ack_wait, and a worker that asks for another hears of it', async () => {
    const { addStream, addConsumer, worker } = await setUp({ mode: 'queue' });
    await addStream();
    await addConsumer({ ack_wait: 7 * SECOND });
    expect((await worker({ ackWait: 2000 })).errors.map(String)).toEqual([
      expect.stringMatching(/ack_wait of 7000 ms/),
    ]);
    expect((await worker({ ackWait: 7000 })).errors).toEqual([]);
  });

  it('with an inactive_threshold outlasts it', async () => {
    const { addStream, addConsumer, worker, consumers, stream } = await setUp();
    await addStream();
    await addConsumer({ inactive_threshold: SECOND });
    await (await worker()).link.close();
    await setTimeout(2500);
    expect((await consumers.info(stream, 'workers')).config.inactive_threshold).toBeUndefined();
  });

  it('with a max_ack_pending lets no retry block a job in queue mode', async () => {
    const { addStream, addConsumer, worker } = await setUp({ mode: 'queue', retryDelay: 600_000 });
    await addStream();
    await addConsumer({ max_ack_pending: 2 });
    const tried = [];
    const { channel, link } = await worker({
      prepare: (own) => own.on('numbered', (job) => (tried.push(job), JSON.parse('{'))),
    });
    await sendNumbered(channel, 10);
    await expect.poll(() => numbersOf(tried)).toEqual(upTo(10));
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, waiting: 10 });
  });

  it.for([
    [() => ({ ack_policy: 'all' }), /ack_policy 'all'/],
    [() => ({ ack_policy: 'none' }), /ack_policy 'none'/],
    [() => ({ deliver_subject: 'pushed' }), /is a push consumer/],
    [() => ({ headers_only: true }), /headers_only/],
    [(base) => ({ filter_subject: `${base}.set-aside.x` }), /skips every message/],
  ])('that cannot be mended opens no bridge: %#', async ([settings, message]) => {
    const { addStream, addConsumer, worker, base } = await setUp();
    await addStream();
    await addConsumer(settings(base));
    const error = await worker().catch((error) => error);
    expect(error).toMatchObject({ code: 'ERR_TRANSPORT', message: expect.stringMatching(message) });
    expect(error.message).toContain('delete it to get a new one');
  });
});

describe('a deletion', () => {
  it.for(['consumer', 'stream'])('of the %s closes the bridge, and says why', async (what) => {
    const { worker, streams, consumers, stream } = await setUp();
    const { link, errors } = await worker();
    await expect.poll(async () => (await consumers.info(stream, 'workers')).num_waiting).toBe(1);
    await (what === 'stream' ? streams.delete(stream) : consumers.delete(stream, 'workers'));
    await expect.poll(() => errors).toMatchObject([{ message: expect.stringContaining('was deleted. Open the') }]);
    await link.closed;
  });

  it('is noticed by a worker that had no pull request open', async () => {
    const { worker, sender, consumers, stream } = await setUp();
    const [started, gate] = [deferred(), deferred()];
    const prepare = (own) => own.on(String, () => (started.resolve(), gate.promise));
    const { link, errors } = await worker({ prefetch: 1, prepare });
    await (await sender()).channel.broadcastAsync('job');
    await started.promise;
    await consumers.delete(stream, 'workers');
    gate.resolve();
    await expect.poll(() => errors).toMatchObject([{ message: expect.stringContaining('was deleted') }]);
    await link.closed;
  });

  it('of the state stream holds up no retry', async () => {
    const { streams, stream, worker } = await setUp({ mode: 'queue', attempts: 3, retryDelay: 1 });
    const { channel, link } = await worker({ prepare: failing });
    await streams.delete(`${stream}_state`);
    await channel.broadcastAsync('job');
    await expect.poll(link.deadLetters.list, SLOWLY).toMatchObject([{ attempts: 3 }]);
  });

  it('of the stream fails each send', async () => {
    const { sender, streams, stream } = await setUp();
    const { channel } = await sender();
    await streams.delete(stream);
    expect((await channel.broadcastAsync('job')).errors[0].message).toMatch(/No stream takes .*\.log/);
  });
});

describe('a dead letter', () => {
  it.for([
    ['max_payload', {}, MAX_PAYLOAD],
    ['nearly max_payload', {}, MAX_PAYLOAD - 40],
    ['max_msg_size', { max_msg_size: 2000 }, 2000],
  ])('of %s is stored whole with its reason, and redriven', async ([, settings, size]) => {
    const { addStream, worker, plain, topic, subjectsOf, stream, base } = await setUp({
      attempts: 1,
      maxBytes: MAX_PAYLOAD,
    });
    await addStream(settings);
    const letter = await expectRoundTrip(worker, () => plain.write(topic, envelopeOf(size)));
    expect(letter).toMatchObject({ messageId: 'big', reason: 'Error: broken', attempts: 1 });
    expect(letter.envelope === envelopeOf(size)).toBe(true);
    await expect.poll(() => subjectsOf(stream)).toEqual({ [`${base}.log`]: 1 });
  });

  it('keeps a reason that looks like headers as text', async () => {
    const { worker, plain, topic } = await setUp({ attempts: 1 });
    const error = new Error('a\r\nNats-Expected-Stream: other\r\nattempts: 9');
    expect(await expectRoundTrip(worker, () => plain.write(topic, envelopeOf(100)), { error })).toMatchObject({
      reason: 'Error: a  Nats-Expected-Stream: other  attempts: 9',
      attempts: 1,
    });
  });

  it('that the first release stored is listed and redriven', async () => {
    const { worker, plain, base } = await setUp();
    const { link, got } = await worker();
    const headers = (await import('@nats-io/nats-core')).headers();
    headers.set('reason', 'Error: old');
    await plain.bare.publish(`${base}.set-aside.workers`, envelopeOf(100), { headers });
    expect(await link.deadLetters.list()).toMatchObject([{ reason: 'Error: old', attempts: undefined }]);
    expect(await link.deadLetters.redrive()).toBe(1);
    await expect.poll(() => got.length).toBe(1);
  });

  it('is stored once if its message comes again, and delivered once if two operators redrive it', async () => {
    const { plain, topic } = await setUp();
    const claims = [];
    const receiver = { topic, receive: (_, claim) => claims.push(claim), report() {}, closed() {} };
    const open = () => plain.transport({ consumer: 'workers' }).open(receiver);
    const first = await open();
    await plain.write(topic, 'job');
    await expect.poll(() => claims.length).toBe(1);
    await claims[0].setAside('first', 1);
    await first.close();
    const { consumer, close } = await open();
    await expect.poll(() => claims.length).toBe(2);
    await claims[1].setAside('second', 1);
    claims[1].acknowledge();

    const pages = await Promise.all(upTo(2).map(() => consumer.readDeadLetters()[Symbol.asyncIterator]().next()));
    const results = await Promise.all(pages.flatMap(({ value }) => value).map((letter) => letter.redrive()));
    expect(results.sort()).toEqual([false, true]);
    await expect.poll(() => consumer.count()).toEqual({ waiting: 0, inFlight: 1, deadLetters: 0 });
    await close();
  });

  it('that another process redrives reaches a worker that runs', async () => {
    const { worker, plain, topic } = await setUp({ attempts: 1 });
    let calls = 0;
    const { link } = await worker({ prepare: (own) => own.on(String, () => ++calls === 1 && JSON.parse('{')) });
    const operator = await worker({
      prepare() {},
      options: { mode: 'queue', types: { text: { type: String, direction: 'out' } } },
    });
    await plain.write(topic, envelopeOf(100));
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, deadLetters: 1 });
    expect(await operator.link.deadLetters.redrive()).toBe(1);
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    expect(calls).toBe(2);
  });
});

describe('a send', () => {
  it("waits through an outage for the bridge's timeout, not the client's", async () => {
    const { worker, sender, plain } = await setUp();
    const { got } = await worker();
    const [patient, hasty] = [await sender(), await sender({ options: { timeout: 200 } })];
    await server.kill();
    let receipts;
    try {
      await expect.poll(() => plain.connection.rtt().catch(({ message }) => message)).toBe('connection disconnected');
      await setTimeout(200);
      receipts = upTo(3).map((n) => patient.channel.broadcastAsync({ type: 'numbered', n }));
      expect((await hasty.channel.broadcastAsync('late')).errors).toMatchObject([{ code: 'ERR_TIMEOUT' }]);
      // The client's own timeout is 5 seconds.
      await setTimeout(5100);
    } finally {
      await server.restart();
    }
    expect(await Promise.all(receipts)).toMatchObject(Array(3).fill({ failed: 0 }));
    await expect.poll(() => got.map(({ n }) => n)).toEqual(upTo(3));
  });

  it('that the stream rejects fails alone', async () => {
    const { addStream, sender } = await setUp();
    await addStream({ max_msg_size: 500 });
    const { channel } = await sender();
    expect(await Promise.all(['a', 'b'.repeat(500), 'c'].map((text) => channel.broadcastAsync(text)))).toMatchObject([
      { failed: 0 },
      { failed: 1, errors: [{ message: expect.stringContaining('message size exceeds maximum') }] },
      { failed: 0 },
    ]);
  });
});

describe('permissions', () => {
  it('that let a worker create nothing are enough in the default mode, but not in queue mode', async () => {
    const { addStream, addConsumer, plain, topic } = await setUp({}, 'narrow');
    await addStream();
    await addConsumer();
    const { peer } = network(connectAs('narrow'), { attempts: 1 });
    const { link, errors } = await peer({ id: topic, consumer: 'workers', prepare: failing });
    await plain.write(topic, envelopeOf(100));
    await expect.poll(link.stats, SLOWLY).toEqual({ ...EMPTY, deadLetters: 1 });
    expect(errors.map(({ message }) => message)).toEqual(['broken']);
    await expect(peer({ id: topic, consumer: 'workers', options: { mode: 'queue' } })).rejects.toThrow(
      /Queue mode needs the stream broadcast-center_narrow_state .*Permissions Violation/,
    );
  });

  it('that deny sends and pull requests are reported', async () => {
    const { channel, errors } = await network(connectAs('mute')).peer({ prepare() {} });
    await expect.poll(() => errors[0]?.message).toContain('denied a publish to $JS.API.CONSUMER.MSG.NEXT');
    expect((await channel.broadcastAsync('job')).errors[0].message).toMatch(/denied a publish to .*\.log/);
  });
});

for (const mode of ['broadcast', 'queue']) {
  it(`strands and repeats nothing when workers in ${mode} mode close again and again while jobs come in`, async () => {
    const { worker, sender } = await setUp({ mode });
    const ran = [];
    const prepare = (own) => own.on('numbered', (job) => setTimeout(1).then(() => ran.push(job)));
    const { channel } = await sender();
    let [sent, isSending] = [0, true];
    const sending = (async () => {
      while (isSending) await Promise.all(upTo(10).map(() => channel.broadcastAsync({ type: 'numbered', n: sent++ })));
    })();
    for (let round = 0; round < 15; round++) {
      const { center, link } = await worker({ prepare, ackWait: LONG_ACK_WAIT });
      const before = ran.length;
      await expect.poll(() => ran.length).toBeGreaterThan(before);
      await center.shutdown();
      await link.close();
    }
    isSending = false;
    await sending;
    const { link } = await worker({ prepare });
    await expect.poll(() => numbersOf(ran).length).toBe(sent);
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    expect(ran.length).toBe(sent);
  });
}

describe('queue mode', () => {
  it('brings each targeted job to its one of five replicas, and leaves no record behind', async () => {
    const { worker, sender, subjectsOf, stream } = await setUp({ mode: 'queue' });
    const ran = [];
    const prepareAs = (id) => (own) => own.on('numbered', (job) => void ran.push(job), { id });
    await Promise.all(upTo(5).map((id) => worker({ prepare: prepareAs(id) })));
    await sendNumbered((await sender()).channel, 10, (n) => ({ to: [n % 5] }));
    await expect.poll(() => numbersOf(ran), { timeout: 150_000 }).toEqual(upTo(10));
    await expect.poll(() => subjectsOf(`${stream}_state`)).toEqual({});
  });

  it('retries a job while others keep failing', async () => {
    const { worker, sender } = await setUp({ mode: 'queue', retryDelay: 200 });
    let triesOfFirst = 0;
    await worker({ prepare: (own) => own.on('numbered', ({ n }) => (n === 0 && triesOfFirst++, JSON.parse('{'))) });
    const { channel } = await sender();
    for (let n = 0; n < 3000 && triesOfFirst < 3; n++) {
      channel.broadcast({ type: 'numbered', n });
      await setTimeout(1);
    }
    expect(triesOfFirst).toBe(3);
  });

  it("removes the records that a deleted consumer has left, and no other consumer's", async () => {
    const { worker, consumers, subjectsOf, stream } = await setUp({ mode: 'queue', retryDelay: 600_000 });
    const [first, other] = [await worker({ prepare: failing }), await worker({ prepare: failing, consumer: 'other' })];
    await sendNumbered(first.channel, 3);
    const owners = async () => Object.keys(await subjectsOf(`${stream}_state`)).map((name) => name.split('.')[2]);
    await expect.poll(owners).toHaveLength(12);
    await first.link.close();
    await consumers.delete(stream, 'workers');
    await worker();
    await expect.poll(owners).toEqual(Array(6).fill('other'));
    expect(await other.link.stats()).toEqual({ ...EMPTY, waiting: 3 });
  });

  it('stores nothing for a claim that was not renewed in time', async () => {
    const { plain, topic } = await setUp();
    const claims = [];
    const receiver = { topic, mode: 'queue', receive: (_, claim) => claims.push(claim), report() {}, closed() {} };
    const { consumer, close } = await plain.transport({ consumer: 'workers', ackWait: 1000 }).open(receiver);
    consumer.resume();
    await plain.write(topic, 'job');
    await expect.poll(() => claims.length).toBe(1);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
    expect(await claims[0].save('saved')).toBe(false);
    await claims[0].postpone('postponed', 600_000);
    await expect.poll(() => claims[1]).toMatchObject({ wasInterrupted: true, progress: undefined });
    await close();
  });
});
