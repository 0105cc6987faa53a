import { setTimeout } from 'node:timers/promises';
import { PREFIX } from './settings.js';

export async function kafka(address) {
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
}
