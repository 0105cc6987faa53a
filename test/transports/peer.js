// A process that sends or consumes numbered messages until it is killed, and writes down each step as it is taken.
import { appendFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { BroadcastCenter } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { clients } from './clients.js';

const { kind, address, topic, role, log, count, pauseAt } = JSON.parse(process.argv[2]);
const channel = new BroadcastCenter({ onError() {} }).createPublicChannel(topic);
const client = await clients[kind](address);
const join = (options) => bridge(channel, client.transport(options), { types: ['numbered'] });
setInterval(() => {}, 1000);

if (role === 'consumer') {
  channel.on('numbered', async ({ n }, { messageId }) => {
    await setImmediate();
    appendFileSync(log, `${n} ${messageId}\n`);
    // Its work is done and not acknowledged, so this one must be repeated.
    if (n >= pauseAt) await new Promise(() => {});
  });
  await join({ consumer: 'workers' });
} else {
  await join();
  let next = 0;
  const sendAll = async () => {
    for (let n = next++; n < count; n = next++) {
      const { failed } = await channel.broadcastAsync({ type: 'numbered', n });
      if (failed === 0) appendFileSync(log, `${n}\n`);
    }
  };
  await Promise.all(Array.from({ length: 100 }, sendAll));
}
