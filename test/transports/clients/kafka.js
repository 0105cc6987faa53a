import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers/promises';
import { PREFIX } from './settings.js';

/** An address that starts so has the transport use Confluent's client, from the folder in `CONFLUENT_KAFKA`. */
const CONFLUENT = 'confluent:';

// The mock cluster ends a rebalance a second before the session timeout, and the first one after three seconds.
const TIMING = { sessionTimeout: 4500, heartbeatInterval: 300, maxWaitTimeInMs: 20 };

export async function kafka(target) {
  const address = target.replace(CONFLUENT, '');
  const { default: kafkajs } = await import('kafkajs');
  const { kafkaTransport } = await import('broadcast-center/kafka');
  const kafka = new kafkajs.Kafka({ brokers: [address], logLevel: kafkajs.logLevel.NOTHING });
  // The mock cluster refuses a member that syncs after its group's leader has, so here the leader takes its time.
  const unhurried = (tools) => {
    const assigner = kafkajs.PartitionAssigners.roundRobin(tools);
    const assign = (group) => setTimeout(group.members.length > 1 ? 1000 : 0).then(() => assigner.assign(group));
    return { ...assigner, assign };
  };
  const consumerConfig = { ...TIMING, partitionAssigners: [unhurried] };
  const opened = [];
  const follow = async (topic, onMessage) => {
    const consumer = kafka.consumer({ ...consumerConfig, groupId: crypto.randomUUID() });
    opened.push(consumer);
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({ eachMessage: async ({ message, partition }) => onMessage(message, partition) });
  };
  const produce = async (topic, messages) => {
    const producer = kafka.producer();
    await producer.connect();
    await producer.send({ topic, messages });
    await producer.disconnect();
  };
  const [client, config] = target.startsWith(CONFLUENT)
    ? [confluent(address, kafka), { kafkaJS: TIMING }]
    : [kafka, consumerConfig];
  const aside = [];
  let following;
  return {
    bare: kafka,
    consumerConfig,
    /** What the transport is given, which may be of the other client. */
    given: { client, config },
    follow,
    produce,
    transport: (options) => kafkaTransport(client, { consumerConfig: config, ...options }),
    write: (topic, value) => produce(`${PREFIX}.${topic}`, [{ key: 'plain', value }]),
    read: (topic, onText) => follow(`${PREFIX}.${topic}`, ({ value }) => onText(value.toString())),
    async setAside(topic) {
      await (following ??= follow(`${PREFIX}.${topic}.set-aside`, ({ value, headers }) =>
        aside.push({ text: value.toString(), reason: headers.reason.toString() }),
      ));
      return aside;
    },
    close: () => Promise.all(opened.map((consumer) => consumer.disconnect())),
  };
}

/** Its `fetchTopicOffsets` waits for a controller, which the mock cluster lacks. So KafkaJS answers that one call. */
function confluent(address, kafkaJsClient) {
  const { Kafka, logLevel } = createRequire(import.meta.url)(process.env.CONFLUENT_KAFKA).KafkaJS;
  return new (class extends Kafka {
    admin() {
      const [admin, standIn] = [super.admin(), kafkaJsClient.admin()];
      const disconnect = admin.disconnect.bind(admin);
      let connected;
      return Object.assign(admin, {
        fetchTopicOffsets: (topic) => (connected ??= standIn.connect()).then(() => standIn.fetchTopicOffsets(topic)),
        disconnect: () => Promise.all([disconnect(), standIn.disconnect()]),
      });
    }
  })({ kafkaJS: { brokers: [address], logLevel: logLevel.NOTHING } });
}
