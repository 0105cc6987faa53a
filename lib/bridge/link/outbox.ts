import { now, startTimer } from '../../core/base/clock.js';
import { LimitError, TimeoutError, toErrorText, TransportError } from '../../core/base/errors.js';
import { LinkedList, type Linked } from '../../core/base/collections/linked-list.js';
import type { OutgoingWithAttachments } from '../../transports/common/attachments.js';

const MAX_CHARACTERS = 64_000_000;

/** Envelopes that the transport confirms with one promise. They share all that is kept for them here too. */
interface Unconfirmed extends Linked<Unconfirmed> {
  isAwaited: boolean;
  readonly confirmed: Promise<unknown>;
  readonly outcome: Promise<void>;
  readonly reject: (error: Error) => void;
  readonly due: number;
  count: number;
  characters: number;
}

/** Bounds the envelopes that a transport has yet to confirm: in number, in size and in time. */
export class Outbox {
  /** Those that somebody waits for, oldest first. */
  readonly #awaited = new LinkedList<Unconfirmed>();
  // These two count the overdue as well, since the transport still holds them.
  #count = 0;
  #characters = 0;
  #latest: Unconfirmed | undefined;
  #stopTimer: (() => void) | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(
    readonly description: string,
    readonly limits: { readonly maxPending: number; readonly timeout: number },
    readonly transmit: (envelope: OutgoingWithAttachments) => Promise<unknown>,
  ) {}

  /** Throws if it is full. Else resolves when the envelope is confirmed. */
  send(envelope: OutgoingWithAttachments): Promise<void> {
    const length = envelope.text.length + (envelope.attachments?.byteLength ?? 0);
    if (this.#count >= this.limits.maxPending || (this.#count > 0 && this.#characters + length > MAX_CHARACTERS)) {
      throw new LimitError(
        `${this.description} has ${this.#count} envelopes unconfirmed, and takes no more. Await broadcastAsync(), or raise maxPending.`,
      );
    }
    const confirmed = this.transmit(envelope);
    const entry = this.#latest?.confirmed === confirmed ? this.#latest : (this.#latest = this.#await(confirmed));
    entry.count++;
    entry.characters += length;
    this.#count++;
    this.#characters += length;
    return entry.outcome;
  }

  /** Resolves when all that was sent is confirmed, has failed or is overdue. For one caller. */
  whenEmpty(): Promise<void> {
    if (this.#awaited.size === 0) return Promise.resolve();
    return new Promise((resolve) => {
      const stop = startTimer(this.limits.timeout, resolve);
      this.#onEmpty = () => (stop(), resolve());
    });
  }

  /** Fails all that is unconfirmed. */
  abandon(reason: Error): void {
    this.#stopTimer?.();
    for (const entry of this.#awaited.toArray()) {
      entry.reject(reason);
      this.#release(entry);
    }
  }

  #await(confirmed: Promise<unknown>): Unconfirmed {
    let reject!: Unconfirmed['reject'];
    const outcome = new Promise<void>((resolve, rejectOutcome) => {
      reject = rejectOutcome;
      confirmed.then(
        () => (resolve(), forget()),
        (cause: unknown) => (reject(transportError(`${this.description} could not send`, cause)), forget()),
      );
    });
    const entry: Unconfirmed = {
      older: undefined,
      newer: undefined,
      isAwaited: true,
      confirmed,
      outcome,
      reject,
      due: now() + this.limits.timeout,
      count: 0,
      characters: 0,
    };
    const forget = (): void => {
      this.#count -= entry.count;
      this.#characters -= entry.characters;
      this.#release(entry);
    };
    this.#awaited.add(entry);
    this.#stopTimer ??= startTimer(this.limits.timeout, () => this.#expire(), false);
    return entry;
  }

  #release(entry: Unconfirmed): void {
    if (this.#latest === entry) this.#latest = undefined;
    if (entry.isAwaited) this.#awaited.delete(entry);
    entry.isAwaited = false;
    if (this.#awaited.size === 0) this.#onEmpty?.();
  }

  #expire(): void {
    this.#stopTimer = undefined;
    for (let entry; (entry = this.#awaited.oldest);) {
      const left = entry.due - now();
      if (left > 0) return void (this.#stopTimer = startTimer(left, () => this.#expire(), false));
      entry.reject(
        new TimeoutError(
          `${this.description} got no confirmation in ${this.limits.timeout} ms. The message may yet arrive.`,
        ),
      );
      this.#release(entry);
    }
  }
}

/** Wraps what a transport or its client threw. */
export function transportError(what: string, cause: unknown): TransportError {
  return new TransportError(`${what}: ${toErrorText(cause).message}`, { cause });
}
