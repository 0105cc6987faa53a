import { once } from 'node:events';
import { connect as connectSocket, createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { BroadcastCenter, InvalidArgumentError } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { redisStreamTransport, redisTransport } from 'broadcast-center/redis';
import { Cluster, Redis } from 'ioredis';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { start } from '../programs.js';
import { deferred } from '../support.js';
import { expectJobRunnerToResume } from '../transports/job-runner.js';
import { network, numbersOf, sendNumbered, upTo } from '../transports/network.js';
import { startRedis } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';

const NOTHING = { connected: true, waiting: 0, inFlight: 0, deadLetters: 0 };
const messagesOf = (errors) => errors.map(({ message }) => message);
const envelope = (id, text) => JSON.stringify({ v: 1, id, origin: 'python', type: 'numbered', body: { text } });

function clientOf(address, options = {}) {
  const client = new Redis(address, { retryStrategy: () => 50, ...options }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

/** A `connect` for `network`, with these options of ioredis. */
const streams =
  (address, options = {}) =>
  () => {
    const bare = clientOf(address, options);
    return { transport: (given) => redisStreamTransport(bare, { ackWait: 3000, ...given }), close() {} };
  };

const pubSub =
  (address, options = {}) =>
  () => {
    const bare = clientOf(address, options);
    return { transport: () => redisTransport(bare), close() {} };
  };

async function ownServer(...args) {
  const server = await startRedis({ args });
  onTestFinished(() => server.stop());
  return server;
}

/** Stands between clients and a server. `onReply(bytes, sockets)` returns false to keep a reply from its client. */
async function startRelay(address) {
  const { hostname, port } = new URL(address);
  const relay = { address: '', onReply: (_bytes, _sockets) => true };
  const server = createServer((near) => {
    const far = connectSocket(Number(port), hostname);
    for (const socket of [near, far]) socket.on('error', () => {});
    near.on('data', (bytes) => far.write(bytes));
    far.on('data', (bytes) => relay.onReply(bytes, { near, far }) && near.write(bytes));
    near.on('close', () => far.destroy());
  }).listen(0, hostname);
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  relay.address = `redis://${hostname}:${server.address().port}`;
  return relay;
}

/** Opens the transport with no bridge, and keeps each `{ text, claim }` that it hands over. */
async function member(address, topic, options = {}) {
  const [taken, takenBack] = [[], []];
  const connection = await redisStreamTransport(clientOf(address), { consumer: 'workers', ...options }).open({
    topic,
    mode: 'queue',
    receive: (text, claim) => taken.push({ text, claim }),
    takeBack: async (claim) => void takenBack.push(claim),
    report() {},
    closed() {},
  });
  onTestFinished(() => connection.close());
  connection.consumer.resume();
  const send = (...texts) => Promise.all(texts.map((text) => connection.send({ text: `${text}` })));
  return { taken, takenBack, send, consumer: connection.consumer };
}

/** Sends 40 jobs, of which one becomes a dead letter, and redrives that. */
async function expectJobsToWork(connect) {
  const { peer } = network(connect, { mode: 'queue', attempts: 2, retryDelay: 1 });
  const done = [];
  let isMended = false;
  const prepare = (channel) =>
    channel.on('numbered', ({ n }) => (n === 7 && !isMended ? Promise.reject(new Error('\ud800')) : done.push(n)));
  const { channel, link, errors } = await peer({ prepare });
  await sendNumbered(channel, 40);
  await expect.poll(() => link.stats()).toEqual({ ...NOTHING, deadLetters: 1 });
  isMended = true;
  await link.deadLetters.redrive();
  await expect.poll(() => link.stats()).toEqual(NOTHING);
  await channel.broadcastAsync({ type: 'numbered', n: 40 });
  await expect.poll(() => done.toSorted((a, b) => a - b)).toEqual(upTo(41));
  expect(messagesOf(errors)).toEqual(['\ud800', '\ud800']);
}

async function expectFanOutToWork(connect) {
  const { peer, sender } = network(connect);
  const [{ channel }, { got, errors }] = await Promise.all([sender(), peer()]);
  await sendNumbered(channel, 1200);
  await channel.broadcastAsync({ type: 'numbered', n: 1200 });
  await expect.poll(() => got.map(({ n }) => n)).toEqual(upTo(1201));
  expect(errors).toEqual([]);
}

const CLIENT_OPTIONS = [
  { keyPrefix: 'app:', db: 2 },
  { lazyConnect: true, enableOfflineQueue: false },
  { enableOfflineQueue: false, maxRetriesPerRequest: null },
  { protocol: 2, stringNumbers: true },
  { protocol: 3, replyMapping: 'resp3' },
  { enableAutoPipelining: true, keyPrefix: 'app:' },
];

/** Runs a program that opens a bridge and then runs `ending`. */
function runUntilExit(address, transport, ending) {
  const program = `
    import { BroadcastCenter } from 'broadcast-center';
    import { bridge } from 'broadcast-center/bridge';
    import { redisStreamTransport, redisTransport } from 'broadcast-center/redis';
    import { Redis } from 'ioredis';
    const client = new Redis(process.argv[1]);
    const channel = new BroadcastCenter().createPublicChannel('exit');
    channel.on('note', () => {});
    const links = [];
    for (let n = 0; n < 12; n++) links.push(await bridge(channel, ${transport}, { types: ['note'], topic: n }));
    await channel.broadcastAsync({ type: 'note' });
    ${ending};
    await Promise.all(links.map((link) => link.closed));
    console.log('closed');`;
  return start(process.execPath, ['--input-type=module', '--eval', program, address]).ended;
}

const ENDINGS = ['await Promise.all(links.map((link) => link.close())); await client.quit()', 'client.disconnect()'];

it.each([redisTransport, redisStreamTransport])('%o rejects what is not an ioredis client', (transport) => {
  expect(() => transport({ duplicate() {}, publish() {} })).toThrow(/Expected client to be an ioredis client/);
  expect(() => transport(clientOf('redis://127.0.0.1:1', { lazyConnect: true }), { prefix: '{a}' })).toThrow(
    InvalidArgumentError,
  );
});

describe('Redis pub/sub', () => {
  const { connect, server } = testTransport('redis', startRedis, { reach: 'all' });

  it.each(CLIENT_OPTIONS)('works on a client with %o', (options) =>
    expectFanOutToWork(pubSub(server().address, options)),
  );

  it.each(ENDINGS)('lets the process exit after %s', async (ending) => {
    const ended = await runUntilExit(server().address, 'redisTransport(client)', ending);
    expect(ended).toEqual({ code: 0, stdout: 'closed\n', stderr: '' });
  });

  it('keeps clients with different keyPrefixes apart', async () => {
    const at = (keyPrefix) => network(pubSub(server().address, { keyPrefix })).peer({ id: 'shared' });
    const [live, test, otherTest] = await Promise.all(['live:', 'test:', 'test:'].map(at));
    await live.channel.broadcastAsync('live');
    await otherTest.channel.broadcastAsync('test');
    await expect.poll(() => test.got).toEqual(['test']);
  });

  it('rejects bytes that are not UTF-8, and goes on', async () => {
    const { topic, client, peer } = network(connect);
    const [{ got, errors }, plain] = [await peer(), await client()];
    for (const encoding of ['latin1', 'utf8']) await plain.write(topic, Buffer.from(envelope(encoding, 'é'), encoding));
    await expect.poll(() => got).toEqual([{ type: 'numbered', text: 'é' }]);
    expect(messagesOf(errors)).toEqual([expect.stringContaining('not valid UTF-8')]);
  });

  it('tells once of a lost subscription, and subscribes again after a restart', async () => {
    const { peer, sender } = network(connect);
    const [{ channel }, { got, errors }] = [await sender(), await peer()];
    await server().kill();
    await expect.poll(() => errors.length).toBe(1);
    await server().restart();
    await expect.poll(() => (channel.broadcast('up'), got), { interval: 100 }).toContain('up');
    expect(messagesOf(errors)).toEqual([expect.stringContaining('messages may be missed')]);
  });
});

describe('Redis streams', () => {
  const { server } = testTransport('redisStream', startRedis, { restarts: true });

  it('the job runner resumes after being killed', () => expectJobRunnerToResume('--redis', server().address));
});

describe('Streams and groups', () => {
  let address;
  let plain;
  beforeAll(async () => {
    const server = await startRedis();
    address = server.address;
    plain = new Redis(address);
    return () => (plain.disconnect(), server.stop());
  });
  const logOf = (topic) => `broadcast-center:{${topic}}:log`;
  const membersOf = async (topic) => (await plain.xinfo('CONSUMERS', logOf(topic), 'workers')).length;

  it.each(CLIENT_OPTIONS)('work on a client with %o', (options) => expectJobsToWork(streams(address, options)));

  it.each(ENDINGS)('let the process exit after %s', async (ending) => {
    const ended = await runUntilExit(address, "redisStreamTransport(client, { consumer: 'one' })", ending);
    expect(ended).toEqual({ code: 0, stdout: 'closed\n', stderr: '' });
  });

  it('read in the database that the client has selected, under its keyPrefix, and never block the client', async () => {
    const client = clientOf(address, { keyPrefix: 'app:' });
    await client.select(5);
    const { topic, peer, sender } = network(() => ({
      transport: (options) => redisStreamTransport(client, options),
      close() {},
    }));
    const [{ channel }, { got, link }] = [await sender(), await peer({ consumer: 'one' })];
    await expect.poll(() => client.client('LIST')).toMatch(/flags=b db=5 .*cmd=xreadgroup/);
    await channel.broadcastAsync('job');
    await expect.poll(() => got).toEqual(['job']);
    await link.close();
    const keyStart = `app:broadcast-center:{${topic}}`;
    expect((await client.keys('*')).sort()).toEqual([`${keyStart}:consumer:one:acknowledged`, `${keyStart}:log`]);
  });

  it('trim what every consumer has acknowledged, and give a new name the rest', async () => {
    const { topic, peer, sender } = network(streams(address));
    const gate = deferred();
    const prepare = (channel) => channel.on('numbered', ({ n }) => n === 100 && gate.promise);
    const [{ channel }, quick, slow] = await Promise.all([sender(), peer(), peer({ prepare })]);
    await sendNumbered(channel, 300);
    await expect.poll(() => quick.link.stats()).toEqual(NOTHING);
    await expect.poll(() => slow.link.stats()).toEqual({ ...NOTHING, inFlight: 1 });
    await expect.poll(() => plain.xlen(logOf(topic))).toBe(200);
    const late = await peer();
    await expect.poll(() => late.got.map(({ n }) => n)).toEqual(upTo(300).slice(100));
    gate.resolve();
    await expect.poll(() => plain.xlen(logOf(topic))).toBe(0);
  });

  it('trim nothing that a stopped consumer is owed, or that is younger than keepAcknowledged', async () => {
    const { topic, peer, sender } = network(streams(address));
    await (await peer({ consumer: 'stopped' })).link.close();
    const [{ channel }, first] = await Promise.all([sender(), peer({ consumer: 'first' })]);
    await sendNumbered(channel, 50);
    await expect.poll(() => first.link.stats()).toEqual(NOTHING);
    await first.link.close();
    const keeping = await peer({ consumer: 'stopped', keepAcknowledged: Infinity });
    await expect.poll(() => keeping.got.length).toBe(50);
    await keeping.link.close();
    expect(await plain.xlen(logOf(topic))).toBe(50);
    await peer({ consumer: 'stopped', keepAcknowledged: 200, ackWait: 300 });
    await expect.poll(() => plain.xlen(logOf(topic))).toBe(0);
  });

  it('trim past a postponed message, and offer it to each of five members in turn', async () => {
    const members = await Promise.all(upTo(5).map(() => member(address, 'turns')));
    await expect.poll(() => plain.zcard('broadcast-center:{turns}:consumer:workers:leases')).toBe(5);
    await members[0].send('job');
    const holders = new Set();
    for (let round = 0; holders.size < 5; round++) {
      await expect.poll(() => members.some(({ taken }) => taken.length > 0)).toBe(true);
      const holder = members.find(({ taken }) => taken.length > 0);
      const { text, claim } = holder.taken.pop();
      expect([text, claim.progress, claim.wasInterrupted]).toEqual(['job', round ? `${round}` : undefined, false]);
      expect(round).toBeLessThan(30);
      holders.add(holder);
      await claim.postpone(`${round + 1}`, 20);
      expect(await plain.xlen(logOf('turns'))).toBe(0);
    }
  });

  it('deliver released messages first and in order, and let due ones take turns with the backlog', async () => {
    const first = await member(address, 'order', { prefetch: 24 });
    await first.send(...upTo(40));
    await expect.poll(() => first.taken.length).toBe(24);
    first.consumer.pause();
    for (const { claim } of first.taken.slice(0, 12).reverse()) claim.release();
    await Promise.all(first.taken.slice(12).map(({ claim }) => claim.postpone('due', 0)));

    const { taken } = await member(address, 'order', { prefetch: 1 });
    for (const n of upTo(20)) {
      await expect.poll(() => taken.length).toBe(n + 1);
      taken[n].claim.acknowledge();
    }
    expect(taken.slice(0, 12).map(({ text }) => Number(text))).toEqual(upTo(12));
    expect(taken.slice(12, 20).filter(({ claim }) => claim.progress === 'due')).toHaveLength(4);
  });

  it('take over from a member that is cut off, remove it, and ignore what it does with its old claims', async () => {
    const relay = await startRelay(address);
    const cutOff = await member(relay.address, 'lease', { ackWait: 600 });
    await cutOff.send('saved', 'plain');
    await expect.poll(() => cutOff.taken.length).toBe(2);
    expect(await cutOff.taken[0].claim.save('1 attempt')).toBe(true);
    const withheld = [];
    relay.onReply = (bytes, { near }) => void withheld.push(() => near.write(bytes));

    const heir = await member(address, 'lease');
    await expect
      .poll(() => heir.taken.map(({ text, claim }) => [text, claim.progress, claim.wasInterrupted]))
      .toEqual([
        ['saved', '1 attempt', true],
        ['plain', undefined, true],
      ]);
    expect(await plain.zcard('broadcast-center:{lease}:consumer:workers:leases')).toBe(1);
    expect(await membersOf('lease')).toBeLessThanOrEqual(1);

    const [saved, postponed] = [cutOff.taken[0].claim.save('stale'), cutOff.taken[1].claim.postpone('stale', 0)];
    relay.onReply = () => true;
    for (const write of withheld) write();
    expect([await saved, await postponed]).toEqual([false, undefined]);
    expect(cutOff.takenBack).toContain(cutOff.taken[0].claim);
    expect(await heir.consumer.count()).toEqual({ waiting: 0, inFlight: 2, deadLetters: 0 });
  });

  it('deliver a quick run of single messages once and in order, and then wait in a blocking read again', async () => {
    const { peer, sender } = network(streams(address, { connectionName: 'quick-run' }));
    const [{ channel }, { got, link }] = await Promise.all([sender(), peer()]);
    for (const n of upTo(600)) await channel.broadcastAsync({ type: 'numbered', n });
    await expect.poll(() => link.stats()).toEqual(NOTHING);
    expect(got.map(({ n }) => n)).toEqual(upTo(600));
    await expect.poll(() => plain.client('LIST')).toMatch(/name=quick-run .*flags=b /);
  });

  it('take over what a member of another program has left pending', async () => {
    await plain.xadd(logOf('foreign'), '*', 'envelope', 'job');
    await plain.xgroup('CREATE', logOf('foreign'), 'workers', '0');
    await plain.xreadgroup('GROUP', 'workers', 'python', 'STREAMS', logOf('foreign'), '>');
    const { taken } = await member(address, 'foreign', { ackWait: 300 });
    await expect.poll(() => taken.map(({ text }) => text)).toEqual(['job']);
    expect(String(await plain.xinfo('CONSUMERS', logOf('foreign'), 'workers'))).not.toContain('python');
  });

  it.each(['a script', 'a blocking read'])('deliver what was assigned in the lost reply of %s', async (source) => {
    const relay = await startRelay(address);
    const topic = `lost-${source.length}`;
    let losses = 0;
    relay.onReply = (bytes, { near }) => !bytes.includes('the job') || losses++ > 0 || void near.destroy();
    const send = () => plain.xadd(logOf(topic), '*', 'envelope', 'the job');
    if (source === 'a script') await send();
    const { taken } = await member(relay.address, topic, { ackWait: 600_000 });
    if (source === 'a blocking read') {
      await expect.poll(() => plain.client('LIST')).toMatch(/flags=b .*cmd=xreadgroup/);
      await send();
    }
    await expect.poll(() => taken.map(({ text, claim }) => [text, claim.wasInterrupted])).toEqual([['the job', false]]);
    expect(losses).toBe(2);
  });

  it('store one dead letter when the reply to that is lost', async () => {
    const relay = await startRelay(address);
    const { taken, send, consumer } = await member(relay.address, 'once');
    await send('job');
    await expect.poll(() => taken.length).toBe(1);
    relay.onReply = (_, { near }) => ((relay.onReply = () => true), void near.destroy());
    await expect.poll(() => taken[0].claim.setAside('bad', 1).then(() => 'stored')).toBe('stored');
    await expect.poll(() => consumer.count()).toEqual({ waiting: 0, inFlight: 0, deadLetters: 1 });
  });

  it.each([
    ['FLUSHALL', () => plain.flushall()],
    ['XGROUP DESTROY', (topic) => plain.xgroup('DESTROY', logOf(topic), 'workers')],
  ])('tell of %s, and go on', async (_, destroy) => {
    const { topic, peer } = network(streams(address), { mode: 'queue' });
    const { channel, link, got, errors } = await peer({ consumer: 'workers' });
    await channel.broadcastAsync('before');
    await expect.poll(() => link.stats()).toEqual(NOTHING);
    await destroy(topic);
    await plain.script('FLUSH');
    await channel.broadcastAsync('after');
    await expect.poll(() => got).toEqual(['before', 'after']);
    expect(messagesOf(errors)).toEqual([expect.stringContaining('The consumer group workers was deleted')]);
  });

  it.each(['before it opens', 'while it waits'])('keep whole what another program adds amiss %s', async (when) => {
    const { topic, peer } = network(streams(address), { mode: 'queue' });
    const opened = when === 'while it waits' && (await peer({ consumer: 'workers' }));
    const latin1 = Buffer.from(envelope('1', 'é'), 'latin1');
    await plain.xadd(logOf(topic), '*', 'envelope', latin1);
    await plain.xadd(logOf(topic), '*', 'data', 'misplaced');
    await plain.xadd(logOf(topic), '*', 'trace', 'envelope', 'envelope', envelope('2', 'é'));
    const { link, got, errors } = opened || (await peer({ consumer: 'workers' }));
    await expect.poll(() => link.stats()).toEqual({ ...NOTHING, deadLetters: 2 });
    await link.deadLetters.redrive();
    await expect.poll(() => errors.length).toBe(4);
    await expect.poll(() => link.stats()).toEqual({ ...NOTHING, deadLetters: 2 });
    const letters = await plain.xrangeBuffer(`broadcast-center:{${topic}}:consumer:workers:set-aside`, '-', '+');
    expect(letters.map(([, [, bytes]]) => bytes)).toEqual([latin1, Buffer.from('["data","misplaced"]')]);
    expect(got).toEqual([{ type: 'numbered', text: 'é' }]);
  });

  it('do not open on a key of another type, or on a client that is closed or cannot connect', async () => {
    const channel = new BroadcastCenter().createPublicChannel('taken');
    const open = (client) =>
      bridge(channel, redisStreamTransport(client, { consumer: 'one' }), { types: ['a'], timeout: 2000 });
    await plain.set(logOf('taken'), 'text');
    const client = clientOf(address);
    await expect(open(client)).rejects.toThrow('The key broadcast-center:{taken}:log is not a stream');
    await Promise.all([once(client, 'end'), client.quit()]);
    await expect(open(client)).rejects.toThrow('The Redis client is closed');
    await expect(open(clientOf(address, { username: 'nobody', password: 'wrong' }))).rejects.toThrow(
      'did not connect in 2000 ms',
    );
  });
});

describe('a Redis server', () => {
  it('that restarts leaves live members their messages, and the counts right', async () => {
    const server = await ownServer();
    const ackWait = 2000;
    const [{ address }, topic] = [server, 'restart'];
    const members = await Promise.all(upTo(2).map(() => member(address, topic, { prefetch: 10, ackWait })));
    // A second name that lags, so that the stream is not trimmed.
    await member(address, topic, { consumer: 'slow', prefetch: 1 });
    await members[0].send(...upTo(100));
    await expect.poll(() => members.map(({ taken }) => taken.length)).toEqual([10, 10]);
    for (const { claim } of members[0].taken) claim.acknowledge();
    const counts = { waiting: 70, inFlight: 20, deadLetters: 0 };
    await expect.poll(() => members[0].consumer.count()).toEqual(counts);

    await server.kill();
    await setTimeout(ackWait);
    await server.restart();
    for (const { consumer } of members) await expect.poll(() => consumer.count()).toEqual(counts);
    const held = members.flatMap(({ taken }) => taken.slice(-10));
    expect(await Promise.all(held.map(({ claim }) => claim.save('still here')))).toEqual(Array(20).fill(true));
  });

  it('that is out of memory rejects sends, and lets consumers drain, retry and store dead letters', async () => {
    const { address } = await ownServer();
    const { peer } = network(streams(address), { mode: 'queue', attempts: 2, retryDelay: 1 });
    const { channel } = await peer({ consumer: undefined, prepare() {} });
    await sendNumbered(channel, 500);
    await clientOf(address).config('SET', 'maxmemory', '1');
    await expect(sendNumbered(channel, 1)).rejects.toThrow(/OOM/);
    await expect(sendNumbered(channel, 20)).rejects.toThrow(/OOM/);

    const got = [];
    const prepare = (own) => own.on('numbered', (job) => (job.n === 0 ? Promise.reject(new Error()) : got.push(job)));
    const { link } = await peer({ prepare });
    await expect.poll(() => link.stats()).toEqual({ ...NOTHING, deadLetters: 1 });
    expect(numbersOf(got)).toEqual(upTo(500).slice(1));
    await link.deadLetters.purge();
    expect(await link.stats()).toEqual(NOTHING);
  });

  it('that can lose messages is reported, unless warnOfDataLoss is false', async () => {
    const { address } = await ownServer(
      '--appendonly',
      'no',
      '--maxmemory',
      '1gb',
      '--maxmemory-policy',
      'allkeys-lru',
    );
    const { sender } = network(streams(address));
    expect(messagesOf((await sender()).errors)).toEqual([
      expect.stringMatching(/allkeys-lru.* Set maxmemory-policy noeviction/),
      expect.stringMatching(/no append-only file.* Set appendonly yes/),
    ]);
    expect((await sender({ warnOfDataLoss: false })).errors).toEqual([]);
  });

  it('in cluster mode carries both transports', async () => {
    const busPort = await new Promise((resolve) => {
      const probe = createServer().listen(0, '127.0.0.1', () => {
        const { port } = probe.address();
        probe.close(() => resolve(port));
      });
    });
    const clusterArgs = ['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`];
    const { address } = await ownServer(...clusterArgs, '--cluster-announce-ip', '127.0.0.1');
    const plain = clientOf(address);
    await plain.cluster('ADDSLOTSRANGE', 0, 16383);
    await expect.poll(() => plain.cluster('INFO')).toContain('cluster_state:ok');
    const connectWith = (transport) => () => {
      const client = new Cluster([address], { keyPrefix: 'app:' });
      return { transport: (options) => transport(client, options), close: () => client.disconnect() };
    };
    await expectJobsToWork(connectWith(redisStreamTransport));
    await expectFanOutToWork(connectWith((client) => redisTransport(client)));
  });
});
