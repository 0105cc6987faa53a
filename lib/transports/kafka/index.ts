import { anObject, checkOptions } from '../../core/base/checks.js';
import { newId } from '../../core/base/ids.js';
import { batching } from '../common/batching.js';
import { brokerRules, checkClient, toSettings, type BrokerOptions } from '../common/options.js';
import type { Transport } from '../common/transport.js';
import type { KafkaClient, KafkaMessage } from './client.js';
import { KafkaReader } from './reader.js';

/** Options of `kafkaTransport`. */
export interface KafkaTransportOptions extends BrokerOptions {
  /** Passed to `client.producer()`. */
  producerConfig?: object;
  /** Passed to `client.consumer()`, with the group's id. */
  consumerConfig?: object;
}

/**
 * A durable transport on the topic `<prefix>.<topic>`, with a group for each consumer. A job's `key` is its partition
 * key. Messages without one keep their order, as those of one bridge all go to one partition.
 */
export function kafkaTransport(client: KafkaClient, options?: KafkaTransportOptions): Transport {
  checkClient('client', client, 'a client of the KafkaJS shape', 'producer', 'consumer');
  const rules = { ...brokerRules, producerConfig: anObject, consumerConfig: anObject };
  const { producerConfig = {}, consumerConfig, ...given } = checkOptions(options, rules);
  const { consumer, prefetch, prefetchBytes, prefix } = toSettings(given);
  return {
    reach: 'durable',
    async open(receiver) {
      const topic = `${prefix}.${receiver.topic}`;
      const producer = client.producer(producerConfig);
      const setAside = async ({ key, value }: KafkaMessage, reason: string): Promise<void> => {
        await producer.send({ topic: `${topic}.set-aside`, messages: [{ key, value, headers: { consumer, reason } }] });
      };
      const group = consumer && client.consumer({ ...consumerConfig, groupId: `${topic}.${consumer}` });
      const reader = group ? new KafkaReader(group, receiver, { topic, prefetch, prefetchBytes, setAside }) : undefined;
      const close = (): Promise<unknown> => Promise.all([reader?.close(), producer.disconnect()]);
      try {
        await producer.connect();
        await reader?.start();
      } catch (error) {
        await close();
        throw error;
      }
      const ownKey = newId();
      const send = batching((envelopes) =>
        producer.send({ topic, messages: envelopes.map(({ key = ownKey, text }) => ({ key, value: text })) }),
      );
      return { send, close };
    },
  };
}
