import { randomUUID } from 'node:crypto';
import { BroadcastCenter } from 'broadcast-center';
import { clients } from '../../test/transports/clients.js';
import { startKafka, startNats, startRabbitMq, startRedis, startSqlite } from '../../test/transports/servers.js';
import { bareClients } from '../bare-clients.js';
import { NAMES } from '../buses.js';
import { BATCH } from '../pacing.js';
import { MESSAGES, REMOTE_TYPES, TYPES } from '../workload.js';

process.env.KAFKAJS_NO_PARTITIONER_WARNING = '1';

const batch = Array.from({ length: BATCH }, (_, index) => index % TYPES.length);

// Each resolves with the function that sends one batch, and resolves when that is confirmed.
async function ours(kind, sending, receiving, topic, handle) {
  const { bridge } = await import('broadcast-center/bridge');
  const [from, to] = [0, 1].map(() => new BroadcastCenter().createPublicChannel(topic));
  to.on(TYPES, handle);
  // A process that both writes and reads a journal has one connection to it, and so needs no polling.
  if (kind === 'sqlite') sending = receiving;
  await bridge(to, receiving.transport({ consumer: 'bench' }), { types: REMOTE_TYPES });
  await bridge(from, sending.transport(), { types: REMOTE_TYPES });
  return () => Promise.all(batch.map((type) => from.broadcastAsync(MESSAGES[type])));
}

async function bare(kind, sending, receiving, name, handle) {
  const sendAll = await bareClients[kind](sending, receiving, name, (text) => handle(JSON.parse(text).message));
  let sent = 0;
  return () =>
    sendAll(
      batch.map((type) => JSON.stringify({ id: `${name}.${sent++}`, type: NAMES[type], message: MESSAGES[type] })),
    );
}

const contender = (kind, open) => async (address) => {
  const at = kind === 'sqlite' ? `${address}-${randomUUID()}` : address;
  let [calls, due, onDue] = [0, 0, undefined];
  const handle = (message) => void (message && ++calls === due && onDue());
  const sendBatch = await open(kind, await clients[kind](at), await clients[kind](at), `b-${randomUUID()}`, handle);
  return {
    async run(count) {
      for (let sent = 0; sent < count; sent += BATCH) {
        due += BATCH;
        await Promise.all([new Promise((resolve) => (onDue = resolve)), sendBatch()]);
      }
    },
    delivered: () => calls,
    expected: (count) => count,
  };
};

export default [
  ['sqlite', 'the SQLite journal', startSqlite],
  ['nats', 'core NATS', startNats, 'nats-server'],
  ['jetstream', 'JetStream', startNats, 'nats-server'],
  ['rabbitmq', 'RabbitMQ', startRabbitMq, 'rabbitmq-server'],
  ['kafka', "Kafka's mock cluster", startKafka, 'kcat'],
  ['redis', 'Redis pub/sub', startRedis, 'redis-server'],
  ['redisStream', 'a Redis stream', startRedis, 'redis-server'],
].map(([kind, name, start, needs]) => ({
  id: `transport-${kind.replace('Stream', '-stream')}`,
  title: `Send and handle over ${name}`,
  per: 'message',
  order: 90,
  step: 2 * BATCH,
  warmUp: 1500,
  needs,
  setUp: () => start().then(({ address, stop }) => ({ shared: address, tearDown: stop })),
  contenders: { 'broadcast-center': contender(kind, ours), 'bare client': contender(kind, bare) },
  targets: [{ peer: 'bare client', atMost: 1.5 }],
}));
