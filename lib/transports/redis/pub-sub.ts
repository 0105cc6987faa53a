import { checkOptions } from '../../core/base/checks.js';
import { startTimer } from '../../core/base/clock.js';
import { TransportError } from '../../core/base/errors.js';
import { aPrefix, DEFAULT_PREFIX } from '../common/options.js';
import type { Receiver, Transport } from '../common/transport.js';
import { handOver } from '../common/utf8.js';
import {
  checkRedisClient,
  connectDuplicate,
  disconnect,
  duplicateOf,
  isCluster,
  watchClient,
  whenReady,
  type RedisClient,
} from './client.js';
import { sendInBatches } from './send-batches.js';

const RETRY_MS = 100;
const PUBLISH_ALL = `for i = 2, #ARGV do redis.call('PUBLISH', ARGV[1], ARGV[i]) end`;

/**
 * Creates a transport to every bridge that is connected at the time, on the Redis pub/sub channel `<prefix>:<topic>`.
 * It stores nothing. An envelope counts as confirmed when the server has published it. Each bridge subscribes on a
 * duplicate of the client.
 *
 * If the client is closed, or does not connect within the bridge's `timeout`, `bridge` rejects with a `TransportError`.
 *
 * @param options `prefix` has 1 to 30 characters from `a-z`, `0-9` and `-`. Default: `'broadcast-center'`.
 * @throws InvalidArgumentError if `client` is not an ioredis client, or an option is unknown or invalid.
 * @example
 * import { Redis } from 'ioredis';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { redisTransport } from 'broadcast-center/redis';
 *
 * const client = new Redis('redis://127.0.0.1:6379');
 * const shop = new BroadcastCenter().createPublicChannel('shop');
 * const prices = await bridge(shop, redisTransport(client), { types: ['price-changed'] });
 *
 * await shop.broadcastAsync({ type: 'price-changed', item: 'tea', price: 3 });
 * await prices.close();
 * await client.quit();
 */
export function redisTransport(client: RedisClient, options?: { prefix?: string }): Transport {
  checkRedisClient(client);
  const { prefix = DEFAULT_PREFIX } = checkOptions(options, { prefix: aPrefix });
  return {
    reach: 'all',
    async open(receiver) {
      await whenReady(client, receiver.timeout);
      // ioredis adds its keyPrefix to keys alone, and apps that it keeps apart must not hear each other.
      const channel = `${client.options.keyPrefix ?? ''}${prefix}:${receiver.topic}`;
      const subscription = new Subscription(client, channel, receiver);
      const stopWatching = watchClient(client, (event) => event === 'end' && receiver.closed());
      const close = (): void => (stopWatching(), subscription.close());
      await subscription.subscribe().catch((error: unknown) => (close(), Promise.reject(error)));
      return { send: sendInBatches((texts) => publish(client, channel, texts)), close };
    },
  };
}

function publish(client: RedisClient, channel: string, texts: string[]): Promise<unknown> {
  // With a key, a cluster client sends all batches to one node, which keeps their order.
  if (isCluster(client)) return client.eval(PUBLISH_ALL, 1, channel, channel, ...texts);
  return texts.length === 1 ? client.publish(channel, texts[0]!) : client.eval(PUBLISH_ALL, 0, channel, ...texts);
}

/** Listens to one channel on a connection of its own, and opens another when that is lost. */
class Subscription {
  #connection: RedisClient | undefined;
  #isClosed = false;

  constructor(
    readonly client: RedisClient,
    readonly channel: string,
    readonly receiver: Receiver,
  ) {}

  async subscribe(): Promise<void> {
    const connection = (this.#connection = duplicateOf(this.client));
    await connectDuplicate(connection);
    connection.on('messageBuffer', (_: Buffer, bytes: Buffer) => handOver(this.receiver, bytes));
    await connection.subscribe(this.channel).catch((error: unknown) => (disconnect(connection), Promise.reject(error)));
    connection.once('end', () => this.#subscribeLater(false));
  }

  close(): void {
    this.#isClosed = true;
    if (this.#connection) disconnect(this.#connection);
  }

  #subscribeLater(wasReported: boolean): void {
    const retry = (): void => {
      if (this.#isClosed) return;
      if (!wasReported) {
        const advice = "If the server is up, see its log for 'output buffer limits'.";
        this.receiver.report(new TransportError(`The subscription was cut off, so messages may be missed. ${advice}`));
      }
      if (this.client.status !== 'ready') this.#subscribeLater(true);
      else this.subscribe().catch(() => this.#subscribeLater(true));
    };
    startTimer(RETRY_MS, retry, false);
  }
}
