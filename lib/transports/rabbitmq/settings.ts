import type { BrokerSettings } from '../common/options.js';
import type { Alarm } from './alarm.js';
import type { Client } from './channels.js';

/** The checked arguments of `rabbitMqTransport`. */
export interface RabbitSettings extends BrokerSettings {
  readonly client: Client;
  /** The same as `client`, unless a second connection was given. */
  readonly publisher: Client;
  /** That of `publisher`. */
  readonly alarm: Alarm;
  readonly queueType: 'classic' | 'quorum' | undefined;
}
