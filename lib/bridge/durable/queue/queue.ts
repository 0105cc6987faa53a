import { describe } from '../../../core/base/checks.js';
import { startTimer } from '../../../core/base/clock.js';
import { NotRunningError } from '../../../core/base/errors.js';
import { Fifo } from '../../../core/base/collections/fifo.js';
import type { Delivery } from '../../../core/delivery/delivery.js';
import { currentTask } from '../../../core/pool/current-task.js';
import type { Claim, Consumer, QueueClaim, Transport } from '../../../transports/common/transport.js';
import type { Envelope } from '../../wire/envelope.js';
import { ClaimWrites } from '../claim-writes.js';
import type { Destination, DurableReceiver, Obstacle } from '../destination.js';
import { SeenMessages } from '../seen-messages.js';
import { Intake } from './intake.js';
import { isolation, type IsolatedQueue } from './isolation.js';
import { KeyTurns } from './key-turns.js';
import { Lines } from './lines.js';
import { hasCrashedTooOften, type QueueSettings } from './progress.js';
import { QueueFailures, type FailingQueue } from './queue-failures.js';
import { QueuedMessage } from './queued-message.js';
import { hasTaker, TakerCalls } from './takers.js';

/** How often it looks for a place in a pool that other jobs have filled. */
const FULL_POOL_MS = 20;
const DROPPED: Obstacle = {
  cause: 'dropped',
  isPause: false,
  text: 'a filter or a middleware keeps it from the handlers',
};

/**
 * Queue mode. A message waits for a repeat of itself that came earlier, then for its key, and is then started.
 * Whatever cannot run now goes back to the transport, with its progress, for any replica to take.
 */
export class Queue implements DurableReceiver, IsolatedQueue, FailingQueue {
  jobCount = 0;
  /** All that it holds, in the order that they came. */
  readonly #held = new Map<Claim, QueuedMessage>();
  readonly #repeats = new Lines<string, QueuedMessage>();
  readonly keys = new KeyTurns();
  /** Those that may start. */
  readonly #ready = new Fifo<QueuedMessage>();
  readonly #seen = new SeenMessages();
  readonly writes: ClaimWrites;
  readonly #failures: QueueFailures;
  readonly #intake: Intake;
  #isStartPlanned = false;
  #isPolling = false;
  #isClosed = false;

  constructor(
    readonly destination: Destination,
    readonly keyOrder: NonNullable<Transport['keyOrder']>,
    readonly settings: QueueSettings,
  ) {
    this.writes = new ClaimWrites(destination);
    this.#failures = new QueueFailures(this, destination, settings);
    this.#intake = new Intake(destination, () => this.#giveBack([...this.#held.values()]));
  }

