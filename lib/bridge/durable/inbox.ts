import { backoffDelay, now, startTimer } from '../../core/base/clock.js';
import type { Job } from '../../core/delivery/job.js';
import type { Claim } from '../../transports/common/transport.js';
import type { Arrival } from '../wire/codec.js';
import type { Envelope } from '../wire/envelope.js';
import { ClaimWrites } from './claim-writes.js';
import type { Destination, DurableReceiver, RetrySettings } from './destination.js';
import { HeldMessages, type HeldMessage } from './held-messages.js';
import type { OpenOutcome, SeenMessages } from './seen-messages.js';

/** A bridge that closes waits for the return of its own messages until the last of them is so old. */
const RETURN_MS = 1000;

interface Entry extends HeldMessage {
  readonly claim: Claim;
  readonly outcome: OpenOutcome;
  /** For the first attempt. Each further one decodes anew, since a handler may have changed the message. */
  arrival: Arrival | undefined;
  failures: number;
}

/**
 * The default mode of a durable bridge. A message waits in this process until the channel can take it, is retried if
 * it fails, and is acknowledged when it was handled or set aside. The transport bounds how many are unacknowledged.
 */
export class Inbox implements DurableReceiver {
  readonly #held: HeldMessages<Entry>;
  readonly #writes: ClaimWrites;
  readonly #unsettled = new Set<Entry>();
  readonly #retryTimers = new Set<() => void>();
  #arrived = 0;
  #state: 'open' | 'finishing' | 'closed' = 'open';
  /** How many messages that this side has both sent and handled have yet to come back, to be acknowledged. */
  #unreturned = 0;
  #lastSentAt = -Infinity;
  #onAllReturned: (() => void) | undefined;

  constructor(
    readonly destination: Destination,
    readonly seen: SeenMessages,
    readonly settings: RetrySettings,
  ) {
    this.#held = new HeldMessages(destination, (entry) => this.#attempt(entry));
    this.#writes = new ClaimWrites(destination);
  }

  /** A message has left that this side handles too, and that will come back to this consumer. */
  expectReturn(): void {
    this.#unreturned++;
    this.#lastSentAt = now();
  }

  /** A repeat, or the return of a message sent from here, is delivered only if the first was not handled. */
  take(envelope: Envelope, claim: Claim): void {
    const earlier = this.seen.recall(envelope.id);
    if (earlier !== undefined && this.#unreturned > 0 && --this.#unreturned === 0) this.#onAllReturned?.();
    if (earlier === true) return claim.acknowledge();
    const arrival = this.destination.decode(envelope);
    if (!earlier) return this.#begin(envelope, claim, arrival);
    earlier.onSettled((isDone) => {
      if (this.#state === 'closed') return;
      if (isDone) claim.acknowledge();
      else queueMicrotask(() => this.take(envelope, claim));
    });
  }

  refuse(claim: Claim, error: unknown): void {
    this.#writes.setAside(claim, error, 0);
  }

  finish(): Promise<unknown> | undefined {
    this.#stopStarting('finishing');
    const left = this.#lastSentAt + RETURN_MS - now();
    if (this.#unreturned === 0 || left <= 0) return this.#writes.whenSettled();
    const returned = new Promise<void>((resolve) => {
      const stopTimer = startTimer(left, resolve);
      this.#onAllReturned = () => (stopTimer(), resolve());
    });
    return Promise.all([returned, this.#writes.whenSettled()]);
  }

  close(): void {
    this.#stopStarting('closed');
    this.#writes.close();
    for (const entry of this.#unsettled) this.#settle(entry, false);
  }

  #stopStarting(state: 'finishing' | 'closed'): void {
    this.#state = state;
    this.#held.clear();
    for (const cancel of this.#retryTimers) cancel();
  }

  #begin(envelope: Envelope, claim: Claim, arrival: Arrival): void {
    if (this.#state !== 'open') return;
    const outcome = this.seen.begin(envelope.id);
    const entry = { envelope, routingKey: arrival.key, order: this.#arrived++, claim, outcome, arrival, failures: 0 };
    this.#unsettled.add(entry);
    this.#held.add(entry);
  }

  #attempt(entry: Entry): void {
    const { envelope, arrival } = entry;
    entry.arrival = undefined;
    try {
      const job = this.destination.addJob(envelope, arrival ?? this.destination.decode(envelope));
      // Not through a promise: the acknowledgement must be given before a shutdown resolves.
      job.onOutcome(() => this.#conclude(entry, job));
    } catch (error) {
      this.destination.report(error);
      this.#fail(entry, error);
    }
  }

  #conclude(entry: Entry, job: Job): void {
    if (this.#state === 'closed') return;
    const { status, delivered, errors } = job.delivery;
    // With no call made, its recipients may have left, or paused, while its job waited.
    const wasMissed = status === 'halted' || (delivered === 0 && !errors && this.#isHindered(entry));
    if (wasMissed) return this.#state === 'open' ? this.#held.addAgain(entry) : undefined;
    if (errors) return this.#fail(entry, errors[0]);
    entry.claim.acknowledge();
    this.#settle(entry, true);
  }

  #isHindered({ routingKey, envelope }: Entry): boolean {
    return !this.destination.isOpen || this.destination.obstacleTo(routingKey, envelope) !== undefined;
  }

  #fail(entry: Entry, error: unknown): void {
    const { attempts, retryDelay } = this.settings;
    if (++entry.failures >= attempts) {
      return this.#writes.setAside(entry.claim, error, entry.failures, () => {
        this.#settle(entry, true);
        this.seen.forget(entry.envelope.id); // It may be sent again once the fault is mended.
      });
    }
    if (this.#state !== 'open') return;
    const retry = (): void => (this.#retryTimers.delete(cancel), this.#held.add(entry));
    const cancel = startTimer(backoffDelay(retryDelay, entry.failures), retry, false);
    this.#retryTimers.add(cancel);
  }

  #settle(entry: Entry, isDone: boolean): void {
    this.#unsettled.delete(entry);
    this.seen.settle(entry.envelope.id, entry.outcome, isDone);
  }
}
