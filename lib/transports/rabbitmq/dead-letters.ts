import type { ConfirmChannel, Message } from 'amqplib';
import type { StoredDeadLetter } from '../common/transport.js';
import { closeChannel, ignore, openChannel, sleep } from './channels.js';
import { numberHeader, textHeader } from './message-state.js';
import type { ConsumerContext } from './reader.js';

const PAGE_LENGTH = 100;
const PAGE_BYTES = 4_000_000;
const RETURN_POLL_MS = 10;
const MAX_RETURN_POLLS = 200;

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
      this.scan.channel.ack(this.message);
    } catch (error) {
      this.isGone = false;
      throw error;
    }
    this.scan.heldCount--;
    return true;
  }
}

/** One pass over the dead letters. AMQP cannot browse a queue, so it takes each letter, and returns the rest at the end. */
class DeadLetterScan {
  heldCount = 0;
  /** Letters that are added during the pass are not read. */
  #unread = 0;
  #page: DeadLetter[] = [];
  /**
   * A quorum queue counts each pass towards its delivery limit, and may take letters back out of order. So once a letter
   * shows such a count, all are replaced by copies.
   */
  #isRenewing = false;

  constructor(
    readonly channel: ConfirmChannel,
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
      this.heldCount++;
      this.#isRenewing ||= numberHeader(message, 'x-delivery-count') !== undefined;
      bytes += message.content.length;
      page.push(new DeadLetter(this, message));
    }
    return page;
  }

  /** A quorum queue takes letters back a moment later, and the next pass must find them. */
  async finish(): Promise<void> {
    while (this.#isRenewing && this.#page.length > 0) await this.nextPage();
    const expected = (await this.#countStored()) + this.heldCount;
    if (this.heldCount === 0) return;
    this.channel.nackAll();
    this.heldCount = 0;
    for (let polls = 0; polls < MAX_RETURN_POLLS && (await this.#countStored()) < expected; polls++)
      await sleep(RETURN_POLL_MS);
  }

  async #countStored(): Promise<number> {
    return (await this.channel.checkQueue(this.context.topology.deadLetters)).messageCount;
  }
}

/** Reads a consumer's dead letters, one pass at a time, since a pass hides the letters that it has read. */
export class DeadLetters {
  #scan: DeadLetterScan | undefined;
  #lastPass: Promise<void> = Promise.resolve();

  constructor(readonly context: ConsumerContext) {}

  /** How many letters the current pass hides. */
  get heldCount(): number {
    return this.#scan?.heldCount ?? 0;
  }

  /** `checkUsable` throws if the broker would not answer. */
  async *read(checkUsable: () => void): AsyncGenerator<StoredDeadLetter[]> {
    const earlierPass = this.#lastPass;
    let endPass = ignore;
    this.#lastPass = new Promise((resolve) => (endPass = resolve));
    try {
      await earlierPass;
      checkUsable();
      const scan = (this.#scan = new DeadLetterScan(await openChannel(this.context.settings.client), this.context));
      await scan.start();
      try {
        for (let page = await scan.nextPage(); page.length > 0; page = await scan.nextPage()) yield page;
      } finally {
        await scan.finish();
      }
    } finally {
      await this.close();
      endPass();
    }
  }

  /** Returns the letters of the current pass to their queue. */
  async close(): Promise<void> {
    const scan = this.#scan;
    this.#scan = undefined;
    if (scan) await closeChannel(scan.channel);
  }
}
