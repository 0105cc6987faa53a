import type { ConsumerInfo } from '@nats-io/jetstream';
import { startRepeatingTimer, startTimer } from '../../core/base/clock.js';
import { TransportError } from '../../core/base/errors.js';
import type { Consumer, ConsumerCounts, Receiver, StoredDeadLetter } from '../common/transport.js';
import type { WindowSize } from '../common/window.js';
import { unlessMissing, type JetStreamApi } from './api.js';
import { isDenial } from './connection-status.js';
import type { DeadLetters } from './dead-letters.js';
import type { ConsumerNames } from './names.js';
import type { ProgressStore } from './progress-store.js';
import { Puller } from './puller.js';
import { Reader } from './reader.js';

const LOOK_FOR_REDRIVES_MS = 2000;
const LONGEST_CLOSE_MS = 10_000;

/** What a consumer is opened with. */
export interface ConsumerSettings extends WindowSize {
  readonly names: ConsumerNames;
  /** For a consumer that does not exist yet. */
  readonly ackWait: number | undefined;
}

/** A consumer's name on the server: the durable consumer of the log, and the one of the messages that were redriven. */
export class NamedConsumer implements Consumer {
  readonly #names: ConsumerNames;
  readonly #reader: Reader;
  readonly #stopLooking: () => void;
  #redrivePuller: Puller | undefined;
  #isClosed = false;

  constructor(
    readonly api: JetStreamApi,
    readonly receiver: Receiver,
    settings: ConsumerSettings,
    readonly deadLetters: DeadLetters,
    readonly progressStore: ProgressStore,
    info: ConsumerInfo,
  ) {
    this.#names = settings.names;
    const isQueue = receiver.mode === 'queue';
    this.#reader = new Reader(api, receiver, settings, deadLetters, isQueue ? progressStore : undefined);
    this.#addPuller(info, () => (receiver.report(this.#toDeletedError()), receiver.closed()));
    this.#stopLooking = startRepeatingTimer(LOOK_FOR_REDRIVES_MS, () => this.#lookForRedrives());
    this.#reportFirstDenial();
  }

  pause(): void {
    this.#reader.pause();
  }

  resume(): void {
    this.#reader.resume();
    this.#lookForRedrives();
  }

  async count(): Promise<ConsumerCounts> {
    this.api.checkConnected();
    const [infos, givenBack, deadLetters] = await Promise.all([
      this.#readInfos(),
      this.progressStore.countWaiting(),
      this.deadLetters.count(),
    ]);
    const undelivered = infos.reduce((sum, { num_pending }) => sum + num_pending, 0);
    const unacknowledged = infos.reduce((sum, { num_ack_pending }) => sum + num_ack_pending, 0);
    // To the server, a message that was given back is as unacknowledged as one that is being handled.
    const inFlight = Math.max(0, unacknowledged - givenBack);
    return { waiting: undelivered + unacknowledged - inFlight, inFlight, deadLetters };
  }

  readDeadLetters(): AsyncIterable<readonly StoredDeadLetter[]> {
    return this.deadLetters.read();
  }

  readRedrives(info: ConsumerInfo): void {
    if (this.#redrivePuller || this.#isClosed) return;
    const puller = this.#addPuller(info, () => (this.#reader.remove(puller), (this.#redrivePuller = undefined)));
    this.#redrivePuller = puller;
  }

  /** If no message is unacknowledged now, the records that were there before belong to none. */
  async removeLeftoverProgress(lastSequence: number): Promise<void> {
    if (lastSequence === 0) return;
    try {
      const infos = await this.#readInfos();
      if (infos.every((info) => info.num_ack_pending === 0)) await this.progressStore.removeUpTo(lastSequence);
    } catch {
      // They only take some room, and the next bridge that opens tries again.
    }
  }

  /** Gives back what is held. If the server does not answer in time, it delivers that again after `ackWait`. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopLooking();
    const { connection, status } = this.api;
    const drained = this.#reader.drain().then(() => connection.flush());
    await new Promise<void>((resolve) => {
      const finish = (): void => (cancel(), resolve());
      const cancel = startTimer(Math.min(this.receiver.timeout ?? Infinity, LONGEST_CLOSE_MS), finish);
      drained.then(finish, finish);
      status.listen({ disconnected: finish });
      if (!status.isConnected) finish();
    });
    this.#reader.stopRenewals();
  }

  #addPuller(info: ConsumerInfo, gone: () => void): Puller {
    const reader = this.#reader;
    const puller = new Puller(this.api, info, {
      message: (message, from) => reader.take(message, from),
      ready: () => reader.pullSoon(),
      gone,
      trouble: this.receiver.report,
    });
    reader.add(puller);
    return puller;
  }

  #lookForRedrives(): void {
    if (this.#redrivePuller || this.#reader.isPaused || !this.api.status.isConnected) return;
    this.#readRedriveInfo().then(
      (info) => info && this.readRedrives(info),
      // The puller of the log reports a server that does not answer.
      () => {},
    );
  }

  async #readInfos(): Promise<ConsumerInfo[]> {
    const { stream, consumer } = this.#names;
    const [log, redrives] = await Promise.all([
      unlessMissing(this.api.manager.consumers.info(stream, consumer)),
      this.#readRedriveInfo(),
    ]);
    if (!log) throw this.#toDeletedError();
    return redrives ? [log, redrives] : [log];
  }

  async #readRedriveInfo(): Promise<ConsumerInfo | undefined> {
    try {
      const { consumers } = this.api.manager;
      return await unlessMissing(consumers.info(this.deadLetters.stream.name, this.#names.redriveConsumer));
    } catch (error) {
      if (!isDenial(error)) throw error;
      this.#stopLooking();
      return undefined;
    }
  }

  /** Pull requests and acknowledgements get no answer that could tell of a denial. */
  #reportFirstDenial(): void {
    const { stream, consumer, redriveConsumer } = this.#names;
    const ownNames = [`.${stream}.${consumer}.`, `.${this.deadLetters.stream.name}.${redriveConsumer}.`];
    let wasReported = false;
    this.api.status.listen({
      denied: (subject, error) => {
        const isOwn = /\.(ACK|MSG\.NEXT)\./.test(subject) && ownNames.some((name) => `${subject}.`.includes(name));
        if (isOwn && !wasReported) this.receiver.report(error);
        wasReported ||= isOwn;
      },
    });
  }

  #toDeletedError(): Error {
    const { stream, consumer } = this.#names;
    return new TransportError(
      `The consumer ${consumer}, or its stream ${stream}, was deleted. ` +
        'Open the bridge again to get a new one, which starts at the oldest message in the stream.',
    );
  }
}
