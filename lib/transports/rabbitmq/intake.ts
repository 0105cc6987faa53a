import type { Message } from 'amqplib';
import { startTimer } from '../../core/base/clock.js';
import { closeChannel, ignore } from './channels.js';
import { readState } from './message-state.js';
import type { Reader } from './reader.js';
import { Subscription } from './subscription.js';

/** If so many messages end and the window has not been full, fetching is too slow for the handlers. */
const ENDED_BEFORE_SUBSCRIBING = 16;
const INSPECTION_MS = 1000;

/** Why a subscription ends. */
type Cause = 'stopped' | 'too many bytes' | 'room is unused' | 'messages are stuck';

/**
 * Gets messages from the broker, in two ways by turns. A subscription is fast, but has a fixed limit, which knows
 * nothing of bytes or parked messages. Fetching one message at a time fills the window exactly. So it fetches at first,
 * subscribes when the queues are empty or the handlers are faster, and fetches again when the limit no longer fits.
 */
export class Intake {
  /** Resolves when the latest run has stopped, and nothing more is delivered. */
  stopped: Promise<void> = Promise.resolve();
  /** Stands for the current run. An earlier run ends when it sees that this has changed. */
  #run: object | undefined;
  #subscription: Subscription | undefined;
  #endSubscription: (cause: Cause) => void = ignore;
  #isFetching = false;
  #cancelInspection = ignore;

  constructor(readonly reader: Reader) {}

  get isRunning(): boolean {
    return this.#run !== undefined;
  }

  start(): void {
    if (this.#run || !this.reader.channel.isOpen) return;
    const run = (this.#run = {});
    this.stopped = this.stopped.then(() => this.#alternate(run)).catch((error: unknown) => this.#fail(error));
  }

  stop(): void {
    this.#run = undefined;
    this.#cancelInspection();
    this.#endSubscription('stopped');
    this.reader.window.wake();
  }

  /** Ends a subscription whose limit does not fit any more. */
  review(): void {
    const { buffered, window } = this.reader;
    if (buffered.length > 0 && window.byteRoom <= 0) this.#endSubscription('too many bytes');
    else if (this.#subscription?.isAtLimit && this.reader.hasRoom) this.#endSubscription('room is unused');
  }

  /** Resolves when no message is being fetched or renewed, or after so many turns that others keep making room. */
  async untilIdle(): Promise<void> {
    const { reader } = this;
    const endedLimit = reader.endedCount + ENDED_BEFORE_SUBSCRIBING;
    while ((this.#isFetching || reader.renewalCount > 0) && reader.endedCount < endedLimit)
      await reader.window.sleep(5);
  }

  async #alternate(run: object): Promise<void> {
    const { reader } = this;
    const { topology } = reader.context;
    if (reader.isQueueMode && this.#run === run) {
      await reader.releases.flushBuffered();
      await this.#inspect(run);
    }
    while (this.#run === run) {
      reader.useRoom();
      const limit = topology.hasSingleActiveConsumer ? reader.window.size.prefetch : await this.#fetch(run);
      if (this.#run !== run) return;
      const subscription = (this.#subscription = new Subscription(reader.channel, limit));
      const ended = new Promise<Cause>((resolve) => {
        this.#endSubscription = (cause) => (cause === 'stopped' || !topology.hasSingleActiveConsumer) && resolve(cause);
      });
      const queues = reader.isQueueMode ? [topology.ready, topology.main] : [topology.main];
      await subscription.start(queues, (message, count) => reader.accept(message, count));
      const cause = await ended;
      this.#subscription = undefined;
      await subscription.cancel({ isUrgent: cause === 'too many bytes' });
      if (cause === 'messages are stuck' && this.#run === run) await reader.releases.flushBuffered();
    }
  }

  /** Fetches while there is room. Resolves with the limit for a subscription, when it is time for one. */
  async #fetch(run: object): Promise<number> {
    const { reader } = this;
    const { window, channel, isQueueMode } = reader;
    const { main, ready } = reader.context.topology;
    let largest = 1;
    let endedWhenFull = reader.endedCount;
    let isTurnOfReady = isQueueMode;
    const fitting = (count: number): number =>
      Math.max(1, Math.min(count, Math.ceil(window.size.prefetchBytes / largest)));
    try {
      while (this.#run === run) {
        this.#isFetching = reader.hasRoom || reader.renewalCount > 0;
        if (!reader.hasRoom) {
          endedWhenFull = reader.endedCount;
          await window.sleep(Infinity);
          continue;
        }
        // Released messages all come before the backlog. Those that are due again take turns with it.
        const fromReady: Message | undefined = isTurnOfReady ? await channel.get(ready) : undefined;
        const message: Message | undefined = fromReady ?? (await channel.get(main));
        if (!message) reader.redeliveredInARow = 0;
        if (!message && isQueueMode && !isTurnOfReady) {
          isTurnOfReady = true;
          if (reader.endedCount - endedWhenFull < ENDED_BEFORE_SUBSCRIBING) continue;
        }
        if (!message) return fitting(window.room);
        isTurnOfReady = isQueueMode && !(fromReady && readState(fromReady).dueAt !== undefined);
        largest = Math.max(largest, message.content.length);
        reader.accept(message);
        if (!fromReady && reader.endedCount - endedWhenFull >= ENDED_BEFORE_SUBSCRIBING)
          return fitting(window.size.prefetch);
      }
      return 0;
    } finally {
      this.#isFetching = false;
    }
  }

  /**
   * In queue mode, once a second: recovers saved messages, counts the replicas, and leaves to the others what has waited
   * here for room since the last time.
   */
  async #inspect(run: object, lastBuffered = 0): Promise<void> {
    const { saved, channel, buffered, context } = this.reader;
    if (buffered.length > 0 && buffered[0]!.order <= lastBuffered) this.#endSubscription('messages are stuck');
    const newest = buffered.at(-1)?.order;
    await saved.recover();
    context.postponer.replicaCount = (await channel.amqp.checkQueue(context.topology.ready)).consumerCount;
    if (this.#run !== run) return;
    const inspectAgain = (): void => void this.#inspect(run, newest).catch((error: unknown) => this.#fail(error));
    this.#cancelInspection = startTimer(INSPECTION_MS, inspectAgain, false);
  }

  /** A request fails when its channel closes. A new channel then gets a new reader. */
  #fail(error: unknown): void {
    this.reader.context.topology.learnFrom(error);
    void closeChannel(this.reader.channel.amqp);
  }
}
