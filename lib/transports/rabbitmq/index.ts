import { checkOptions, oneOf, type Rules } from '../../core/base/checks.js';
import { brokerRules, checkClient, toSettings, type BrokerOptions } from '../common/options.js';
import type { Transport } from '../common/transport.js';
import { alarmOf } from './alarm.js';
import type { Client } from './channels.js';
import { RabbitConnection } from './connection.js';

/** Options of `rabbitMqTransport`. */
export interface RabbitMqTransportOptions extends BrokerOptions {
  /**
   * A second connection, for all that the transport publishes. A broker that is short of memory or disk space stops
   * reading from connections that publish, so without this one it blocks acknowledgements too.
   */
  publisher?: Client;
  /** The type of the queues that the transport creates. One that exists stays as it is. Default: the broker's. */
  queueType?: 'classic' | 'quorum';
}

const rules: Rules<RabbitMqTransportOptions> = {
  ...brokerRules,
  publisher: ['an amqplib connection', (v) => typeof (v as Client | null)?.createConfirmChannel === 'function'],
  queueType: oneOf('classic', 'quorum'),
};

/**
 * A durable transport on the fanout exchange `<prefix>.<topic>`, with a durable queue for each consumer.
 * Connect with amqplib's `recovery` option, and it outlasts a restart of the broker.
 */
export function rabbitMqTransport(client: Client, options?: RabbitMqTransportOptions): Transport {
  checkClient('client', client, 'an amqplib connection', 'createConfirmChannel');
  const checked = checkOptions(options, rules);
  const { publisher = client, queueType } = checked;
  const settings = { ...toSettings(checked), client, publisher, queueType, alarm: alarmOf(publisher) };
  return {
    reach: 'durable',
    keyOrder: 'process',
    open: (receiver) => new RabbitConnection(settings, receiver).open(),
  };
}
