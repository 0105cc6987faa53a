// The options that several transports share.
import { aSize, check, type Rule, type Rules } from '../../core/base/checks.js';
import { toSafeName } from './names.js';

export const DEFAULT_PREFIX = 'broadcast-center';
/** Of a bridge's `maxBytes`. */
export const DEFAULT_MAX_BYTES = 1_000_000;
const DEFAULT_PREFETCH = 256;
const DEFAULT_PREFETCH_BYTES = 16_000_000;

export const aPrefix: Rule = ['1 to 30 of a-z, 0-9 and -', (v) => typeof v === 'string' && /^[a-z0-9-]{1,30}$/.test(v)];

/** Options of the durable transports. */
export interface ConsumerOptions {
  /**
   * The name of the consumer group. Each name receives every message, and the processes that share a name share the
   * work. Without a name, the bridge only sends.
   */
  consumer?: string;
  /** How many unacknowledged messages this process may have, from 1 to 65,535. Default: 256. */
  prefetch?: number;
  /**
   * The process takes no further message while its unacknowledged messages have this many bytes. Default: 16,000,000.
   */
  prefetchBytes?: number;
}

/** Options of the transports that use a broker. */
export interface BrokerOptions extends ConsumerOptions {
  /**
   * The start of each name that the transport uses on the broker, such as the name of a stream, queue or topic. It has
   * 1 to 30 characters from `a-z`, `0-9` and `-`. Default: `'broadcast-center'`.
   */
  prefix?: string;
}

export const consumerRules: Rules<ConsumerOptions> = {
  consumer: ['a string that is not empty', (v) => typeof v === 'string' && v !== ''],
  prefetch: ['an integer from 1 to 65535', (v) => Number.isInteger(v) && (v as number) >= 1 && (v as number) <= 65_535],
  prefetchBytes: aSize,
};

export const brokerRules: Rules<BrokerOptions> = { ...consumerRules, prefix: aPrefix };

/** Checked options, with their defaults, and the consumer's name spelt for a broker. */
export interface BrokerSettings {
  readonly consumer: string | undefined;
  readonly prefetch: number;
  readonly prefetchBytes: number;
  readonly prefix: string;
}

export function toSettings({
  consumer,
  prefetch = DEFAULT_PREFETCH,
  prefetchBytes = DEFAULT_PREFETCH_BYTES,
  prefix = DEFAULT_PREFIX,
}: BrokerOptions): BrokerSettings {
  return { consumer: consumer && toSafeName('options.consumer', consumer, 80), prefetch, prefetchBytes, prefix };
}

/** Throws unless `client` has these methods. */
export function checkClient<T>(name: string, client: T, what: string, ...methods: (keyof T)[]): T {
  return check(name, client, [what, (v) => methods.every((method) => typeof (v as T | null)?.[method] === 'function')]);
}

/** The option of the transports whose hold on a message runs out. */
export interface AckWaitOption {
  /**
   * How many milliseconds pass before the messages of a crashed or frozen process are delivered to another process. It
   * is an integer from 100 to 86,400,000. Default: 30,000.
   */
  ackWait?: number;
}

export const DEFAULT_ACK_WAIT = 30_000;

export const anAckWait: Rule = [
  'whole milliseconds, from 100 to a day',
  (v) => Number.isInteger(v) && (v as number) >= 100 && (v as number) <= 86_400_000,
];
