import { anObject, checkOptions } from '../../core/base/checks.js';
import { InvalidArgumentError } from '../../core/base/errors.js';
import { newId } from '../../core/base/ids.js';
import { brokerRules, checkClient, toSettings, type BrokerOptions } from '../common/options.js';
import type { Receiver, Transport } from '../common/transport.js';
import { confluentDriver } from './clients/confluent.js';
import type { ClientConfigs, Driver } from './clients/driver.js';
import { kafkaJsDriver } from './clients/kafkajs.js';
import type { ConfluentClient, KafkaClient } from './clients/shapes.js';
import { NamedConsumer } from './consumer.js';
import { TopicWriter } from './writer.js';

/** Options of `kafkaTransport`. */
export interface KafkaTransportOptions extends BrokerOptions {
  /** The configuration that is passed to `client.producer()`, in the client's own format. Default: `{}`. */
  producerConfig?: object;
  /**
   * The configuration that is passed to `client.consumer()`, in the client's own format. The transport adds the id of
   * the consumer group. Default: `{}`.
   */
  consumerConfig?: object;
}

/**
 * Creates a durable transport on the Kafka topic `<prefix>.<topic>`, with a consumer group for each `consumer` name. It
 * has been verified against a mock cluster only, not against a real Kafka broker.
 *
 * A job's `key` is its partition key. A bridge sends all messages without a key to one partition, which keeps their
 * order. In queue mode, it spreads those messages over the partitions instead.
 *
 * @param client `new Kafka(config)` of KafkaJS, or `new KafkaJS.Kafka(config)` of `@confluentinc/kafka-javascript`.
 * @throws InvalidArgumentError if `client` is not such a client, or an option is unknown or invalid.
 * @example
 * import kafkajs from 'kafkajs';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { kafkaTransport } from 'broadcast-center/kafka';
 *
 * const orders = new BroadcastCenter().createPublicChannel('orders');
 * orders.on('placed', async ({ item }) => console.log(`Packing ${item}`));
 *
 * const client = new kafkajs.Kafka({ brokers: ['127.0.0.1:9092'] });
 * await bridge(orders, kafkaTransport(client, { consumer: 'packers' }), { types: ['placed'], mode: 'queue' });
 * await orders.broadcastAsync({ type: 'placed', item: 'tea' }, { key: 'customer-7' });
 */
export function kafkaTransport(client: KafkaClient | ConfluentClient, options?: KafkaTransportOptions): Transport {
  checkClient('client', client, 'a client of the KafkaJS shape', 'producer', 'consumer');
  const rules = { ...brokerRules, producerConfig: anObject, consumerConfig: anObject };
  const { producerConfig = {}, consumerConfig = {}, ...given } = checkOptions(options, rules);
  const settings = toSettings(given);
  const { consumer: name, prefix } = settings;
  return {
    reach: 'durable',
    keyOrder: 'partition',
    async open(receiver) {
      const isQueue = receiver.mode === 'queue';
      if (isQueue && name && !client.admin)
        throw new InvalidArgumentError("Queue mode needs a Kafka client that has admin(), such as KafkaJS's.");
      const driver = chooseDriver(client, { producerConfig, consumerConfig }, receiver);
      const writer = new TopicWriter(driver.producer, `${prefix}.${receiver.topic}`);
      const consumer = name ? new NamedConsumer(driver, receiver, writer, { ...settings, consumer: name }) : undefined;
      const close = (): Promise<unknown> => Promise.all([consumer?.close(), driver.producer.disconnect()]);
      try {
        await driver.producer.connect();
        await consumer?.start();
      } catch (error) {
        await close();
        throw error;
      }
      // The client hashes the key of each record, and a short one picks a partition as well as a long one.
      const defaultKey = isQueue ? null : newId().slice(0, 3);
      return { consumer, close, send: ({ key, text }) => writer.write({ key: key ?? defaultKey, value: text }) };
    },
  };
}

/** The two clients look alike, but their producers differ. A producer that is never connected holds nothing. */
function chooseDriver(client: KafkaClient | ConfluentClient, configs: ClientConfigs, { maxBytes }: Receiver): Driver {
  const producer = client.producer(configs.producerConfig);
  return 'dependentAdmin' in producer
    ? confluentDriver(client as ConfluentClient, configs, maxBytes)
    : kafkaJsDriver(client as KafkaClient, producer, configs);
}
