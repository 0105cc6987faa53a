import type { Msg, Subscription } from '@nats-io/nats-core';
import { nextTurn, now, startTimer } from '../../core/base/clock.js';
import { TimeoutError, TransportError } from '../../core/base/errors.js';
import type { Receiver } from '../common/transport.js';
import type { JetStreamApi } from './api.js';

/** The bridge tells of a timeout itself. The publisher forgets the envelope a little later. */
const FORGET_DELAY_MS = 100;
const NO_RESPONDERS = 503;

interface Unconfirmed {
  /** Kept only while it waits for the connection to come back. */
  unsentText: string | undefined;
  readonly forgetAt: number;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Publishes envelopes to a stream, and waits for each confirmation for as long as the bridge's `timeout`.
 * The client's own `publish` makes a timer and several errors with stack traces for each message. That takes longer than
 * all the rest of the message's way, so this one has one inbox and one timer for all.
 */
export class Publisher {
  /** By their reply subjects, oldest first. The bridge bounds their number and size. */
  readonly #unconfirmed = new Map<string, Unconfirmed>();
  readonly #inbox: string;
  readonly #subscription: Subscription;
  readonly #timeout: number;
  #sentCount = 0;
  #isClosed = false;
  #cancelTimer: (() => void) | undefined;

  constructor(
    readonly api: JetStreamApi,
    readonly subject: string,
    receiver: Receiver,
  ) {
    this.#timeout = receiver.timeout ?? Infinity;
    this.#inbox = api.newInbox();
    this.#subscription = api.connection.subscribe(`${this.#inbox}.*`, {
      callback: (error, reply) => (error ? receiver.report(error) : this.#settle(reply)),
    });
    // The client closes it when the connection is closed or drained. A turn later, the status says so too.
    void this.#subscription.closed.then(() => this.#isClosed || nextTurn(receiver.closed));
    api.status.listen({
      disconnected: () =>
        this.#rejectSent(new TransportError('The connection to NATS was lost. The message may have been stored.')),
      reconnected: () => this.#publishUnsent(),
      denied: (deniedSubject, error) => void (deniedSubject === subject && this.#rejectSent(error)),
    });
  }

  send(text: string): Promise<void> {
    return new Promise((resolve, reject) => {
      const reply = `${this.#inbox}.${this.#sentCount++}`;
      // The client drops what is published while it is disconnected.
      const unsentText = this.api.status.isConnected ? undefined : text;
      if (unsentText === undefined) this.api.connection.publish(this.subject, text, { reply });
      this.#unconfirmed.set(reply, { unsentText, forgetAt: now() + this.#timeout, resolve, reject });
      this.#cancelTimer ??= this.#startTimer(this.#timeout);
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelTimer?.();
    this.#subscription.unsubscribe();
    for (const reply of this.#unconfirmed.keys()) this.#reject(reply, new TransportError('The bridge has closed.'));
  }

  #settle(reply: Msg): void {
    const text = reply.string();
    // Only an answer that does not look like a plain confirmation is parsed.
    const isPlain = text.startsWith('{"stream":') && !text.includes('"error"');
    const error = isPlain ? undefined : this.#toError(reply, text);
    if (error) return this.#reject(reply.subject, error);
    this.#unconfirmed.get(reply.subject)?.resolve();
    this.#unconfirmed.delete(reply.subject);
  }

  #toError(reply: Msg, text: string): Error | undefined {
    if (reply.headers?.code === NO_RESPONDERS) {
      return new TransportError(`No stream takes ${this.subject}. If the stream was deleted, open the bridge again.`);
    }
    try {
      const { error, stream } = JSON.parse(text) as { error?: { description: string }; stream?: string };
      if (error) return new TransportError(`The stream did not store the message: ${error.description}.`);
      if (stream) return undefined;
    } catch {
      // Any subscriber of the subject can answer, with anything.
    }
    return new TransportError(`A subscriber of ${this.subject} that is no stream has answered. Stop it from replying.`);
  }

  #publishUnsent(): void {
    this.#forgetOverdue();
    for (const [reply, entry] of this.#unconfirmed) {
      try {
        if (entry.unsentText !== undefined) this.api.connection.publish(this.subject, entry.unsentText, { reply });
        entry.unsentText = undefined;
      } catch (error) {
        this.#reject(reply, error);
      }
    }
  }

  #startTimer(delay: number): () => void {
    return startTimer(delay + FORGET_DELAY_MS, () => this.#forgetOverdue(), false);
  }

  #forgetOverdue(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    for (const [reply, { forgetAt }] of this.#unconfirmed) {
      if (forgetAt > now()) return void (this.#cancelTimer = this.#startTimer(forgetAt - now()));
      this.#reject(reply, new TimeoutError(`The stream did not confirm the message in ${this.#timeout} ms.`));
    }
  }

  #rejectSent(error: Error): void {
    for (const [reply, { unsentText }] of this.#unconfirmed) if (unsentText === undefined) this.#reject(reply, error);
  }

  #reject(reply: string, error: unknown): void {
    this.#unconfirmed.get(reply)?.reject(error);
    this.#unconfirmed.delete(reply);
  }
}
