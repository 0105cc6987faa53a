import { BroadcastCenter, waitFor } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { jetStreamTransport } from 'broadcast-center/nats';
import { jetstream } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';

const servers = process.env.NATS_URL ?? 'nats://localhost:4222';
const connection = await connect({ servers, maxReconnectAttempts: -1 });
const client = jetstream(connection);
const options = { types: ['invoice'], mode: 'queue' };

// The consumer. Processes that use the name 'billing' share the jobs.
const worker = new BroadcastCenter();
const inbox = worker.createPublicChannel('invoices');
inbox.on('invoice', async ({ order }) => console.log(`Sending the invoice for order ${order}`));
const started = waitFor(inbox, 'invoice');
const receiving = await bridge(inbox, jetStreamTransport(client, { consumer: 'billing' }), options);

// The sender, which is usually another process. Without a consumer name, a bridge only sends.
const outbox = new BroadcastCenter().createPublicChannel('invoices');
const sending = await bridge(outbox, jetStreamTransport(client), options);
const { errors } = await outbox.broadcastAsync({ type: 'invoice', order: 17 });
if (errors.length > 0) throw errors[0];

// Graceful shutdown: let running jobs finish, close the bridges, then close the connection.
await started;
await worker.shutdown();
await Promise.all([sending.close(), receiving.close()]);
await connection.drain();
