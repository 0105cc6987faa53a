import type { NatsConnection } from '@nats-io/nats-core';
import { checkOptions } from '../../core/base/checks.js';
import { nextTurn } from '../../core/base/clock.js';
import { aPrefix, checkClient, DEFAULT_PREFIX } from '../common/options.js';
import type { Connection, Receiver, Transport } from '../common/transport.js';
import { handOver } from '../common/utf8.js';
import { ConnectionStatus } from './connection-status.js';

/**
 * Creates a transport to every bridge that is connected at the time, on the core NATS subject `<prefix>.<topic>`. It
 * stores nothing. An envelope counts as confirmed when the server has read it and has not denied permission for it.
 *
 * @param options `prefix` has 1 to 30 characters from `a-z`, `0-9` and `-`. Default: `'broadcast-center'`.
 * @throws InvalidArgumentError if `client` is not a NATS connection, or an option is unknown or invalid.
 * @example
 * import { connect } from '@nats-io/transport-node';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { natsTransport } from 'broadcast-center/nats';
 *
 * const connection = await connect({ servers: '127.0.0.1:4222' });
 * const shop = new BroadcastCenter().createPublicChannel('shop');
 * const prices = await bridge(shop, natsTransport(connection), { types: ['price-changed'] });
 *
 * await shop.broadcastAsync({ type: 'price-changed', item: 'tea', price: 3 });
 * await prices.close();
 * await connection.drain();
 */
export function natsTransport(client: NatsConnection, options?: { prefix?: string }): Transport {
  checkClient('client', client, 'a NATS connection', 'publish', 'subscribe', 'flush', 'status');
  const { prefix = DEFAULT_PREFIX } = checkOptions(options, { prefix: aPrefix });
  return { reach: 'all', open: (receiver) => join(client, `${prefix}.${receiver.topic}`, receiver) };
}

async function join(client: NatsConnection, subject: string, receiver: Receiver): Promise<Connection> {
  const { report, closed } = receiver;
  const subscription = client.subscribe(subject, {
    callback: (error, message) => (error ? report(error) : handOver(receiver, message.data)),
  });
  void subscription.closed.then(closed);
  await client.flush();

  let latestDenial: Error | undefined;
  const status = new ConnectionStatus(client);
  status.listen({ denied: (deniedSubject, error) => void (deniedSubject === subject && (latestDenial = error)) });

  // One round trip confirms all that was published before it.
  let confirmed: Promise<void> | undefined;
  const confirm = async (): Promise<void> => {
    confirmed = undefined;
    const earlierDenial = latestDenial;
    await client.flush();
    // The server sends a denial before its answer to the flush, but the client takes more microtasks to pass it on.
    await new Promise<void>(nextTurn);
    if (latestDenial !== earlierDenial) throw latestDenial;
  };
  return {
    send({ text }) {
      // The client's own encoding allocates a buffer for each message. Node's takes a slice of a shared one.
      client.publish(subject, globalThis.Buffer?.from(text) ?? text);
      return (confirmed ??= Promise.resolve().then(confirm));
    },
    close() {
      status.stop();
      subscription.unsubscribe();
    },
  };
}
