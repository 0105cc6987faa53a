import { BroadcastCenter, waitFor } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { redisTransport } from 'broadcast-center/redis';
import { Redis } from 'ioredis';

const client = new Redis(process.env.REDIS_URL ?? 'redis://localhost:6379');
client.on('error', (error) => console.error('Redis:', error));
const options = { types: ['price-changed'] };

// The receiver connects first, because Redis does not store these messages.
const shop = new BroadcastCenter();
const inbox = shop.createPublicChannel('prices');
inbox.on('price-changed', ({ item, price }) => console.log(`The ${item} now costs ${price}`));
const arrived = waitFor(inbox, 'price-changed');
const receiving = await bridge(inbox, redisTransport(client), options);

// The sender, which is usually another process.
const outbox = new BroadcastCenter().createPublicChannel('prices');
const sending = await bridge(outbox, redisTransport(client), options);
const { errors } = await outbox.broadcastAsync({ type: 'price-changed', item: 'lamp', price: 25 });
if (errors.length > 0) throw errors[0];

// Graceful shutdown: let running handlers finish, close the bridges, then close the client.
await arrived;
await shop.shutdown();
await Promise.all([sending.close(), receiving.close()]);
await client.quit();
