// A job runner that loses no job. Kill it while it works, start it again, and it goes on.
import { pbkdf2 } from 'node:crypto';
import { once } from 'node:events';
import { parseArgs, promisify } from 'node:util';
import { BroadcastCenter } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { onJournal, onNats } from './stores.js';

const USAGE = `Usage: node examples/job-runner/main.js [--journal <file> | --nats <host:port>] <command>

  add <count>  Stores so many jobs
  work         Does the stored jobs, and those that come, until Ctrl-C. Several may run at once.`;

class DeriveKey {
  constructor(number) {
    this.number = number;
  }
}

const center = new BroadcastCenter({ concurrency: 2 });
const jobs = center.createPublicChannel('jobs');
const types = { 'derive-key': DeriveKey };

async function add(store, count) {
  const link = await bridge(jobs, store.transport(), { types });
  for (let number = 1; number <= count; number++) {
    const { errors } = await jobs.broadcastAsync(new DeriveKey(number));
    if (errors.length > 0) throw errors[0];
  }
  await link.close();
  console.log(`stored ${count} jobs`);
}

async function work(store) {
  jobs.on(DeriveKey, async ({ number }) => {
    const key = await promisify(pbkdf2)(`job ${number}`, 'salt', 50_000, 8, 'sha256');
    console.log(`done ${number} ${key.toString('hex')}`);
  });
  const transport = store.transport({ consumer: 'workers', prefetch: 8, ackWait: 2000 });
  const link = await bridge(jobs, transport, { types });
  await Promise.race([once(process, 'SIGINT'), link.closed]);
  await center.shutdown();
  await link.close();
}

try {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { journal: { type: 'string', default: 'jobs.db' }, nats: { type: 'string' } },
  });
  if (!/^(work|add [1-9]\d*)$/.test(positionals.join(' '))) throw new Error(USAGE);
  const store = await (values.nats ? onNats(values.nats) : onJournal(values.journal));
  await (positionals[0] === 'add' ? add(store, Number(positionals[1])) : work(store)).finally(store.close);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
