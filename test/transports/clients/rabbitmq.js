import { PREFIX } from './settings.js';

export async function rabbitmq(address) {
  const { connect } = await import('amqplib');
  const { rabbitMqTransport } = await import('broadcast-center/rabbitmq');
  const connection = await connect(address, { noDelay: true, recovery: { initialDelay: 100, maxDelay: 500 } });
  connection.on('error', () => {});
  return {
    bare: connection,
    // TEST_QUEUE_TYPE=quorum runs the whole suite on quorum queues.
    transport: (options) => rabbitMqTransport(connection, { queueType: process.env.TEST_QUEUE_TYPE, ...options }),
    async write(topic, text) {
      const channel = await connection.createConfirmChannel();
      channel.publish(`${PREFIX}.${topic}`, '', Buffer.from(text));
      await channel.waitForConfirms();
    },
    async read(topic, onText) {
      const channel = await connection.createChannel();
      const { queue } = await channel.assertQueue('', { exclusive: true });
      await channel.bindQueue(queue, `${PREFIX}.${topic}`, '');
      await channel.consume(queue, ({ content }) => onText(content.toString()), { noAck: true });
    },
    async setAside(topic, consumer) {
      const channel = await connection.createChannel();
      const first = await channel.get(`${PREFIX}.${topic}.${consumer}.set-aside`);
      await channel.close();
      return first ? [{ text: first.content.toString(), reason: first.properties.headers.reason }] : [];
    },
    close: () => connection.close(),
  };
}
