import { BroadcastCenter, waitFor } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { natsTransport } from 'broadcast-center/nats';
import { connect } from '@nats-io/transport-node';

const servers = process.env.NATS_URL ?? 'nats://localhost:4222';
const connection = await connect({ servers, maxReconnectAttempts: -1 });
const options = { types: ['price-changed'] };

// The receiver connects first, because core NATS does not store these messages.
const shop = new BroadcastCenter();
const inbox = shop.createPublicChannel('prices');
inbox.on('price-changed', ({ item, price }) => console.log(`The ${item} now costs ${price}`));
const arrived = waitFor(inbox, 'price-changed');
const receiving = await bridge(inbox, natsTransport(connection), options);

// The sender, which is usually another process.
const outbox = new BroadcastCenter().createPublicChannel('prices');
const sending = await bridge(outbox, natsTransport(connection), options);
const { errors } = await outbox.broadcastAsync({ type: 'price-changed', item: 'lamp', price: 25 });
if (errors.length > 0) throw errors[0];

// Graceful shutdown: let running handlers finish, close the bridges, then close the connection.
await arrived;
await shop.shutdown();
await Promise.all([sending.close(), receiving.close()]);
await connection.drain();
