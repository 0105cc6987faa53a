import type { ConfirmChannel, Message, Options } from 'amqplib';
import { startTimer } from '../../core/base/clock.js';
import type { Outgoing, Receiver } from '../common/transport.js';
import { ignore, ReopeningChannel } from './channels.js';
import type { RabbitSettings } from './settings.js';
import type { Topology } from './topology.js';

/** AMQP headers. Those that are `undefined` are left out. */
export type Headers = Record<string, string | number | boolean | undefined>;

/** Publishes persistent messages in the order of the calls, and waits for the broker to confirm each. */
export class Publisher {
  readonly #channel: ReopeningChannel;
  /** How often the broker has given back each unconfirmed message, by routing key and id. */
  readonly #returned = new Map<string, number>();
  /** Each is called with a channel to publish on, or with none to give up. They wait here for at most the timeout. */
  readonly #waiting = new Set<(channel?: ConfirmChannel) => void>();
  #unwatch = ignore;
  #isClosed = false;

  constructor(
    readonly settings: RabbitSettings,
    readonly receiver: Receiver,
    readonly topology: Topology,
  ) {
    this.#channel = new ReopeningChannel(settings.publisher, receiver, {
      prepareAgain: () => topology.declareAgain(),
      use: (channel) => {
        this.#returned.clear();
        channel.on('return', ({ fields, properties }: Message) =>
          this.#countReturn(`${fields.routingKey} ${properties.messageId}`, 1),
        );
        this.#publishWaiting();
      },
    });
  }

  /** A blocked connection opens no channel, and a consumer must be able to start during an alarm. */
  async open(): Promise<void> {
    const { alarm } = this.settings;
    const opening = this.#channel.open();
    await alarm.waitUnlessBlocked(opening);
    opening.catch(() => this.#channel.reopen());
    this.#unwatch = alarm.watch(() =>
      alarm.reason ? this.receiver.report(this.#unavailable()) : this.#publishWaiting(),
    );
  }

  send({ text, id, type }: Outgoing): Promise<void> {
    return this.#publish(this.topology.exchange, '', Buffer.from(text), {
      messageId: id,
      type: type?.slice(0, 60),
      contentType: 'application/json',
      persistent: true,
      mandatory: true,
    });
  }

  /** Puts a copy of a delivered message into one queue, with these headers alone. */
  async copy({ content, fields, properties }: Message, queue: string, headers: Headers, ttl?: number): Promise<void> {
    const { messageId = String(fields.deliveryTag), type, contentType } = properties;
    const options = { messageId, type, contentType, headers, expiration: ttl, persistent: true, mandatory: true };
    await this.#publish('', queue, content, options);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#unwatch();
    for (const finish of this.#waiting) finish();
    return this.#channel.close();
  }

  get #usableChannel(): ConfirmChannel | undefined {
    return this.settings.alarm.reason ? undefined : this.#channel.current;
  }

  #publish(exchange: string, key: string, content: Buffer, options: Options.Publish): Promise<void> {
    return new Promise((resolve, reject) => {
      // The broker confirms a message that no queue takes, and drops it. `mandatory` has it given back first.
      const onConfirm = (error: unknown): void => {
        const wasReturned = this.#returned.size > 0 && this.#countReturn(`${key} ${options.messageId}`, -1);
        if (error) reject(error);
        else if (wasReturned) reject(this.#explainReturn(key));
        else resolve();
      };
      const usable = this.#usableChannel;
      if (usable) return void usable.publish(exchange, key, content, options, onConfirm);
      if (this.#isClosed) throw this.#unavailable();

      const finish = (channel?: ConfirmChannel): void => {
        this.#waiting.delete(finish);
        cancelTimer();
        try {
          if (channel) channel.publish(exchange, key, content, options, onConfirm);
          else reject(this.#unavailable());
        } catch (error) {
          reject(error);
        }
      };
      const cancelTimer = startTimer(this.receiver.timeout ?? Infinity, finish);
      this.#waiting.add(finish);
    });
  }

  #publishWaiting(): void {
    const channel = this.#usableChannel;
    if (channel) for (const finish of this.#waiting) finish(channel);
  }

  /** Returns whether the message had been given back before this change. */
  #countReturn(name: string, change: 1 | -1): boolean {
    const before = this.#returned.get(name) ?? 0;
    if (before + change > 0) this.#returned.set(name, before + change);
    else this.#returned.delete(name);
    return before > 0;
  }

  #explainReturn(queue: string): Error {
    if (queue === '') return new Error('No queue takes it. Open a bridge with a consumer name first.');
    this.topology.declareAgain().catch(ignore); // The next copy fails again if this has not worked.
    return new Error(`The queue "${queue}" was deleted. It is being declared again.`);
  }

  #unavailable(): Error {
    const { alarm, client, publisher, consumer } = this.settings;
    if (!alarm.reason) return new Error('The connection is closed.');
    const blocked = `RabbitMQ has blocked the connection (${alarm.reason}). Nothing is sent until its alarm ends.`;
    if (client !== publisher || !consumer) return new Error(blocked);
    return new Error(`${blocked} Acknowledgements wait too: give the option "publisher" a second connection.`);
  }
}
