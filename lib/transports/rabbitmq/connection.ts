import { startTimer } from '../../core/base/clock.js';
import type { Connection, Outgoing, Receiver } from '../common/transport.js';
import { ignore } from './channels.js';
import { RabbitConsumer } from './consumer.js';
import { Postponer } from './postponer.js';
import { Publisher } from './publisher.js';
import type { RabbitSettings } from './settings.js';
import { Topology } from './topology.js';

/** The transport's part in one bridge: a channel that publishes, and for a named consumer another that receives. */
export class RabbitConnection implements Connection {
  readonly consumer: RabbitConsumer | undefined;
  readonly #topology: Topology;
  readonly #publisher: Publisher;

  constructor(
    readonly settings: RabbitSettings,
    readonly receiver: Receiver,
  ) {
    const topology = (this.#topology = new Topology(settings, receiver));
    const publisher = (this.#publisher = new Publisher(settings, receiver, topology));
    if (!settings.consumer) return;
    const postponer = new Postponer(publisher, topology);
    this.consumer = new RabbitConsumer({ settings, receiver, topology, publisher, postponer });
  }

  /** The publisher comes before the consumer, whose first message may have to become a dead letter. */
  async open(): Promise<Connection> {
    try {
      await this.#topology.declare();
      await this.#publisher.open();
      await this.consumer?.open();
      return this;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  send(envelope: Outgoing): Promise<void> {
    return this.#publisher.send(envelope);
  }

  /** Each step is begun even when the time is up, so the channels close once the broker answers again. */
  async close(): Promise<void> {
    const { alarm } = this.settings;
    let cancelTimer = ignore;
    const timeUp = new Promise<void>(
      (resolve) => (cancelTimer = startTimer(this.receiver.timeout ?? Infinity, resolve)),
    );
    if (this.consumer) {
      await Promise.race([alarm.waitUnlessBlocked(this.consumer.drain()), timeUp]);
      await Promise.race([this.consumer.close(), timeUp]);
    }
    await Promise.race([alarm.waitUnlessBlocked(this.#publisher.close()), timeUp]);
    cancelTimer();
  }
}
