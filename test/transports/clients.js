// Connects to each kind of server as a user would. Each resolves with:
//
//   transport(options)           a transport on that client
//   write(topic, text)           sends an envelope with the bare client
//   read(topic, onText)          reads envelopes with the bare client
//   setAside(topic, consumer)    the `{ text, reason }` of what that consumer has set aside
//   close()
//
// The bare calls use only the names that the manual gives.
import { setTimeout } from 'node:timers/promises';

const PREFIX = 'broadcast-center';
const ACK_WAIT = 3000;

async function connectNats(servers) {
  const { connect } = await import('@nats-io/transport-node');
  return connect({ servers, maxReconnectAttempts: -1, reconnectTimeWait: 100 });
}

export const clients = {
  async sqlite(path) {
    const { default: Database } = await import('libsql');
    const { readSetAside, sqliteTransport } = await import('broadcast-center/sqlite');
    const database = new Database(path);
    let polling;
    return {
      bare: database,
      transport: (options) => sqliteTransport(database, { ackWait: ACK_WAIT, ...options }),
      write: async (topic, text) =>
        database.prepare('INSERT INTO messages (topic, time, envelope) VALUES (?, ?, ?)').run(topic, Date.now(), text),
      async read(topic, onText) {
        const select = database.prepare('SELECT position, envelope FROM messages WHERE topic = ? AND position > ?');
        let last = 0;
        polling = setInterval(
          () => select.all(topic, last).forEach((row) => (onText(row.envelope), (last = row.position))),
          10,
        );
      },
      setAside: async (topic) =>
        readSetAside(database, { topic }).map(({ envelope, reason }) => ({ text: envelope, reason })),
      close: async () => (clearInterval(polling), database.close()),
    };
  },

  async nats(address) {
    const { natsTransport } = await import('broadcast-center/nats');
    const connection = await connectNats(address);
    return {
      bare: connection,
      transport: () => natsTransport(connection),
      write: async (topic, text) => connection.publish(`${PREFIX}.${topic}`, text),
      read: (topic, onText) => {
        connection.subscribe(`${PREFIX}.${topic}`, { callback: (_, message) => onText(message.string()) });
        return connection.flush();
      },
      close: () => connection.close(),
    };
  },

  async jetstream(address) {
    const { jetstream } = await import('@nats-io/jetstream');
    const { jetStreamTransport } = await import('broadcast-center/nats');
    const connection = await connectNats(address);
    const client = jetstream(connection);
    return {
      bare: client,
      transport: (options) => jetStreamTransport(client, { ackWait: ACK_WAIT, ...options }),
      write: (topic, text) => client.publish(`${PREFIX}.${topic}.log`, text),
      async read(topic, onText) {
        const reader = await client.consumers.get(`${PREFIX}_${topic}`, { filter_subjects: `${PREFIX}.${topic}.log` });
        await reader.consume({ callback: (message) => onText(message.string()) });
      },
      async setAside(topic, consumer) {
        const { streams } = await client.jetstreamManager();
        const last = await streams.getMessage(`${PREFIX}_${topic}`, {
          last_by_subj: `${PREFIX}.${topic}.set-aside.${consumer}`,
        });
        return last ? [{ text: last.string(), reason: last.header.get('reason') }] : [];
      },
      close: () =>
        connection.flush().then(
          () => connection.close(),
          () => connection.close(),
        ),
    };
  },

  async rabbitmq(address) {
    const { connect } = await import('amqplib');
    const { rabbitMqTransport } = await import('broadcast-center/rabbitmq');
    const connection = await connect(address, { noDelay: true, recovery: { initialDelay: 100, maxDelay: 500 } });
    connection.on('error', () => {});
    return {
      bare: connection,
      transport: (options) => rabbitMqTransport(connection, options),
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
  },

  async kafka(address) {
    const { default: kafkajs } = await import('kafkajs');
    const { kafkaTransport } = await import('broadcast-center/kafka');
    const kafka = new kafkajs.Kafka({ brokers: [address], logLevel: kafkajs.logLevel.NOTHING });
    // The mock cluster refuses a member that syncs after its group's leader has, so here the leader takes its time.
    const unhurried = (tools) => {
      const assigner = kafkajs.PartitionAssigners.roundRobin(tools);
      const assign = (group) => setTimeout(group.members.length > 1 ? 1000 : 0).then(() => assigner.assign(group));
      return { ...assigner, assign };
    };
    const consumerConfig = {
      sessionTimeout: 6000,
      heartbeatInterval: 500,
      maxWaitTimeInMs: 20,
      partitionAssigners: [unhurried],
    };
    const opened = [];
    const follow = async (topic, onMessage) => {
      const consumer = kafka.consumer({ ...consumerConfig, groupId: crypto.randomUUID() });
      opened.push(consumer);
      await consumer.subscribe({ topic, fromBeginning: true });
      await consumer.run({ eachMessage: async ({ message, partition }) => onMessage(message, partition) });
    };
    const aside = [];
    let following;
    return {
      bare: kafka,
      consumerConfig,
      follow,
      transport: (options) => kafkaTransport(kafka, { consumerConfig, ...options }),
      async write(topic, value) {
        const producer = kafka.producer();
        await producer.connect();
        await producer.send({ topic: `${PREFIX}.${topic}`, messages: [{ key: 'plain', value }] });
        await producer.disconnect();
      },
      read: (topic, onText) => follow(`${PREFIX}.${topic}`, ({ value }) => onText(value.toString())),
      async setAside(topic) {
        await (following ??= follow(`${PREFIX}.${topic}.set-aside`, ({ value, headers }) =>
          aside.push({ text: value.toString(), reason: headers.reason.toString() }),
        ));
        return aside;
      },
      close: () => Promise.all(opened.map((consumer) => consumer.disconnect())),
    };
  },
};
