import { setImmediate } from 'node:timers/promises';
import { BroadcastCenter, request } from 'broadcast-center';
import { emitters, listen, NAMES, openChannel } from '../buses.js';
import { callsOf, makeSubscribers, MESSAGES, oneType, TYPES } from '../workload.js';

async function bytesInUse() {
  for (let round = 0; round < 2; round++) {
    await setImmediate();
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** `fill` subscribes to a new bus, and gives a `send`. The user's objects exist before the first reading. */
function trial(fill) {
  let delivered = 0;
  return {
    async run(count) {
      const subscribers = makeSubscribers(count);
      const before = await bytesInUse();
      const { send, clear } = await fill(subscribers);
      // Cached routes count too. The second sending keeps the bus alive through the reading.
      MESSAGES.forEach(send);
      const cost = (await bytesInUse()) - before;
      MESSAGES.forEach(send);
      delivered += callsOf(subscribers);
      clear();
      return { cost };
    },
    delivered: () => delivered,
    expected: (count) => 2 * count,
  };
}

const weakSubscriber = {
  id: 'memory-subscriber',
  title: 'Memory of a weak subscriber with one handler',
  per: 'subscriber',
  unit: 'bytes',
  order: 70,
  count: 50_000,
  contenders: {
    'broadcast-center': () => {
      // This declares the handlers. Each sample then has a center of its own, whose tables start empty.
      openChannel({ typesOf: oneType });
      return trial((subscribers) => {
        const channel = new BroadcastCenter().createPublicChannel('bench');
        for (const subscriber of subscribers) channel.addSubscriber(subscriber);
        return { send: (message) => channel.broadcast(message), clear: () => channel.terminate() };
      });
    },
    'node:events': () =>
      trial(async (subscribers) => {
        const emitter = await emitters['node:events']();
        listen(subscribers, { typesOf: oneType }, (name, listener) => emitter.on(name, listener));
        return {
          send: (message, type) => emitter.emit(NAMES[type], message),
          clear: () => emitter.removeAllListeners(),
        };
      }),
  },
  targets: [{ atMost: 400 }],
};

/** Sends wait behind an async handler that holds the only slot. Their promises count, and the array that keeps those does not. */
function waiting(send, centerOptions) {
  let delivered = 0;
  return {
    async run(count) {
      const channel = new BroadcastCenter({ concurrency: 1, ...centerOptions }).defaultChannel;
      let freeSlot;
      channel.on('block', () => new Promise((resolve) => (freeSlot = resolve)));
      channel.on(TYPES, (_, context) => void context.reply(delivered++));
      const promises = Array.from({ length: count }, () => null);
      void channel.broadcastAsync({ type: 'block' });
      const before = await bytesInUse();
      for (let sent = 0; sent < count; sent++) promises[sent] = send(channel, MESSAGES[sent % MESSAGES.length]);
      const cost = (await bytesInUse()) - before;
      freeSlot();
      await Promise.all(promises);
      return { cost };
    },
    delivered: () => delivered,
    expected: (count) => count,
  };
}

const waitingRow = (per, send, atMost) => ({
  id: `memory-${per}`,
  title: `Memory of a waiting ${per}`,
  per,
  unit: 'bytes',
  order: 70,
  count: 50_000,
  contenders: {
    'broadcast-center': () => waiting(send),
    'asyncLocalStorage: false': () => waiting(send, { asyncLocalStorage: false }),
  },
  targets: [{ atMost }],
});

export default [
  weakSubscriber,
  waitingRow('job', (channel, message) => channel.broadcastAsync(message), 500),
  waitingRow('request', request, 1200),
];
