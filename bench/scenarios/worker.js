import { Worker } from 'node:worker_threads';
import { BroadcastCenter, request, waitFor } from 'broadcast-center';
import { NAMES } from '../buses.js';
import { BATCH, inBurst, oneByOne } from '../pacing.js';
import { MESSAGES, REMOTE_TYPES } from '../workload.js';

const startWorker = (workerData) => new Worker(new URL('../guest.js', import.meta.url), { workerData });

// Each gives `tell(type)`, `ask(type)`, and `count()`, which resolves when the worker has had all that was sent.
const ours = (way) => async () => {
  const { bridge, messagePortTransport, servePort } = await import('broadcast-center/bridge');
  const center = new BroadcastCenter();
  const channel = way === 'port' ? center.createPrivateChannel({}, 'bench') : center.defaultChannel;
  const [options, ready] = [{ types: REMOTE_TYPES }, waitFor(channel, 'ready')];
  if (way === 'bridge') await bridge(channel, messagePortTransport(startWorker(way)), options);
  else
    servePort(channel.invite({ send: [Object], receive: [Object], maxPerSecond: Infinity }), startWorker(way), options);
  await ready;
  return {
    tell: (type) => channel.broadcast(MESSAGES[type]),
    ask: (type) => request(channel, MESSAGES[type]),
    count: () => request(channel, { type: 'count' }),
  };
};

/** The least that a message to a worker can cost: it clones a plain object, and checks no grant or type. */
function bare() {
  const worker = startWorker('bare');
  const waiting = new Map();
  let sent = 0;
  worker.on('message', ({ id, value }) => (waiting.get(id)(value), waiting.delete(id)));
  const ask = (fields) =>
    new Promise((resolve) => (waiting.set(++sent, resolve), worker.postMessage({ ...fields, id: sent })));
  return {
    tell: (type) => worker.postMessage({ type: NAMES[type], message: MESSAGES[type] }),
    ask: (type) => ask({ type: NAMES[type], message: MESSAGES[type] }),
    count: () => ask({ type: 'count' }),
  };
}

function row(id, title, step, atMost, runOf) {
  const contender = (connect) => async () => {
    const link = await connect();
    return { run: runOf(link), delivered: link.count, expected: (count) => count };
  };
  return {
    id,
    title,
    per: 'message',
    order: 80,
    step,
    // Two threads have code to compile.
    warmUp: 2500,
    contenders: {
      'broadcast-center': contender(ours('port')),
      'with bridge()': contender(ours('bridge')),
      postMessage: contender(bare),
    },
    targets: [{ peer: 'postMessage', atMost }],
  };
}

export default [
  row('worker-round-trip', 'A request to a served port in a worker', 20, 2, ({ ask }) => oneByOne(ask)),
  row('worker-one-way', 'One way to a served port in a worker', 5 * BATCH, 1.5, ({ tell, count }) => async (total) => {
    inBurst(tell)(total);
    await count();
  }),
];
