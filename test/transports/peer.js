// A process that sends or consumes numbered messages until it is killed, and writes down each step as it is taken.
import { appendFileSync } from 'node:fs';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { BroadcastCenter } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { clients } from './clients.js';

const { kind, address, topic, role, log, count, pauseAt, waitsFirst = 0, options } = JSON.parse(process.argv[2]);
const channel = new BroadcastCenter({ onError() {} }).createPublicChannel(topic);
const client = await clients[kind](address);
const join = (consumer) => bridge(channel, client.transport({ consumer }), { types: ['numbered'], ...options });
setInterval(() => {}, 1000);

if (role === 'consumer') {
  let waited;
  let handled = 0;
  channel.on('numbered', async ({ n, padding }, { messageId }) => {
    await (padding ? (waited ??= setTimeout(waitsFirst)) : setImmediate());
    appendFileSync(log, `${n} ${messageId}\n`);
    // Its work is done and not acknowledged, so this one must be repeated.
    if (++handled > pauseAt) await new Promise(() => {});
  });
  await join('workers');
} else if (role === 'faulty') {
  let running = 0;
  channel.on('numbered', async ({ n, fault }) => {
    appendFileSync(log, `start ${n}\n`);
    running++;
    await setTimeout(fault ? 20 : 100);
    if (fault === 'kill') {
      appendFileSync(log, `kill ${running}\n`);
      process.kill(process.pid, 'SIGKILL');
    }
    running--;
    if (fault) throw new Error(fault);
    appendFileSync(log, `done ${n}\n`);
  });
  await join('workers');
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
