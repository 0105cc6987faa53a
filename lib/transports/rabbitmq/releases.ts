import { startTimer } from '../../core/base/clock.js';
import { ignore } from './channels.js';
import type { RabbitClaim } from './claim.js';
import { toHeaders } from './message-state.js';
import type { Reader } from './reader.js';

/** After a pause, buffered messages wait so long for the earlier ones, which the bridge releases as its handlers end. */
const BUFFERED_WAIT_MS = 500;

/** Gives messages back as copies in `ready`, in the order that they came. A requeue would look like a crash. */
export class Releases {
  #pending: RabbitClaim[] = [];
  #lastStore: Promise<unknown> = Promise.resolve();
  #cancelTimer = ignore;

  constructor(readonly reader: Reader) {}

  /** After a pause it first waits for the subscription to end, or the message might come straight back. */
  add(claim: RabbitClaim): void {
    const { intake } = this.reader;
    if (this.#pending.push(claim) > 1) return;
    const turn = intake.isRunning ? Promise.resolve() : intake.stopped;
    void turn.then(() => this.flush());
  }

  /** For a reader that has paused. */
  flushBufferedSoon(): void {
    const { intake } = this.reader;
    const flushIfPaused = (): unknown => intake.isRunning || this.flushBuffered();
    this.#cancelTimer();
    this.#cancelTimer = startTimer(BUFFERED_WAIT_MS, () => void intake.stopped.then(flushIfPaused), false);
  }

  /** Like `flush`, with the messages that were never handed over. */
  flushBuffered(more: RabbitClaim[] = []): Promise<unknown> {
    this.#cancelTimer();
    return this.flush(more.concat(this.reader.buffered.splice(0)));
  }

  /** Resolves when all that were released, and `more`, have gone back. One whose copy fails is requeued. */
  flush(more: RabbitClaim[] = []): Promise<unknown> {
    const claims = this.#pending.concat(more).sort((a, b) => a.order - b.order);
    this.#pending = [];
    const stores = claims.map((claim) => claim.replace(() => this.#store(claim)).catch(() => claim.requeue()));
    return (this.#lastStore = Promise.all([this.#lastStore, ...stores]).then(ignore));
  }

  #store({ isHandedOver, message, state }: RabbitClaim): Promise<void> {
    const { publisher, topology } = this.reader.context;
    return publisher.copy(message, topology.ready, toHeaders(isHandedOver ? { progress: state.progress } : state));
  }
}
