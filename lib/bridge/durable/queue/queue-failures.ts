import { describe } from '../../../core/base/checks.js';
import { now, startTimer } from '../../../core/base/clock.js';
import { TransportError } from '../../../core/base/errors.js';
import type { Transport } from '../../../transports/common/transport.js';
import type { ClaimWrites } from '../claim-writes.js';
import type { Destination, Obstacle } from '../destination.js';
import type { KeyTurns } from './key-turns.js';
import {
  afterFailure,
  offerDelayOf,
  retryDelayOf,
  withJitter,
  writeProgress,
  type Progress,
  type QueueSettings,
} from './progress.js';
import type { QueuedMessage } from './queued-message.js';

/** When a message for a paused subscriber is tried again. */
const PAUSED_MS = 1000;
const WARN_AFTER_MS = 30_000;
/** For so long after its start, a replica may still be adding its handlers. */
const STARTING_MS = 5000;

/** The queue, as its failures see it. */
export interface FailingQueue {
  readonly keyOrder: Transport['keyOrder'];
  readonly writes: ClaimWrites;
  readonly keys: KeyTurns;
  /** The message has waited in this process, and may now start. */
  makeReady(message: QueuedMessage): void;
  /** The message will not run again here, so the next of its key may. */
  giveUpKey(message: QueuedMessage): void;
  /** The message's claim has ended. */
  end(message: QueuedMessage): void;
}

/** Decides what follows when a message has failed, or cannot be taken here: a wait in the transport, one here, or a dead letter. */
export class QueueFailures {
  readonly #startedAt = now();
  #hasWarned = false;

  constructor(
    readonly queue: FailingQueue,
    readonly destination: Destination,
    readonly settings: QueueSettings,
  ) {}

  /** An attempt has failed. */
  fail(message: QueuedMessage, error: unknown): void {
    const progress = (message.progress = afterFailure(message.progress));
    if (progress.attempts >= this.settings.attempts) return this.#setAside(message, error);
    const delay = retryDelayOf(progress, this.settings);
    if (message.heldKey === undefined) this.#postpone(message, delay);
    else this.#keep(message, delay);
  }

  /** This replica cannot take it. */
  passOn(message: QueuedMessage, { isPause, lacksHandler, text }: Obstacle): void {
    const { progress } = message;
    const { unhandledTimeout } = this.settings;
    if (!isPause && progress.unhandledFor >= unhandledTimeout)
      return this.abandon(message, `no replica has taken it in ${unhandledTimeout} ms. Here, ${text}`);
    if (!isPause && progress.unhandledFor >= WARN_AFTER_MS && !this.#hasWarned) {
      this.#hasWarned = true;
      const { description } = this.destination;
      this.destination.report(new TransportError(`${description} has a message that no replica takes. Here, ${text}.`));
    }
    const delay = isPause ? withJitter(PAUSED_MS) : offerDelayOf(progress, this.settings);
    message.progress = { ...progress, unhandledFor: isPause ? 0 : progress.unhandledFor + delay };
    const mayEndSoon = isPause || (lacksHandler && now() - this.#startedAt < STARTING_MS);
    const staysHere = message.heldKey !== undefined && (mayEndSoon || this.queue.keyOrder === 'partition');
    if (staysHere) this.#keep(message, delay);
    else this.#postpone(message, delay);
  }

  #postpone(message: QueuedMessage, delay: number): void {
    const progress = writeProgress(message.progress);
    this.queue.writes.run(
      () => message.claim.postpone(progress, delay),
      () => this.queue.end(message),
    );
  }

  /** Has it wait in this process, where it keeps its key's turn. */
  #keep(message: QueuedMessage, delay: number): void {
    this.queue.keys.delay(message.heldKey!);
    this.save(message, message.progress, () => {
      if (message.mustReturn) return this.queue.makeReady(message);
      message.stopWaiting = startTimer(delay, () => this.queue.makeReady(message), false);
    });
  }

  /** If the transport has lost its hold, the message comes again, and so is not started now. */
  save(message: QueuedMessage, progress: Progress, then: () => void): void {
    this.queue.writes.run(
      () => message.claim.save(writeProgress(progress)),
      (isHeld) => ((message.mustReturn ||= !isHeld), then()),
    );
  }

  /** Makes it a dead letter for a cause that no handler has reported. */
  abandon(message: QueuedMessage, cause: string): void {
    const { id, type } = message.envelope;
    const error = new TransportError(`The ${describe(type)} message ${describe(id)} is a dead letter: ${cause}.`);
    this.destination.report(error);
    this.#setAside(message, error);
  }

  #setAside(message: QueuedMessage, error: unknown): void {
    const { queue } = this;
    // A store that is full may have room only when other jobs have run.
    const letOthersRun = (): void => (message.claim.park(), queue.giveUpKey(message));
    queue.writes.setAside(message.claim, error, message.progress.attempts, () => queue.end(message), letOthersRun);
  }
}
