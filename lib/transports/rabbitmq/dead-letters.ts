import type { StoredDeadLetter } from '../common/transport.js';
import { closeChannel, ignore, openChannel } from './channels.js';
import { ConsumingChannel } from './consuming-channel.js';
import { DeadLetterScan } from './dead-letter-scan.js';
import type { ConsumerContext } from './reader.js';

/** Reads a consumer's dead letters, one pass at a time, since a pass hides the letters that it has read. */
export class DeadLetters {
  #scan: DeadLetterScan | undefined;
  #lastPass: Promise<void> = Promise.resolve();

  constructor(readonly context: ConsumerContext) {}

  /** How many letters the current pass hides. */
  get heldCount(): number {
    return this.#scan?.channel.heldCount ?? 0;
  }

  /** `checkUsable` throws if the broker would not answer. */
  async *read(checkUsable: () => void): AsyncGenerator<StoredDeadLetter[]> {
    const earlierPass = this.#lastPass;
    let endPass = ignore;
    this.#lastPass = new Promise((resolve) => (endPass = resolve));
    try {
      await earlierPass;
      checkUsable();
      const channel = new ConsumingChannel(await openChannel(this.context.settings.client));
      const scan = (this.#scan = new DeadLetterScan(channel, this.context));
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
    if (scan) await closeChannel(scan.channel.amqp);
  }
}
