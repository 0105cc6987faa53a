import type { ConfirmChannel } from 'amqplib';
import { toErrorText } from '../../core/base/errors.js';
import type { Receiver } from '../common/transport.js';
import { withChannel } from './channels.js';
import type { RabbitSettings } from './settings.js';

/** The longest wait in each delay queue, in milliseconds. */
export const DELAY_STEPS = [100, 500, 2500, 12_500, 62_500];

const ACCESS_REFUSED = 403;
const PRECONDITION_FAILED = 406;
const UNSUITABLE = /inequivalent arg '(durable|auto_delete|internal|type)'|current is .*'stream'/;

type Request = (channel: ConfirmChannel) => Promise<unknown>;

/** The names of a bridge's exchange and queues, and their declaration. */
export class Topology {
  readonly exchange: string;
  /** The consumer's queue on the exchange. */
  readonly main: string;
  readonly deadLetters: string;
  /** In queue mode: messages that were released or are due again. They do not wait behind the backlog of `main`. */
  readonly ready: string;
  /** In queue mode: messages whose holder has saved progress. */
  readonly saved: string;
  /** Whether `main` is known to serve one consumer at a time. It must then be read by subscription alone. */
  hasSingleActiveConsumer = false;
  readonly #delayQueues = new Map<number, Promise<string>>();

  constructor(
    readonly settings: RabbitSettings,
    readonly receiver: Receiver,
  ) {
    this.exchange = `${settings.prefix}.${receiver.topic}`;
    this.main = `${this.exchange}.${settings.consumer}`;
    this.deadLetters = `${this.main}.set-aside`;
    this.ready = `${this.main}.ready`;
    this.saved = `${this.main}.saved`;
  }

  /** Declares all but the delay queues. */
  async declare(): Promise<void> {
    const { exchange, main } = this;
    const { client, consumer, queueType } = this.settings;
    await this.#createOrCheck(
      exchange,
      (channel) => channel.assertExchange(exchange, 'fanout', { durable: true }),
      (channel) => channel.checkExchange(exchange),
    );
    if (!consumer) return;
    const queues = [main, this.deadLetters, ...(this.receiver.mode === 'queue' ? [this.ready, this.saved] : [])];
    await Promise.all(queues.map((queue) => this.#declareQueue(queue, { 'x-queue-type': queueType })));
    await withChannel(client, (channel) => channel.bindQueue(main, exchange, ''));
  }

  /**
   * Declares a delay queue at its first use, and resolves with its name. Expired messages move on to `ready`.
   * It is always a quorum queue, since a classic one does not wait for `ready` to confirm them.
   */
  delayQueue(step: number): Promise<string> {
    let declared = this.#delayQueues.get(step);
    if (declared) return declared;
    const queue = `${this.main}.delay-${step}`;
    declared = this.#declareQueue(queue, {
      'x-queue-type': 'quorum',
      'x-dead-letter-exchange': '',
      'x-dead-letter-routing-key': this.ready,
      'x-dead-letter-strategy': 'at-least-once',
      'x-overflow': 'reject-publish',
    }).then(() => queue);
    this.#delayQueues.set(step, declared);
    declared.catch(() => this.#delayQueues.delete(step));
    return declared;
  }

  /** Declares everything again, since a queue may have been deleted. */
  declareAgain(): Promise<void> {
    this.#delayQueues.clear();
    return this.declare();
  }

  /** The broker names a single active consumer when it refuses a declaration or a `basic.get` because of one. */
  learnFrom(refusal: unknown): void {
    if (/single[- ]active[- ]consumer'|with single active/.test(toErrorText(refusal).message))
      this.hasSingleActiveConsumer = true;
  }

  #declareQueue(queue: string, queueArguments: Record<string, string | undefined>): Promise<void> {
    return this.#createOrCheck(
      queue,
      (channel) => channel.assertQueue(queue, { durable: true, arguments: queueArguments }),
      (channel) => channel.checkQueue(queue),
    );
  }

  /** The broker refuses to declare what exists with other arguments, or what the user may not configure. */
  async #createOrCheck(name: string, create: Request, check: Request): Promise<void> {
    const { client } = this.settings;
    try {
      await withChannel(client, create);
    } catch (cause) {
      const { code, message } = cause as { code?: number; message: string };
      if (code !== PRECONDITION_FAILED && code !== ACCESS_REFUSED) throw cause;
      if (UNSUITABLE.test(message)) {
        throw new Error(
          `"${name}" exists in a form that cannot keep messages for a consumer. The exchange must be a fanout, a ` +
            `queue classic or quorum, and both durable and not auto-delete. Delete it, or use another prefix. ${message}`,
          { cause },
        );
      }
      this.learnFrom(cause);
      await withChannel(client, check).catch(() => Promise.reject(cause));
    }
  }
}
