// Bridges that find a stream or a consumer missing, while another program is creating it.
import { bridge } from 'broadcast-center/bridge';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { node } from '../bridge/support.js';
import { clients } from '../transports/clients.js';
import { network, upTo } from '../transports/network.js';
import { startNats } from '../transports/servers.js';

let server;
beforeAll(async () => void (server = await startNats()));
afterAll(() => server?.stop());

const connect = () => clients.jetstream(server.address);

/** A client that runs `first(config)` just before it asks the server to add a stream or a consumer. */
async function connectOvertaken(kind, first) {
  const client = await connect();
  const manager = await client.bare.jetstreamManager();
  const add = manager[kind].add.bind(manager[kind]);
  manager[kind].add = (...args) => first(args.at(-1)).then(() => add(...args));
  client.bare.jetstreamManager = async () => manager;
  return client;
}

async function setUp() {
  const { topic, client } = network(connect);
  const { streams, consumers } = await (await client()).bare.jetstreamManager();
  function open(kind, first) {
    const { peer } = network(() => connectOvertaken(kind, first), { types: ['job'], mode: 'queue' });
    return peer({ id: topic, consumer: 'workers' });
  }
  return { topic, stream: `broadcast-center_${topic}`, streams, consumers, open };
}

async function expectJobToRun({ channel, got, errors }) {
  await channel.broadcastAsync({ type: 'job' });
  await expect.poll(() => got).toEqual([{ type: 'job' }]);
  expect(errors).toEqual([]);
}

it('opens every one of the replicas that start together', async () => {
  const all = await Promise.all(upTo(6).map(network(connect).client));
  const { streams } = await all[0].bare.jetstreamManager();
  // The server fails one of the requests in about one round of a hundred.
  for (const round of upTo(300)) {
    const open = ({ transport }) => {
      const channel = node().center.createPublicChannel(`round-${round}`);
      return bridge(channel, transport({ consumer: 'workers' }), { types: ['job'], mode: 'queue' });
    };
    const results = await Promise.allSettled(all.map(open));
    await Promise.all(results.map(({ value }) => value?.close()));
    expect(results.filter(({ status }) => status === 'rejected')).toEqual([]);
    for (const suffix of ['', '_state']) await streams.delete(`broadcast-center_round-${round}${suffix}`);
  }
});

it('uses the streams that another program created first, with their settings', async () => {
  const { stream, streams, open } = await setUp();
  const worker = await open('streams', (config) => streams.add({ ...config, description: 'first' }));
  await expectJobToRun(worker);
  for (const name of [stream, `${stream}_state`]) expect((await streams.info(name)).config.description).toBe('first');
});

it('checks a stream that another program created first', async () => {
  const { streams, open } = await setUp();
  await expect(open('streams', (config) => streams.add({ ...config, no_ack: true }))).rejects.toThrow(/has no_ack/);
});

it('uses the consumers that another program created first, with their settings', async () => {
  const { topic, stream, streams, consumers, open } = await setUp();
  await streams.add({ name: stream, subjects: [`broadcast-center.${topic}.>`], retention: 'interest' });
  const worker = await open('consumers', (config) => consumers.add(stream, { ...config, deliver_policy: 'new' }));
  await expectJobToRun(worker);
  for (const name of ['workers', '_set-aside'])
    expect((await consumers.info(stream, name)).config.deliver_policy).toBe('new');
});
