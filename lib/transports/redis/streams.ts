import { aBoolean, aDuration, checkOptions, type Rules } from '../../core/base/checks.js';
import {
  anAckWait,
  brokerRules,
  DEFAULT_ACK_WAIT,
  toSettings,
  type AckWaitOption,
  type BrokerOptions,
} from '../common/options.js';
import type { Consumer, Transport } from '../common/transport.js';
import { checkRedisClient, watchClient, whenReady, type RedisClient } from './client.js';
import { Group } from './group.js';
import { Reader } from './reader.js';
import { sendInBatches } from './send-batches.js';
import { checkServer } from './server-check.js';

/** Options of `redisStreamTransport`. */
export interface RedisStreamTransportOptions extends BrokerOptions, AckWaitOption {
  /**
   * A message that all consumers have acknowledged stays in the stream until it is this many milliseconds old. Default:
   * 0.
   */
  keepAcknowledged?: number;
  /** Whether `onError` is called if the server's persistence or eviction policy can lose messages. Default: `true`. */
  warnOfDataLoss?: boolean;
}

const rules: Rules<RedisStreamTransportOptions> = {
  ...brokerRules,
  ackWait: anAckWait,
  keepAcknowledged: aDuration,
  warnOfDataLoss: aBoolean,
};

// It is sent as text each time: after NOSCRIPT, a batch would be overtaken by the next. With the first line, a server
// that is out of memory rejects the whole batch.
const APPEND_ALL = `#!lua
for i = 1, #ARGV do redis.call('XADD', KEYS[1], '*', 'envelope', ARGV[i]) end`;

/**
 * Creates a durable transport on the Redis stream `<prefix>:{<topic>}:log`, with a consumer group for each `consumer`
 * name. A bridge that consumes waits for messages on a duplicate of the client.
 *
 * It needs Redis 7 or later. If the server is older, or the client does not connect within the bridge's `timeout`,
 * `bridge` rejects with a `TransportError`.
 *
 * @throws InvalidArgumentError if `client` is not an ioredis client, or an option is unknown or invalid.
 * @example
 * import { Redis } from 'ioredis';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { redisStreamTransport } from 'broadcast-center/redis';
 *
 * const jobs = new BroadcastCenter().createPublicChannel('jobs');
 * jobs.on('send-mail', async ({ to }) => console.log(`Writing to ${to}`));
 *
 * const transport = redisStreamTransport(new Redis('redis://127.0.0.1:6379'), { consumer: 'mailers' });
 * await bridge(jobs, transport, { types: ['send-mail'], mode: 'queue' });
 * await jobs.broadcastAsync({ type: 'send-mail', to: 'Ada' });
 */
export function redisStreamTransport(client: RedisClient, options?: RedisStreamTransportOptions): Transport {
  checkRedisClient(client);
  const checked = checkOptions(options, rules);
  const { ackWait = DEFAULT_ACK_WAIT, keepAcknowledged = 0, warnOfDataLoss = true } = checked;
  const { consumer: name, prefetch, prefetchBytes, prefix } = toSettings(checked);
  return {
    reach: 'durable',
    keyOrder: 'process',
    async open(receiver) {
      // The braces put all keys of a topic in one slot of a cluster.
      const keyStart = `${prefix}:{${receiver.topic}}`;
      const log = `${keyStart}:log`;
      await whenReady(client, receiver.timeout);
      await checkServer(client, log, warnOfDataLoss ? receiver.report : undefined);

      let reader: Reader | undefined;
      let consumer: Consumer | undefined;
      if (name) {
        const group = new Group(client, log, `${keyStart}:consumer:${name}`, name);
        await group.create();
        reader = new Reader(group, receiver, { prefetch, prefetchBytes, ackWait, keepAcknowledged });
        consumer = toConsumer(group, reader);
        if (receiver.mode !== 'queue') reader.resume();
      }
      const stopWatching = watchClient(client, (event) => {
        if (event === 'end') receiver.closed();
        else reader?.noteConnectionChange();
      });
      return {
        consumer,
        send: sendInBatches((texts) =>
          texts.length === 1 ? client.xadd(log, '*', 'envelope', texts[0]!) : client.eval(APPEND_ALL, 1, log, ...texts),
        ),
        close: () => (stopWatching(), reader?.close()),
      };
    },
  };
}

function toConsumer(group: Group, reader: Reader): Consumer {
  return {
    pause: () => reader.pause(),
    resume: () => reader.resume(),
    count: () => group.count(),
    readDeadLetters: () => group.readDeadLetters(),
  };
}
