import type { JetStreamClient } from '@nats-io/jetstream';
import { checkOptions } from '../../core/base/checks.js';
import {
  anAckWait,
  brokerRules,
  checkClient,
  DEFAULT_ACK_WAIT,
  toSettings,
  type AckWaitOption,
  type BrokerOptions,
  type BrokerSettings,
} from '../common/options.js';
import type { Connection, Receiver, Transport } from '../common/transport.js';
import { JetStreamApi } from './api.js';
import { openNamedConsumer } from './consumer.js';
import { toConsumerNames, toTopicNames } from './names.js';
import { Publisher } from './publisher.js';
import { openLogStream } from './stream-setup.js';

/** Options of `jetStreamTransport`. */
export interface JetStreamTransportOptions extends BrokerOptions, AckWaitOption {}

/**
 * A durable transport on the stream `<prefix>_<topic>`. It creates the stream and the consumer if they are missing.
 * If they exist with settings that would lose messages, it updates them, or else the bridge does not open.
 */
export function jetStreamTransport(client: JetStreamClient, options?: JetStreamTransportOptions): Transport {
  checkClient('client', client, 'a JetStream client, as jetstream(connection) returns', 'publish', 'jetstreamManager');
  const { ackWait = DEFAULT_ACK_WAIT, ...given } = checkOptions(options, { ...brokerRules, ackWait: anAckWait });
  const settings = toSettings(given);
  return {
    reach: 'durable',
    keyOrder: 'process',
    async open(receiver) {
      const api = new JetStreamApi(client, await client.jetstreamManager());
      try {
        return await join(api, receiver, settings, ackWait);
      } catch (error) {
        api.status.stop();
        throw error;
      }
    },
  };
}

async function join(
  api: JetStreamApi,
  receiver: Receiver,
  { prefix, consumer: name, prefetch, prefetchBytes }: BrokerSettings,
  ackWait: number,
): Promise<Connection> {
  const topicNames = toTopicNames(prefix, receiver.topic);
  const names = name === undefined ? undefined : toConsumerNames(topicNames, name);
  const log = await openLogStream(api, topicNames, { hasConsumer: !!names, isQueue: receiver.mode === 'queue' });
  const publisher = new Publisher(api, topicNames.logSubject, receiver);
  const consumer =
    names &&
    (await openNamedConsumer(api, receiver, log, { names, prefetch, prefetchBytes, ackWait }).catch(
      (error: unknown) => {
        publisher.close();
        throw error;
      },
    ));
  return {
    consumer,
    send: ({ text }) => publisher.send(text),
    async close() {
      await consumer?.close();
      publisher.close();
      api.status.stop();
    },
  };
}
