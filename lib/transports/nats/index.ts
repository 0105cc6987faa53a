import type { NatsConnection } from '@nats-io/nats-core';
import { checkOptions } from '../../core/base/checks.js';
import { aPrefix, checkClient, DEFAULT_PREFIX } from '../common/options.js';
import type { Transport } from '../common/transport.js';
import { handOver } from '../common/utf8.js';

export { jetStreamTransport, type JetStreamTransportOptions } from './jet-stream.js';

/**
 * A transport to all who are connected at the time, on the subject `<prefix>.<topic>` of core NATS.
 * An envelope counts as confirmed when the server has read it.
 */
export function natsTransport(client: NatsConnection, options?: { prefix?: string }): Transport {
  checkClient('client', client, 'a NATS connection', 'publish', 'subscribe', 'flush');
  const { prefix = DEFAULT_PREFIX } = checkOptions(options, { prefix: aPrefix });
  return {
    reach: 'all',
    async open(receiver) {
      const { topic, report, closed } = receiver;
      const subject = `${prefix}.${topic}`;
      const subscription = client.subscribe(subject, {
        callback: (error, message) => (error ? report(error) : handOver(receiver, message.data)),
      });
      void subscription.closed.then(closed);
      await client.flush();

      // One round trip confirms all that was published before it.
      let flushed: Promise<void> | undefined;
      const flush = (): Promise<void> => ((flushed = undefined), client.flush());
      return {
        send({ text }) {
          client.publish(subject, text);
          return (flushed ??= Promise.resolve().then(flush));
        },
        close: () => subscription.unsubscribe(),
      };
    },
  };
}
