import { startTimer } from '../../../core/base/clock.js';
import { toErrorText, TransportError } from '../../../core/base/errors.js';
import type { Group } from '../clients/driver.js';
import { coalesced } from '../coalesced.js';
import { Reader, type ReaderSettings } from './reader.js';

const REJOIN_MS = 5000;

/** Keeps a consumer in one group while it takes messages, and out of the group otherwise. */
export class Membership {
  #reader: Reader | undefined;
  #isWanted = false;
  #isClosed = false;
  readonly #update = coalesced(() => (this.#isWanted ? this.#joinInBackground() : this.#leaveWhenIdle()));
  #leaving: Promise<void> | undefined;
  #stopRejoining: (() => void) | undefined;

  constructor(
    readonly settings: ReaderSettings,
    readonly group: Group,
    readonly readsRetries: boolean,
  ) {}

  /** Joins, and rejects if that fails. */
  join(): Promise<void> {
    const reader: Reader = new Reader(this.settings, this.group, this.readsRetries, () => this.#replace(reader));
    this.#reader = reader;
    return reader.join();
  }

  /** Joins in the background, or leaves once the messages that are held have been dealt with. */
  setWanted(isWanted: boolean): void {
    if (this.#isClosed) return;
    this.#isWanted = isWanted;
    this.#reader?.setPaused(!isWanted);
    this.settings.dispatcher.window.wake();
    this.#update().catch((error: unknown) => this.settings.receiver.report(error));
  }

  async commit(): Promise<void> {
    await this.#reader?.commit();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopRejoining?.();
    this.#isWanted = false;
    this.settings.dispatcher.window.wake();
    await this.#leave();
  }

  /** The client has given its consumer up. A queue joins with a new one, as it does after a join that has failed. */
  #replace(reader: Reader): void {
    const { receiver } = this.settings;
    if (receiver.mode !== 'queue') return receiver.closed();
    this.#stopRejoining?.();
    this.#stopRejoining = startTimer(REJOIN_MS, () => {
      if (this.#reader !== reader) return;
      void this.#leave()
        .catch(() => {})
        .then(() => this.setWanted(this.#isWanted));
    });
  }

  async #joinInBackground(): Promise<void> {
    const { receiver, dispatcher } = this.settings;
    for (let hasFailed = false; this.#isWanted && !this.#reader; hasFailed = true) {
      try {
        await this.join();
      } catch (cause) {
        const { topic } = this.group;
        const text = `Could not read the Kafka topic "${topic}", and will try again. Create it if it is missing`;
        if (!hasFailed && this.#isWanted)
          receiver.report(new TransportError(`${text}: ${toErrorText(cause).message}`, { cause }));
        await this.#leave().catch(() => {});
        for (const due = Date.now() + REJOIN_MS; this.#isWanted && Date.now() < due;)
          await dispatcher.window.sleep(due - Date.now());
      }
    }
  }

  async #leaveWhenIdle(): Promise<void> {
    const { window } = this.settings.dispatcher;
    while (!this.#isWanted && this.#reader && window.heldCount > 0) await window.sleep(1000);
    if (!this.#isWanted && !this.#isClosed) await this.#leave();
  }

  /** Resolves when the latest reader has left. */
  async #leave(): Promise<void> {
    const reader = this.#reader;
    this.#reader = undefined;
    await (this.#leaving = reader?.leave() ?? this.#leaving);
  }
}
