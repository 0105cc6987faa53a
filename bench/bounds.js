// Fills each default bound of a center until it refuses, in a process of its own, and prints the heap that it then uses.
import { spawnSync } from 'node:child_process';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BroadcastCenter, LimitError, messages, request, schedule, waitFor } from 'broadcast-center';

const HEAP_MB = 1536;
const HOUR = 3_600_000;

/** Each adds one item to a channel whose slots are all taken. */
const ways = {
  job: (channel) => channel.broadcastAsync({ type: 'work' }),
  'keyed-job': (channel, index) => channel.broadcastAsync({ type: 'work' }, { key: index }),
  'put-off-call': (channel) => channel.broadcast({ type: 'later' }).errors.forEach(rethrow),
  request: (channel) => request(channel, { type: 'work' }, { timeout: HOUR }),
  waitFor: (channel) => waitFor(channel, 'never'),
  stream: (channel) => messages(channel, 'never'),
  schedule: (channel) => schedule(channel, { type: 'work' }, { delay: HOUR }),
  sticky: (channel, index) => channel.broadcast({ type: `state-${index}` }, { sticky: true }),
};

function rethrow(error) {
  throw error;
}

async function heapUsed() {
  await setImmediate();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function fill(add) {
  const center = new BroadcastCenter({ onError() {} });
  const channel = center.defaultChannel;
  const never = new Promise(() => {});
  channel.on('work', async () => never);
  channel.on('later', () => {}, { runOn: 'pool' });
  for (let slot = 0; slot < center.inspect().pool.concurrency; slot++) void channel.broadcastAsync({ type: 'work' });

  const before = await heapUsed();
  const kept = [];
  let refusal;
  const refuse = (error) => (refusal ??= error);
  while (!refusal) {
    const index = kept.length;
    try {
      const result = add(channel, index);
      kept.push(result);
      // A refusal is rejected at once. Only the last of each thousand is asked, as a callback takes memory too.
      if (index % 1000 === 0 && result instanceof Promise) result.catch(refuse);
    } catch (error) {
      refuse(error);
    }
    if (index % 1000 === 0) await setImmediate();
  }
  if (!(refusal instanceof LimitError)) throw refusal;
  return { bytes: (await heapUsed()) - before, count: kept.length, center };
}

const [first, name] = process.argv.slice(2);
if (first === '--fill') {
  process.on('unhandledRejection', (error) => error instanceof LimitError || rethrow(error));
  const { count, bytes } = await fill(ways[name]);
  console.log(
    `${name.padEnd(14)} LimitError after about ${(Math.round(count / 1000) * 1000).toLocaleString('en-US')}, at ${Math.round(bytes / 1e6)} MB`,
  );
  process.exit();
}
for (const way of first ? process.argv.slice(2) : Object.keys(ways)) {
  const flags = ['--expose-gc', `--max-old-space-size=${HEAP_MB}`, fileURLToPath(import.meta.url), '--fill', way];
  const { status, stdout } = spawnSync(process.execPath, flags, { encoding: 'utf8' });
  console.log(status === 0 ? stdout.trimEnd() : `${way.padEnd(14)} did not end in a LimitError`);
  if (status !== 0) process.exitCode = 1;
}
