import type { ConfirmChannel, Message } from 'amqplib';
import { beforeTurnEnds, now } from '../../core/base/clock.js';
import { ignore, sleep } from './channels.js';

/** The broker holds back a quorum queue's acknowledgements while about 32 are unwritten, and forgets them at a close. */
const FEW_ACKNOWLEDGEMENTS = 16;
const WRITE_MS = 150;

/** Keeps account of what one channel has delivered, so that one frame can acknowledge many messages. */
export class ConsumingChannel {
  isOpen = true;
  /** The delivery tags that have not been acknowledged, nor are about to be. */
  readonly #unsettled = new Set<number>();
  #toAcknowledge: Message[] = [];
  /** The answer to a `basic.get` has its tag before this class learns of it. */
  #runningGets = 0;
  #isWithholding = false;
  #acknowledgedCount = 0;
  #lastFlushAt = 0;
  readonly #flushUnlessWithholding = (): void => void (this.#isWithholding || this.flush());

  constructor(readonly amqp: ConfirmChannel) {
    amqp.on('close', () => (this.isOpen = false));
  }

  get heldCount(): number {
    return this.#unsettled.size;
  }

  /** Takes note of a message that a subscription has delivered. */
  track(message: Message): void {
    this.#unsettled.add(message.fields.deliveryTag);
  }

  async get(queue: string): Promise<Message | undefined> {
    this.flush();
    this.#runningGets++;
    try {
      const message = (await this.amqp.get(queue)) || undefined;
      if (message) this.track(message);
      return message;
    } finally {
      this.#runningGets--;
    }
  }

  /** The broker closes the channel on a second acknowledgement, so that is skipped. */
  acknowledge(message: Message): void {
    if (!this.#unsettled.delete(message.fields.deliveryTag)) return;
    if (this.#toAcknowledge.push(message) === 1) beforeTurnEnds(this.#flushUnlessWithholding);
  }

  /** Has the broker deliver it again, marked as redelivered. */
  requeue(message: Message): void {
    if (this.#unsettled.delete(message.fields.deliveryTag)) this.#write(() => this.amqp.nack(message));
  }

  /** Requeues a few of the oldest messages, and returns their number. More at once would lose their order in a quorum queue. */
  requeueOldest(): number {
    this.flush();
    let count = 0;
    for (const deliveryTag of this.#unsettled) {
      this.requeue({ fields: { deliveryTag } } as Message);
      if (++count === FEW_ACKNOWLEDGEMENTS) break;
    }
    return count;
  }

  /** Sends no acknowledgement while `work` runs, so the broker gets no room for further deliveries. */
  async withholdDuring(work: () => Promise<void>): Promise<void> {
    this.#isWithholding = true;
    try {
      await work();
    } finally {
      this.#isWithholding = false;
      this.flush();
    }
  }

  /** Resolves when the broker has read all acknowledgements given so far. It answers none, so this asks about a queue. */
  async confirmAcknowledgements(queue: string): Promise<void> {
    this.flush();
    await this.amqp.checkQueue(queue);
  }

  /** Passes on the acknowledgements. After many, it gives the broker time to write them. Never rejects. */
  async prepareToClose(queue: string): Promise<void> {
    this.flush();
    if (this.#acknowledgedCount <= FEW_ACKNOWLEDGEMENTS || now() - this.#lastFlushAt > WRITE_MS) return;
    await this.confirmAcknowledgements(queue).then(() => sleep(WRITE_MS), ignore);
  }

  flush(): void {
    const messages = this.#toAcknowledge;
    if (messages.length === 0) return;
    this.#toAcknowledge = [];
    this.#acknowledgedCount += messages.length;
    this.#lastFlushAt = now();
    let oldestUnsettled = this.#runningGets > 0 || messages.length === 1 ? 0 : Infinity;
    if (oldestUnsettled > 0) for (const tag of this.#unsettled) oldestUnsettled = Math.min(oldestUnsettled, tag);
    this.#write(() => {
      let last: Message | undefined;
      for (const message of messages) {
        const tag = message.fields.deliveryTag;
        if (tag > oldestUnsettled) this.amqp.ack(message);
        else if (!last || tag > last.fields.deliveryTag) last = message;
      }
      if (last) this.amqp.ack(last, true);
    });
  }

  #write(write: () => void): void {
    try {
      write();
    } catch {
      // The channel has closed, so the broker delivers its messages again.
    }
  }
}
