// Queue mode against BullMQ. Both use one Redis that has each write on disk before it answers, run 16 jobs at a time
// through an async handler, and remove a job when it is done.
import { randomUUID } from 'node:crypto';
import { BroadcastCenter } from 'broadcast-center';
import { startRedis } from '../../test/transports/servers.js';

const CONCURRENCY = 16;
const BATCH = 500;
const jobs = Array.from({ length: BATCH }, (_, n) => ({ type: 'mail', n, to: `user-${n}@example.com` }));

// Each takes a way to connect, a name and the handler, and resolves with its ways to add jobs.
async function ours(connect, name, handle) {
  const { bridge } = await import('broadcast-center/bridge');
  const { redisStreamTransport } = await import('broadcast-center/redis');
  const [from, to] = [0, 1].map(() => new BroadcastCenter({ concurrency: CONCURRENCY }).createPublicChannel(name));
  const options = { types: ['mail'], mode: 'queue' };
  to.on('mail', handle);
  await bridge(to, redisStreamTransport(connect(), { consumer: 'bench' }), options);
  await bridge(from, redisStreamTransport(connect()), options);
  const add = (job) => from.broadcastAsync(job);
  return { add, addAll: () => Promise.all(jobs.map(add)) };
}

async function bullMq(connect, name, handle) {
  const { Queue, Worker } = await import('bullmq');
  const queue = new Queue(name, { connection: connect(), defaultJobOptions: { removeOnComplete: true } });
  await new Worker(name, ({ data }) => handle(data), {
    connection: connect(),
    concurrency: CONCURRENCY,
  }).waitUntilReady();
  return {
    add: (job) => queue.add(job.type, job),
    addAll: () => queue.addBulk(jobs.map((data) => ({ name: data.type, data }))),
  };
}

const contender = (open, addBatch) => async (address) => {
  const { Redis } = await import('ioredis');
  let [calls, due, onDue] = [0, 0, undefined];
  const handle = async (job) => void (job && ++calls === due && onDue());
  const queue = await open(() => new Redis(address, { maxRetriesPerRequest: null }), `b-${randomUUID()}`, handle);
  return {
    async run(count) {
      for (let sent = 0; sent < count; sent += BATCH) {
        due += BATCH;
        await Promise.all([new Promise((resolve) => (onDue = resolve)), addBatch(queue)]);
      }
    },
    delivered: () => calls,
    expected: (count) => count,
  };
};

async function addOneByOne({ add }) {
  for (const job of jobs) await add(job);
}

export default [
  ['batches', `${BATCH} at a time`, ({ addAll }) => addAll()],
  ['one-by-one', 'one by one', addOneByOne],
].map(([id, how, addBatch]) => ({
  id: `jobs-${id}`,
  title: `Run jobs from Redis in queue mode, added ${how}`,
  per: 'job',
  order: 91,
  step: BATCH,
  warmUp: 1500,
  needs: 'redis-server',
  setUp: () => startRedis().then(({ address, stop }) => ({ shared: address, tearDown: stop })),
  contenders: { 'broadcast-center': contender(ours, addBatch), BullMQ: contender(bullMq, addBatch) },
  targets: [{ peer: 'BullMQ', atMost: 0.5 }],
}));
