import type { Message } from 'amqplib';
import { closeChannel, sleep } from './channels.js';
import type { ConsumingChannel } from './consuming-channel.js';

const QUIET_MS = 20;
const MAX_QUIET_WAITS = 5;

/** How many messages of one queue's subscription are held. The broker delivers no more at the subscription's limit. */
export interface HeldCount {
  held: number;
}

/** Has the broker push the messages of some queues, up to `limit` unacknowledged ones of each. */
export class Subscription {
  readonly #tags: string[] = [];
  readonly #counts: HeldCount[] = [];
  #deliveries = 0;

  constructor(
    readonly channel: ConsumingChannel,
    readonly limit: number,
  ) {}

  /** Whether one of the queues has reached the limit. */
  get isAtLimit(): boolean {
    for (const { held } of this.#counts) if (held >= this.limit) return true;
    return false;
  }

  async start(queues: string[], onMessage: (message: Message, count: HeldCount) => void): Promise<void> {
    const { amqp } = this.channel;
    await amqp.prefetch(this.limit);
    for (const queue of queues) {
      const count = { held: 0 };
      this.#counts.push(count);
      const { consumerTag } = await amqp.consume(queue, (message) => {
        // The broker has cancelled it, as it does when a queue is deleted. A new channel declares the queue again.
        if (!message) return void closeChannel(amqp);
        this.#deliveries++;
        this.channel.track(message);
        onMessage(message, count);
      });
      this.#tags.push(consumerTag);
    }
  }

  /**
   * What was delivered stays held. A quorum queue takes back what is still on its way, and marks it as redelivered.
   * So unless it is urgent, this first lets the deliveries run out.
   */
  cancel({ isUrgent }: { isUrgent: boolean }): Promise<void> {
    return this.channel.withholdDuring(async () => {
      for (let waits = 0, seen = -1; !isUrgent && waits < MAX_QUIET_WAITS && seen !== this.#deliveries; waits++) {
        seen = this.#deliveries;
        await sleep(QUIET_MS);
      }
      await Promise.all(this.#tags.map((tag) => this.channel.amqp.cancel(tag)));
    });
  }
}
