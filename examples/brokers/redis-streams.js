import { BroadcastCenter, waitFor } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { redisStreamTransport } from 'broadcast-center/redis';
import { Redis } from 'ioredis';

const client = new Redis(process.env.REDIS_URL ?? 'redis://localhost:6379');
client.on('error', (error) => console.error('Redis:', error));
const options = { types: ['invoice'], mode: 'queue' };

// The consumer. Processes that use the name 'billing' share the jobs.
const worker = new BroadcastCenter();
const inbox = worker.createPublicChannel('invoices');
inbox.on('invoice', async ({ order }) => console.log(`Sending the invoice for order ${order}`));
const started = waitFor(inbox, 'invoice');
const receiving = await bridge(inbox, redisStreamTransport(client, { consumer: 'billing' }), options);

// The sender, which is usually another process. Without a consumer name, a bridge only sends.
const outbox = new BroadcastCenter().createPublicChannel('invoices');
const sending = await bridge(outbox, redisStreamTransport(client), options);
const { errors } = await outbox.broadcastAsync({ type: 'invoice', order: 17 });
if (errors.length > 0) throw errors[0];

// Graceful shutdown: let running jobs finish, close the bridges, then close the client.
await started;
await worker.shutdown();
await Promise.all([sending.close(), receiving.close()]);
await client.quit();
