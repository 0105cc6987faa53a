import { BroadcastCenter, waitFor } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { rabbitMqTransport } from 'broadcast-center/rabbitmq';
import { connect } from 'amqplib';

const url = process.env.RABBITMQ_URL ?? 'amqp://localhost:5672';
async function openConnection() {
  const connection = await connect(url, { noDelay: true, recovery: true });
  connection.on('error', (error) => console.error('RabbitMQ:', error));
  return connection;
}
// With a second connection for publishing, a memory or disk alarm does not block acknowledgements.
const connection = await openConnection();
const publisher = await openConnection();
const options = { types: ['invoice'], mode: 'queue' };

// The consumer opens first, because its bridge declares the queue.
// Processes that use the name 'billing' share the jobs.
const worker = new BroadcastCenter();
const inbox = worker.createPublicChannel('invoices');
inbox.on('invoice', async ({ order }) => console.log(`Sending the invoice for order ${order}`));
const started = waitFor(inbox, 'invoice');
const receiving = await bridge(inbox, rabbitMqTransport(connection, { consumer: 'billing', publisher }), options);

// The sender, which is usually another process. Without a consumer name, a bridge only sends.
const outbox = new BroadcastCenter().createPublicChannel('invoices');
const sending = await bridge(outbox, rabbitMqTransport(publisher), options);
const { errors } = await outbox.broadcastAsync({ type: 'invoice', order: 17 });
if (errors.length > 0) throw errors[0];

// Graceful shutdown: let running jobs finish, close the bridges, then close the connections.
await started;
await worker.shutdown();
await Promise.all([sending.close(), receiving.close()]);
await Promise.all([connection.close(), publisher.close()]);
