import type { Consumer, ConsumerCounts, StoredDeadLetter } from '../common/transport.js';
import { ignore, ReopeningChannel, withChannel } from './channels.js';
import { DeadLetters } from './dead-letters.js';
import { Reader, type ConsumerContext } from './reader.js';
import { DELAY_STEPS } from './topology.js';

/** A named consumer. It has a new reader for each channel. */
export class RabbitConsumer implements Consumer {
  readonly #channel: ReopeningChannel;
  readonly #deadLetters: DeadLetters;
  #reader: Reader | undefined;
  #isPaused: boolean;
  #isClosing = false;

  constructor(readonly context: ConsumerContext) {
    const { settings, receiver, topology } = context;
    this.#isPaused = receiver.mode === 'queue';
    this.#deadLetters = new DeadLetters(context);
    this.#channel = new ReopeningChannel(settings.client, receiver, {
      prepareAgain: () => topology.declareAgain(),
      use: (channel) => {
        this.#reader = new Reader(channel, context);
        if (!this.#isPaused) this.#reader.intake.start();
      },
    });
  }

  open(): Promise<void> {
    return this.#channel.open();
  }

  pause(): void {
    this.#isPaused = true;
    this.#reader?.intake.stop();
    if (this.#reader?.isQueueMode) this.#reader.releases.flushBufferedSoon();
  }

  resume(): void {
    if (this.#isClosing) return;
    this.#isPaused = false;
    this.#reader?.intake.start();
  }

  /** AMQP does not tell how many messages other replicas hold, so `inFlight` counts those of this one. */
  async count(): Promise<ConsumerCounts> {
    const { window, buffered, isQueueMode } = this.#usableReader();
    const { settings, topology } = this.context;
    const queues = [topology.deadLetters, topology.main];
    if (isQueueMode) {
      const delayQueues = await Promise.all(DELAY_STEPS.map((step) => topology.delayQueue(step)));
      queues.push(topology.ready, topology.saved, ...delayQueues);
    }
    const countStored = (): Promise<number[]> =>
      withChannel(settings.client, async (channel) => {
        const answers = await Promise.all(queues.map((queue) => channel.checkQueue(queue)));
        return answers.map(({ messageCount }) => messageCount);
      });
    const [deadLetters = 0, ...waiting] = await countStored().catch((error: unknown) => {
      topology.declareAgain().catch(ignore); // A queue may have been deleted.
      throw error;
    });
    return {
      waiting: waiting.reduce((sum, count) => sum + count, buffered.length),
      inFlight: window.heldCount,
      deadLetters: deadLetters + this.#deadLetters.heldCount,
    };
  }

  readDeadLetters(): AsyncIterable<StoredDeadLetter[]> {
    return this.#deadLetters.read(() => this.#usableReader());
  }

  /** Stops receiving. In queue mode it releases what is held, which would otherwise count as interrupted. */
  async drain(): Promise<void> {
    this.#isClosing = true;
    this.pause();
    const reader = this.#reader;
    if (!reader) return;
    await reader.intake.stopped;
    await reader.untilWritten();
    if (reader.isQueueMode) await reader.releases.flushBuffered(reader.window.held());
  }

  /** Passes on the acknowledgements. The broker takes back whatever else the channel holds. */
  async close(): Promise<void> {
    await this.#reader?.channel.prepareToClose(this.context.topology.main);
    await Promise.all([this.#channel.close(), this.#deadLetters.close()]);
  }

  #usableReader(): Reader {
    const { alarm, client, publisher } = this.context.settings;
    if (!this.#reader?.channel.isOpen) throw new Error('The connection to RabbitMQ is closed.');
    if (alarm.reason && client === publisher) throw new Error(`RabbitMQ has blocked the connection (${alarm.reason}).`);
    return this.#reader;
  }
}
