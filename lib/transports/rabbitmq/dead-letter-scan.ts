import type { Message } from 'amqplib';
import type { StoredDeadLetter } from '../common/transport.js';
import { sleep } from './channels.js';
import type { ConsumingChannel } from './consuming-channel.js';
import { numberHeader, textHeader } from './message-state.js';
import type { ConsumerContext } from './reader.js';

const PAGE_LENGTH = 100;
const PAGE_BYTES = 4_000_000;
const RETURN_POLL_MS = 5;
const MAX_RETURN_POLLS = 500;

class DeadLetter implements StoredDeadLetter {
  isGone = false;

  constructor(
    readonly scan: DeadLetterScan,
    readonly message: Message,
  ) {}

  get text(): string {
    return this.message.content.toString();
  }

  get reason(): string {
    return textHeader(this.message, 'reason') ?? '';
  }

  get attempts(): number | undefined {
    return numberHeader(this.message, 'attempts');
  }

  redrive(): Promise<boolean> {
    const { publisher, topology } = this.scan.context;
    return this.#removeAfter(() => publisher.copy(this.message, topology.main, {}));
  }

  remove(): Promise<boolean> {
    return this.#removeAfter(async () => {});
  }

  /** Replaces it by a copy at the end of the queue, which has no deliveries counted against it. */
  renew(): Promise<boolean> {
    const { publisher, topology } = this.scan.context;
    const { message, reason, attempts } = this;
    return this.#removeAfter(() => publisher.copy(message, topology.deadLetters, { reason, attempts }));
  }

  async #removeAfter(storeCopy: () => Promise<void>): Promise<boolean> {
    if (this.isGone) return false;
    this.isGone = true;
    try {
      await storeCopy();
      if (!this.scan.channel.isOpen) throw new Error('The connection to RabbitMQ is closed.');
      this.scan.channel.acknowledge(this.message);
    } catch (error) {
      this.isGone = false;
      throw error;
    }
    return true;
  }
}

/** One pass over the dead letters. AMQP cannot browse a queue, so it takes each letter, and returns the rest at the end. */
export class DeadLetterScan {
  /** Letters that are added during the pass are not read. */
  #unread = 0;
  #page: DeadLetter[] = [];
  /**
   * A quorum queue counts each pass towards its delivery limit, and may take letters back out of order. So once a letter
   * shows such a count, all are replaced by copies.
   */
  #isRenewing = false;

  constructor(
    readonly channel: ConsumingChannel,
    readonly context: ConsumerContext,
  ) {}

  async start(): Promise<void> {
    this.#unread = await this.#countStored();
  }

  /** An empty page is the end. */
  async nextPage(): Promise<DeadLetter[]> {
    if (this.#isRenewing) await Promise.all(this.#page.map((letter) => letter.renew()));
    const page: DeadLetter[] = (this.#page = []);
    for (let bytes = 0; this.#unread > 0 && page.length < PAGE_LENGTH && bytes < PAGE_BYTES; this.#unread--) {
      const message = await this.channel.get(this.context.topology.deadLetters);
      if (!message) break;
      this.#isRenewing ||= numberHeader(message, 'x-delivery-count') !== undefined;
      bytes += message.content.length;
      page.push(new DeadLetter(this, message));
    }
    return page;
  }

  /** A quorum queue takes letters back a moment later, and the next pass must find them. */
  async finish(): Promise<void> {
    while (this.#isRenewing && this.#page.length > 0) await this.nextPage();
    await this.channel.prepareToClose(this.context.topology.deadLetters);
    let expected = await this.#countStored();
    for (let polls = 0; this.channel.heldCount > 0;) {
      expected += this.channel.requeueOldest();
      while (polls < MAX_RETURN_POLLS && (await this.#countStored()) < expected) {
        polls++;
        await sleep(RETURN_POLL_MS);
      }
    }
  }

  async #countStored(): Promise<number> {
    return (await this.channel.amqp.checkQueue(this.context.topology.deadLetters)).messageCount;
  }
}
