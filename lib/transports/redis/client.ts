// What both transports need of an ioredis client, whichever options its user gave it.
import type { Cluster, ClusterOptions, Redis, RedisOptions } from 'ioredis';
import { startTimer } from '../../core/base/clock.js';
import { TransportError } from '../../core/base/errors.js';
import { checkClient } from '../common/options.js';

/** An ioredis client, for one server or for a cluster. */
export type RedisClient = Redis | Cluster;

type ClientEvent = 'ready' | 'close' | 'end';

const listenersByClient = new WeakMap<RedisClient, Set<(event: ClientEvent) => void>>();

/** Throws unless `client` is of ioredis. */
export function checkRedisClient(client: RedisClient): void {
  checkClient('client', client, 'an ioredis client, as new Redis(url) returns', 'duplicate', 'defineCommand');
}

/**
 * Tells `listener` of the client's state until the returned function is called. All bridges share one listener for
 * each event, since Node warns of a leak at the eleventh.
 */
export function watchClient(client: RedisClient, listener: (event: ClientEvent) => void): () => void {
  const listeners = listenersByClient.get(client) ?? new Set();
  if (!listenersByClient.has(client)) {
    listenersByClient.set(client, listeners);
    for (const event of ['ready', 'close', 'end'] as const) {
      client.on(event, () => listeners.forEach((each) => each(event)));
    }
  }
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Resolves when the client takes commands. One with `lazyConnect` is connected. */
export async function whenReady(client: RedisClient, timeout = Infinity): Promise<void> {
  if (client.status === 'ready') return;
  if (client.status === 'wait') client.connect().catch(() => {}); // The client tells of a failure, and tries again.
  const outcome = await new Promise<ClientEvent | 'timeout'>((resolve) => {
    if (client.status === 'end') return resolve('end');
    const finish = (event: ClientEvent | 'timeout'): void => (stopTimer(), stopWatching(), resolve(event));
    const stopTimer = startTimer(timeout, () => finish('timeout'));
    const stopWatching = watchClient(client, (event) => event !== 'close' && finish(event));
  });
  if (outcome === 'end') throw new TransportError('The Redis client is closed. Call its connect(), or make a new one.');
  if (outcome === 'timeout') {
    throw new TransportError(`The Redis client did not connect in ${timeout} ms. Its 'error' events tell why.`);
  }
}

/** Throws if the client is known to be disconnected, where a command would wait in its offline queue. */
export function checkConnected(client: RedisClient): void {
  if (client.status !== 'ready') throw new TransportError(`Redis is not connected: its client is '${client.status}'.`);
}

/**
 * Makes a further connection with the client's options. It never reconnects or resends by itself: its owner must know
 * of each lost reply, and it must not outlive the client.
 */
export function duplicateOf(client: RedisClient): RedisClient {
  const ofConnection: RedisOptions = {
    autoResendUnfulfilledCommands: false,
    enableAutoPipelining: false,
    // A blocking read or a subscription is silent for long.
    commandTimeout: undefined,
    socketTimeout: undefined,
    blockingTimeout: undefined,
    keepAlive: 15_000,
  };
  // The options have their types, or the build would take their names for internal ones: `duplicate` is generic.
  if (isCluster(client)) {
    const options: ClusterOptions = {
      lazyConnect: true,
      enableOfflineQueue: true,
      enableAutoPipelining: false,
      clusterRetryStrategy: () => null,
      redisOptions: { ...client.options.redisOptions, ...ofConnection },
    };
    return client.duplicate([], options);
  }
  const options: RedisOptions = {
    ...ofConnection,
    lazyConnect: true,
    retryStrategy: () => null,
    sentinelRetryStrategy: () => null,
    db: client.condition?.select ?? client.options.db,
  };
  return client.duplicate(options);
}

/** Connects what `duplicateOf` has made. Its later errors show in its commands, and in its end. */
export async function connectDuplicate(duplicate: RedisClient): Promise<void> {
  // The event names the cause. The rejection says only that the connection is closed.
  let cause: unknown;
  duplicate.on('error', (error: unknown) => (cause ??= error));
  try {
    await duplicate.connect();
  } catch (error) {
    disconnect(duplicate);
    throw cause ?? error;
  }
}

/** On a connection that has ended, ioredis would keep the process alive for two seconds more. */
export function disconnect(duplicate: RedisClient): void {
  if (duplicate.status !== 'end') duplicate.disconnect();
}

export function isCluster(client: RedisClient): client is Cluster {
  return client.isCluster;
}
