// A job runner that loses no job. Kill it while it works, start it again, and it goes on.
import { pbkdf2 } from 'node:crypto';
import { once } from 'node:events';
import { parseArgs, promisify } from 'node:util';
import { BroadcastCenter } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { onJournal, onNats, onRedis } from './stores.js';

const USAGE = `Usage: node examples/job-runner/main.js [--journal <file> | --nats <host:port> | --redis <url>] <command>

  add <count>  Stores so many jobs
  work         Does the stored jobs, and those that come, until Ctrl-C. Several may run at once.
               With --broken, each tenth job fails, and becomes a dead letter.
  stats        Counts the jobs, and lists the dead letters
  redrive      Has the dead letters tried again`;

class DeriveKey {
  constructor(number) {
    this.number = number;
  }
}

const center = new BroadcastCenter({ concurrency: 2, onError: (error) => console.error(error.message) });
const jobs = center.createPublicChannel('jobs');

const commands = {
  async add(link, count) {
    for (let number = 1; number <= count; number++) {
      const { errors } = await jobs.broadcastAsync(new DeriveKey(number));
      if (errors.length > 0) throw errors[0];
    }
    console.log(`stored ${count} jobs`);
  },

  async work(link) {
    await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM'), link.closed]);
    await center.shutdown();
  },

  async stats(link) {
    const { connected, waiting, inFlight, deadLetters } = await link.stats();
    if (!connected) throw new Error('The store gives no answer.');
    console.log(`${waiting} waiting, ${inFlight} in flight, ${deadLetters} dead letters`);
    for (const { messageId, type, attempts, reason } of await link.deadLetters.list({ limit: 20 }))
      console.log(`${messageId} ${type}, ${attempts} attempts: ${reason}`);
  },

  async redrive(link) {
    console.log(`redrove ${await link.deadLetters.redrive()} jobs`);
  },
};

async function deriveKey(number, isBroken) {
  if (isBroken && number % 10 === 0) throw new Error(`job ${number} has failed`);
  const key = await promisify(pbkdf2)(`job ${number}`, 'salt', 50_000, 8, 'sha256');
  console.log(`done ${number} ${key.toString('hex')}`);
}

async function run(store, [command, count], { broken }) {
  const isWorker = command === 'work';
  if (isWorker) jobs.on(DeriveKey, ({ number }) => deriveKey(number, broken));
  const link = await bridge(jobs, store.transport({ consumer: 'workers', prefetch: 8, ackWait: 2000 }), {
    mode: 'queue',
    // A bridge whose types all go out takes no job.
    types: { 'derive-key': isWorker ? DeriveKey : { type: DeriveKey, direction: 'out' } },
    // The defaults would go on trying for a quarter of an hour.
    attempts: 3,
    retryDelay: 100,
  });
  await commands[command](link, Number(count)).finally(link.close);
}

try {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      journal: { type: 'string', default: 'jobs.db' },
      nats: { type: 'string' },
      redis: { type: 'string' },
      broken: { type: 'boolean' },
    },
  });
  if (!/^(work|stats|redrive|add [1-9]\d*)$/.test(positionals.join(' '))) throw new Error(USAGE);
  const { journal, nats, redis } = values;
  const store = await (nats ? onNats(nats) : redis ? onRedis(redis) : onJournal(journal));
  await run(store, positionals, values).finally(store.close);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
