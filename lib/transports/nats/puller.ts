import type { ConsumerInfo } from '@nats-io/jetstream';
import type { Msg, Subscription } from '@nats-io/nats-core';
import { startTimer } from '../../core/base/clock.js';
import { TransportError } from '../../core/base/errors.js';
import { NANOS_PER_MS, unlessMissing, type JetStreamApi } from './api.js';
import { REDRIVE_SUFFIX } from './names.js';

const PULL_MS = 5000;
const LATE_ANSWER_MS = 1000;
const RETRY_MS = 500;
const EXPIRED = 408;
/** The server counts a message's subjects towards `max_bytes` too. */
const SUBJECT_BYTES = 1024;
/** With each smaller message, the expected size shrinks by this factor. */
const SIZE_DECAY = 0.9;

interface PullRequest {
  readonly batch: number;
  readonly expires: number;
  readonly max_bytes?: number;
}

/** What a puller tells its reader. */
export interface PullerEvents {
  message(message: Msg, from: Puller): void;
  /** It has no request open, and can take another. */
  ready(): void;
  /** The consumer or its stream was deleted. */
  gone(): void;
  trouble(error: unknown): void;
}

/**
 * Asks one durable consumer for messages, with one pull request at a time. The client's `fetch` and `consume` bound a
 * request by number or by size but not both, and drop the messages that are on their way when they are stopped.
 *
 * nats-server 2.9 mishandles a redelivery that no open request can take, because the request's inbox is gone or its
 * `max_bytes` are used up. It keeps that message until `ack_wait`, and delivers its newest message twice. `pull` and
 * `stop` are written to avoid both.
 */
export class Puller {
  #inbox = '';
  #subscription: Subscription | undefined;
  /** The reply subject of the open request. */
  #request: string | undefined;
  #requestCount = 0;
  #awaitedCount = 0;
  #expectedSize: number;
  #isNextLarge = false;
  #isChecking = false;
  #isTroubled = false;
  #cancelTimer: (() => void) | undefined;

  constructor(
    readonly api: JetStreamApi,
    public info: ConsumerInfo,
    readonly events: PullerEvents,
  ) {
    this.#expectedSize = api.maxPayload;
  }

  /** Milliseconds after which the server delivers a message again. */
  get ackWait(): number {
    return this.info.config.ack_wait! / NANOS_PER_MS;
  }

  get isRedrive(): boolean {
    return this.info.name.endsWith(REDRIVE_SUFFIX);
  }

  /** Opens a request for at most so many messages and about so many bytes, unless one is open. */
  pull(count: number, bytes: number): void {
    if (this.#request !== undefined || this.#isChecking) return;
    const request = this.#toRequest(count, bytes);
    this.#subscription ??= this.#subscribe();
    const reply = `${this.#inbox}.${this.#requestCount++}`;
    const subject = this.api.toSubject(`CONSUMER.MSG.NEXT.${this.info.stream_name}.${this.info.name}`);
    this.api.connection.publish(subject, JSON.stringify(request), { reply });
    this.#request = reply;
    this.#awaitedCount = request.batch;
    // A request to a consumer that does not exist gets no answer at all.
    this.#cancelTimer = startTimer(request.expires / NANOS_PER_MS + LATE_ANSWER_MS, () => this.#checkSoon());
  }

  /** Gives up the open request, as after a reconnect. Messages that still come for it are passed on. */
  forgetRequest(): void {
    this.#cancelTimer?.();
    this.#request = undefined;
    this.#isChecking = false;
  }

  /** Resolves when the last message has come, and the server has no request of this puller left. Never rejects. */
  async stop(): Promise<void> {
    const subscription = this.#subscription;
    const wasRequestOpen = this.#request !== undefined;
    this.#subscription = undefined;
    this.forgetRequest();
    if (!subscription) return;
    try {
      this.api.checkConnected();
      // On a backlog, this round trip lets the server finish the request, so that no message is sent to a closed inbox.
      if (wasRequestOpen) await this.#readInfo();
      // Reading a consumer's info makes the server drop the requests whose inbox is gone.
      await Promise.all([subscription.drain(), this.#readInfo()]);
    } catch {
      subscription.unsubscribe();
    }
  }

  #toRequest(count: number, bytes: number): PullRequest {
    const { max_batch, max_bytes, max_expires } = this.info.config;
    const { maxPayload } = this.api;
    const expires = Math.min(PULL_MS * NANOS_PER_MS, max_expires || Infinity);
    const countAt = (size: number): number => Math.min(count, Math.ceil(bytes / size), max_batch || Infinity);
    // The number is chosen so that the bytes run out only when messages have suddenly grown.
    const batch = countAt(this.#expectedSize);
    const byteLimit = Math.ceil(bytes + maxPayload + batch * SUBJECT_BYTES);
    const canLimitBytes = !this.#isNextLarge && byteLimit <= (max_bytes || Infinity);
    return canLimitBytes ? { batch, expires, max_bytes: byteLimit } : { batch: countAt(maxPayload), expires };
  }

  #subscribe(): Subscription {
    this.#inbox = this.api.newInbox();
    return this.api.connection.subscribe(`${this.#inbox}.*`, {
      callback: (error, message) => {
        if (error) this.#report(error);
        else if (message.reply) this.#takeMessage(message);
        else if (message.subject === this.#request) this.#takeStatus(message);
      },
    });
  }

  #takeMessage(message: Msg): void {
    this.#expectedSize = Math.max(message.data.length, this.#expectedSize * SIZE_DECAY, 1);
    this.#isNextLarge = this.#isTroubled = false;
    if (this.#request !== undefined && --this.#awaitedCount === 0) this.#finishRequest();
    this.events.message(message, this);
  }

  #takeStatus({ headers }: Msg): void {
    const description = headers?.description ?? '';
    if (headers?.code === EXPIRED) {
      this.#isTroubled = false;
      this.#finishRequest();
    } else if (/exceeds maxbytes/i.test(description)) {
      this.#isNextLarge = true;
      this.#finishRequest();
    } else {
      if (!/deleted|leadership|shutdown/i.test(description)) {
        this.#report(new TransportError(`The consumer ${this.info.name} rejected a pull request: ${description}.`));
      }
      this.#checkSoon();
    }
  }

  #finishRequest(): void {
    this.forgetRequest();
    this.events.ready();
  }

  /** A cluster can miss a consumer for a moment, so it counts as deleted only when two checks have not found it. */
  #checkSoon(wasMissing = false): void {
    this.forgetRequest();
    this.#isChecking = true;
    const cancel = startTimer(RETRY_MS, async () => {
      const found = await this.#readInfo().catch((error: unknown) => (this.#report(error), this.info));
      if (!this.#isChecking || this.#cancelTimer !== cancel) return;
      if (!found) return wasMissing ? this.events.gone() : this.#checkSoon(true);
      this.info = found;
      this.#finishRequest();
    });
    this.#cancelTimer = cancel;
  }

  async #readInfo(): Promise<ConsumerInfo | undefined> {
    this.api.checkConnected();
    return unlessMissing(this.api.manager.consumers.info(this.info.stream_name, this.info.name));
  }

  /** Tells of trouble once, until a request has worked again. */
  #report(error: unknown): void {
    if (!this.#isTroubled) this.events.trouble(error);
    this.#isTroubled = true;
  }
}
