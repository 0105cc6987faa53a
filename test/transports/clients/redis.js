import { setTimeout } from 'node:timers/promises';
import { ACK_WAIT, PREFIX } from './settings.js';

async function connectRedis(url) {
  const { Redis } = await import('ioredis');
  const client = new Redis(url, { retryStrategy: () => 100, maxLoadingRetryTime: 100 });
  client.on('error', () => {});
  return client;
}

export async function redis(address) {
  const { redisTransport } = await import('broadcast-center/redis');
  const client = await connectRedis(address);
  let subscriber;
  return {
    bare: client,
    transport: () => redisTransport(client),
    write: (topic, text) => client.publish(`${PREFIX}:${topic}`, text),
    async read(topic, onText) {
      subscriber = await connectRedis(address);
      subscriber.on('message', (_, text) => onText(text));
      await subscriber.subscribe(`${PREFIX}:${topic}`);
    },
    close: async () => [client, subscriber].forEach((connection) => connection?.disconnect()),
  };
}

export async function redisStream(address) {
  const { redisStreamTransport } = await import('broadcast-center/redis');
  const client = await connectRedis(address);
  return {
    bare: client,
    transport: (options) => redisStreamTransport(client, { ackWait: ACK_WAIT, ...options }),
    write: (topic, text) => client.xadd(`${PREFIX}:{${topic}}:log`, '*', 'envelope', text),
    async read(topic, onText) {
      // With a group of its own, nothing is trimmed before it has been read.
      const log = `${PREFIX}:{${topic}}:log`;
      await client.xgroup('CREATE', log, 'plain', '0', 'MKSTREAM');
      const follow = async () => {
        for (;;) {
          const streams = await client.xreadgroup('GROUP', 'plain', 'one', 'NOACK', 'STREAMS', log, '>');
          for (const [, [, text]] of streams?.[0][1] ?? []) onText(text);
          await setTimeout(10);
        }
      };
      follow().catch(() => {}); // It ends when the client closes.
    },
    async setAside(topic, consumer) {
      const entries = await client.xrange(`${PREFIX}:{${topic}}:consumer:${consumer}:set-aside`, '-', '+');
      return entries.map(([, [, text, , reason]]) => ({ text, reason }));
    },
    close: async () => client.disconnect(),
  };
}
