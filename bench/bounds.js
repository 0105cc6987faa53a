// Fills default bounds of a center until it refuses, each in a process of its own, and prints the heap that it then uses.
import { spawnSync } from 'node:child_process';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BroadcastCenter, LimitError, messages, request, schedule, waitFor } from 'broadcast-center';
import { bridge, messagePortTransport } from 'broadcast-center/bridge';

const HEAP_MB = 1536;
const HOUR = 3_600_000;

const never = new Promise(() => {});

/** Each sets up what it needs, and gives the function that adds one item. All slots are taken before that is called. */
const ways = {
  job: (channel) => () => channel.broadcastAsync({ type: 'work' }),
  'keyed-job': (channel) => (index) => channel.broadcastAsync({ type: 'work' }, { key: index }),
  'nested-job': async (channel) => {
    const context = await new Promise((resolve) => {
      channel.on('parent', async (_, context) => (resolve(context), never));
      void channel.broadcastAsync({ type: 'parent' });
    });
    return () => context.broadcastAsync({ type: 'work' });
  },
  'put-off-call': (channel) => {
    channel.on('later', () => {}, { runOn: 'pool' });
    return broadcaster(channel, 'later');
  },
  request: (channel) => () => request(channel, { type: 'work' }, { timeout: HOUR }),
  waitFor: (channel) => () => waitFor(channel, 'never'),
  stream: (channel) => () => messages(channel, 'never'),
  schedule: (channel) => () => schedule(channel, { type: 'work' }, { delay: HOUR }),
  sticky: (channel) => (index) => channel.broadcast({ type: `state-${index}` }, { sticky: true }),
  pause: (channel) => {
    channel.on('missed', () => {}).pause();
    return broadcaster(channel, 'missed');
  },
  'port-job': (_, center) => {
    const port = center.createPrivateChannel(center, 'plugins', 'host').invite({ send: ['work'] });
    return () => port.broadcastAsync({ type: 'work' });
  },
  envelope: async (channel) => {
    // Nobody listens at the other end, so nothing is confirmed.
    await bridge(channel, messagePortTransport(new MessageChannel().port1), { types: { out: 'out' }, timeout: HOUR });
    return broadcaster(channel, 'out');
  },
};

/** For a bound whose refusal shows in the receipt. */
const broadcaster = (channel, type) => () => channel.broadcast({ type }).errors.forEach(rethrow);

function rethrow(error) {
  throw error;
}

async function heapUsed() {
  await setImmediate();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function fill(setUp) {
  const center = new BroadcastCenter({ onError() {} });
  const channel = center.defaultChannel;
  const add = await setUp(channel, center);
  channel.on('work', async () => never);
  for (let slot = 0; slot < center.inspect().pool.concurrency; slot++) void channel.broadcastAsync({ type: 'work' });

  const before = await heapUsed();
  const kept = [];
  let refusal;
  const refuse = (error) => (refusal ??= error);
  while (!refusal) {
    const index = kept.length;
    try {
      const result = add(index);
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
