import { BroadcastCenter, waitFor } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { kafkaTransport } from 'broadcast-center/kafka';
import kafkajs from 'kafkajs';

const brokers = (process.env.KAFKA_BROKERS ?? 'localhost:9092').split(',');
const client = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.ERROR });
const options = { types: ['invoice'], mode: 'queue' };

// The consumer. Processes that use the name 'billing' share the jobs.
const worker = new BroadcastCenter();
const inbox = worker.createPublicChannel('invoices');
inbox.on('invoice', async ({ order }) => console.log(`Sending the invoice for order ${order}`));
const started = waitFor(inbox, 'invoice');
const receiving = await bridge(inbox, kafkaTransport(client, { consumer: 'billing' }), options);

// The sender, which is usually another process. Without a consumer name, a bridge only sends.
const outbox = new BroadcastCenter().createPublicChannel('invoices');
const sending = await bridge(outbox, kafkaTransport(client), options);
const { errors } = await outbox.broadcastAsync({ type: 'invoice', order: 17 });
if (errors.length > 0) throw errors[0];

// Graceful shutdown: let running jobs finish, then close the bridges, which disconnect from Kafka.
await started;
await worker.shutdown();
await Promise.all([sending.close(), receiving.close()]);
