import type { ChannelModel, ConfirmChannel, ConsumeMessage, Message, Options } from 'amqplib';
import { checkOptions } from '../core/base/checks.js';
import { brokerRules, checkClient, toSettings, type BrokerOptions, type BrokerSettings } from './common/options.js';
import type { Connection, Outgoing, Receiver, Transport } from './common/transport.js';
import { handOver } from './common/utf8.js';

/** Options of `rabbitMqTransport`. */
export type RabbitMqTransportOptions = BrokerOptions;

type Client = Pick<ChannelModel, 'createConfirmChannel'>;

const RETRY_MS = 300;
/** A connection that recovers makes its callers wait, so one that keeps refusing channels is closed for good. */
const MAX_REFUSALS = 5;

/**
 * A durable transport on the fanout exchange `<prefix>.<topic>`, with a durable queue for each consumer.
 * Connect with amqplib's `recovery` option, and it outlasts a restart of the broker.
 */
export function rabbitMqTransport(client: Client, options?: RabbitMqTransportOptions): Transport {
  checkClient('client', client, 'an amqplib connection', 'createConfirmChannel');
  const settings = toSettings(checkOptions(options, brokerRules));
  return { reach: 'durable', open: (receiver) => new RabbitConnection(client, settings, receiver).start() };
}

/** Keeps one AMQP channel open, and makes a new one whenever that closes. */
class RabbitConnection implements Connection {
  readonly #exchange: string;
  /** The ids of unconfirmed messages that the broker has given back. */
  readonly #returned = new Set<unknown>();
  #channel: ConfirmChannel | undefined;
  #next: Promise<ConfirmChannel> | undefined;
  #closed = false;

  constructor(
    readonly client: Client,
    readonly settings: BrokerSettings,
    readonly receiver: Receiver,
  ) {
    this.#exchange = `${settings.prefix}.${receiver.topic}`;
  }

  async start(): Promise<Connection> {
    this.#use(await this.#prepare(await this.client.createConfirmChannel()));
    return this;
  }

  send({ text, id, type }: Outgoing): Promise<void> {
    const properties = { messageId: id, type: type?.slice(0, 60), contentType: 'application/json' };
    return this.#publish(this.#exchange, '', Buffer.from(text), properties);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#channel?.close().catch(() => {}); // It may be closing with its connection.
  }

  /** The broker confirms a message that no queue takes, and drops it. `mandatory` has it given back first. */
  #publish(exchange: string, key: string, content: Buffer, properties: Options.Publish): Promise<void> {
    const publish = (channel: ConfirmChannel): Promise<void> =>
      new Promise((resolve, reject) => {
        channel.publish(exchange, key, content, { ...properties, persistent: true, mandatory: true }, (error) => {
          const returned = this.#returned.delete(properties.messageId);
          if (error) reject(error);
          else if (returned) reject(new Error('No queue takes it. Open a bridge with a consumer name first.'));
          else resolve();
        });
      });
    return this.#channel ? publish(this.#channel) : this.#next!.then(publish);
  }

  async #prepare(channel: ConfirmChannel): Promise<ConfirmChannel> {
    const { consumer, prefetch } = this.settings;
    channel.on('error', (error: unknown) => this.#channel === channel && this.receiver.report(error));
    channel.on('return', ({ properties }: Message) => this.#returned.add(properties.messageId));
    await channel.assertExchange(this.#exchange, 'fanout', { durable: true });
    if (!consumer) return channel;
    const queue = `${this.#exchange}.${consumer}`;
    await channel.assertQueue(queue, { durable: true });
    await channel.assertQueue(`${queue}.set-aside`, { durable: true });
    await channel.bindQueue(queue, this.#exchange, '');
    await channel.prefetch(prefetch);
    await channel.consume(queue, (message) => this.#hand(channel, queue, message));
    return channel;
  }

  #use(channel: ConfirmChannel): void {
    this.#channel = channel;
    channel.on('close', () => {
      this.#channel = undefined;
      this.#next = this.#reopen();
      this.#next.catch(this.receiver.closed);
    });
    if (this.#closed) void this.close();
  }

  async #reopen(): Promise<ConfirmChannel> {
    let reported = false;
    for (let refusals = 0; refusals < MAX_REFUSALS && !this.#closed;) {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      try {
        refusals++;
        const channel = await this.client.createConfirmChannel();
        refusals = 0;
        this.#use(await this.#prepare(channel));
        return channel;
      } catch (error) {
        if (!reported && !this.#closed) this.receiver.report(error);
        reported = true;
      }
    }
    throw new Error('The connection is closed.');
  }

  #hand(channel: ConfirmChannel, queue: string, message: ConsumeMessage | null): void {
    // The broker has cancelled the consumer, as it does when a queue is deleted. A new channel declares it again.
    if (!message) return void channel.close().catch(() => {});
    const { content, fields, properties } = message;
    handOver(this.receiver, content, {
      acknowledge() {
        try {
          channel.ack(message);
        } catch {
          // Its channel has closed, so the broker delivers it again.
        }
      },
      setAside: (reason) =>
        this.#publish('', `${queue}.set-aside`, content, {
          messageId: properties.messageId ?? String(fields.deliveryTag),
          headers: { reason },
        }),
    });
  }
}