  /** Whether the running code belongs to one of its jobs. */
  get isCalledFromJob(): boolean {
    const tasks = new Set([...this.#held.values()].map(({ job }) => job?.task));
    for (let task = currentTask(); task; task = task.parent) if (tasks.has(task)) return true;
    return false;
  }

  start(consumer: Consumer): void {
    isolation.queues.add(this);
    this.#intake.start(consumer);
  }

  take(envelope: Envelope, claim: QueueClaim): void {
    if (!this.destination.isOpen) this.#intake.pause();
    if (!this.#intake.isOn) return claim.release();
    const arrival = this.destination.lists(envelope) ? this.destination.decode(envelope) : undefined;
    const message = new QueuedMessage(envelope, claim, arrival);
    this.#held.set(claim, message);
    if (!this.#repeats.enter(envelope.id, message)) return;
    this.#lineUp(message);
    this.startJobs();
  }

  refuse(claim: Claim, error: unknown): void {
    this.writes.setAside(claim, error, 0);
  }

  /** See `Receiver.takeBack`. */
  async takeBack(claim: Claim): Promise<void> {
    const message = this.#held.get(claim);
    if (!message) return;
    const ended = message.whenEnded();
    this.#giveBack([message]);
    await ended;
  }

  finish(): Promise<unknown> {
    this.#intake.stop();
    return Promise.all([this.writes.whenSettled(), ...[...this.#held.values()].map((held) => held.whenEnded())]);
  }

  close(): void {
    this.#intake.stop();
    this.#isClosed = true;
    this.writes.close();
    isolation.queues.delete(this);
    isolation.noteChange();
    for (const { onSettled, onEnded = [] } of this.#held.values()) for (const end of [onSettled, ...onEnded]) end?.();
    this.#held.clear();
  }

  withdrawJobs(): void {
    for (const message of this.#held.values()) message.withdrawJob();
  }

  startJobs(): void {
    for (let message; !this.#isClosed && (message = this.#ready.peek());) {
      if (!this.destination.isOpen && this.#intake.isOn) return this.#intake.pause();
      if (!message.mustReturn && isolation.keepsJobsBack) return;
      if (!message.mustReturn && !this.destination.hasRoom) return this.#pollForRoom();
      this.#ready.shift();
      this.#dispatch(message);
    }
  }

  /** It has no earlier repeat here. */
  #lineUp(message: QueuedMessage): void {
    const { key } = message.envelope;
    if (key === undefined || this.keyOrder === 'transport' || this.keys.enter(key, message)) this.#ready.push(message);
  }

  /** Jobs are not added from within the end of another, which still has its place in the pool. */
  #planStart(): void {
    if (this.#isStartPlanned || this.#ready.size === 0) return;
    this.#isStartPlanned = true;
    queueMicrotask(() => ((this.#isStartPlanned = false), this.startJobs()));
  }

  #pollForRoom(): void {
    if (this.#isPolling) return;
    this.#isPolling = true;
    startTimer(FULL_POOL_MS, () => ((this.#isPolling = false), this.startJobs()), false);
  }

  /** Decides what becomes of a message whose turn has come. */
  #dispatch(message: QueuedMessage, turn?: 'alone'): void {
    const { envelope, claim, progress } = message;
    if (message.mustReturn) return (claim.release(), this.end(message));
    if (this.#seen.recall(envelope.id)) return (claim.acknowledge(), this.end(message));
    if (hasCrashedTooOften(progress, this.settings))
      return this.#failures.abandon(message, `its process has ended ${progress.crashes} times while it ran`);
    try {
      const obstacle = this.#obstacleTo(message);
      if (obstacle) this.#failures.passOn(message, obstacle);
      else if (progress.alone === 'due' && turn !== 'alone') this.#runAlone(message);
      else this.#addJob(message);
    } catch (error) {
      this.destination.report(error);
      this.#failures.fail(message, error);
    }
  }

  #obstacleTo(message: QueuedMessage): Obstacle | undefined {
    const { destination } = this;
    const { envelope } = message;
    if (!message.arrival && !destination.lists(envelope)) return unlisted(envelope);
    return destination.obstacleTo((message.arrival ??= destination.decode(envelope)).key, envelope);
  }

  #addJob(message: QueuedMessage): void {
    const { envelope, arrival } = message;
    message.arrival = undefined;
    const calls = new TakerCalls();
    const job = (message.job = this.destination.addJob(envelope, arrival!, calls));
    this.jobCount++;
    // Not through a promise: the acknowledgement must be given before a shutdown resolves.
    job.onOutcome(() => {
      message.job = undefined;
      this.jobCount--;
      if (!this.#isClosed) this.#conclude(message, job.delivery, calls);
      message.onSettled?.();
      isolation.noteChange();
    });
  }

  /** Stores first that it is about to run, so that a crash is counted against this message and no other. */
  #runAlone(message: QueuedMessage): void {
    let isWanted = true;
    message.stopWaiting = () => (isWanted = false);
    const run = (): Promise<void> =>
      new Promise((resolve) => {
        message.stopWaiting = undefined;
        message.onSettled = resolve;
        this.#failures.save(message, { ...message.progress, alone: 'running' }, () => {
          if (this.destination.hasRoom) this.#dispatch(message, 'alone');
          else this.makeReady(message);
          if (!message.job) resolve();
        });
      });
    isolation.runAlone(() => isWanted && !this.#isClosed, run);
  }

  #conclude(message: QueuedMessage, delivery: Delivery, calls: TakerCalls): void {
    const { status, errors } = delivery;
    if (status === 'aborted' || status === 'halted') return this.makeReady(message);
    // A handler that the shutdown has interrupted, as in a `waitFor`, is not at fault.
    if (!this.destination.isOpen && errors?.every(isNotRunningError)) return this.makeReady(message);
    if (errors) return this.#failures.fail(message, errors[0]);
    if (!calls.wasAnyMade(delivery))
      return haveRecipientsChanged(delivery) ? this.makeReady(message) : this.#failures.passOn(message, DROPPED);
    message.claim.acknowledge();
    this.#seen.remember(message.envelope.id, true);
    this.end(message);
  }

  /** Those that have not started go back to the transport, each when it has its key's turn. */
  #giveBack(messages: readonly QueuedMessage[]): void {
    for (const message of messages) message.mustReturn = true;
    for (const message of messages) {
      if (message.stopWaiting) this.makeReady(message);
      else message.withdrawJob();
    }
    this.startJobs();
  }

  makeReady(message: QueuedMessage): void {
    message.stopWaiting?.();
    message.stopWaiting = undefined;
    this.#ready.push(message);
    this.#planStart();
  }

  giveUpKey(message: QueuedMessage): void {
    const { heldKey } = message;
    message.heldKey = undefined;
    const next = heldKey === undefined ? undefined : this.keys.leave(heldKey, message);
    if (next) this.makeReady(next);
  }

  end(message: QueuedMessage): void {
    const { claim, envelope } = message;
    this.#held.delete(claim);
    this.giveUpKey(message);
    const repeat = this.#repeats.leave(envelope.id);
    if (repeat) this.#lineUp(repeat);
    this.#planStart();
    message.onEnded?.forEach((listener) => listener());
  }
}

function unlisted({ type }: Envelope): Obstacle {
  return { cause: 'unlisted', isPause: false, text: `${describe(type)} is not listed in types as coming in` };
}

function isNotRunningError(error: unknown): boolean {
  return error instanceof NotRunningError;
}

/** Whether its recipients have left or paused while it waited. */
function haveRecipientsChanged({ route: { bindings } }: Delivery): boolean {
  return (
    bindings.length > 0 && (!hasTaker(bindings) || bindings.some(({ subscriber }) => subscriber.control?.intercept))
  );
}
