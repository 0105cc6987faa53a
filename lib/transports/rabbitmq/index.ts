import { checkOptions, oneOf, type Rules } from '../../core/base/checks.js';
import { brokerRules, checkClient, toSettings, type BrokerOptions } from '../common/options.js';
import type { Transport } from '../common/transport.js';
import { alarmOf } from './alarm.js';
import type { Client } from './channels.js';
import { RabbitConnection } from './connection.js';

/** Options of `rabbitMqTransport`. */
export interface RabbitMqTransportOptions extends BrokerOptions {
  /**
   * A second connection, which the transport uses for publishing. A broker that is short of memory or disk space stops
   * reading from connections that publish. With only one connection, that blocks the acknowledgements too. Default:
   * `client`.
   */
  publisher?: Client;
  /**
   * The type of the queues that the transport creates. An existing queue keeps its type. Default: the broker's default
   * type.
   */
  queueType?: 'classic' | 'quorum';
}

const rules: Rules<RabbitMqTransportOptions> = {
  ...brokerRules,
  publisher: ['an amqplib connection', (v) => typeof (v as Client | null)?.createConfirmChannel === 'function'],
  queueType: oneOf('classic', 'quorum'),
};

/**
 * Creates a durable transport on the fanout exchange `<prefix>.<topic>`, with a durable queue for each `consumer` name.
 * If you connect with amqplib's option `recovery`, the bridge survives a restart of the broker.
 *
 * @param client The result of amqplib's `connect`.
 * @throws InvalidArgumentError if `client` is not an amqplib connection, or an option is unknown or invalid.
 * @example
 * import { connect } from 'amqplib';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { rabbitMqTransport } from 'broadcast-center/rabbitmq';
 *
 * const jobs = new BroadcastCenter().createPublicChannel('jobs');
 * jobs.on('send-mail', async ({ to }) => console.log(`Writing to ${to}`));
 *
 * const connection = await connect('amqp://127.0.0.1', { noDelay: true, recovery: true });
 * connection.on('error', console.error);
 * await bridge(jobs, rabbitMqTransport(connection, { consumer: 'mailers' }), { types: ['send-mail'], mode: 'queue' });
 * await jobs.broadcastAsync({ type: 'send-mail', to: 'Ada' });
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
