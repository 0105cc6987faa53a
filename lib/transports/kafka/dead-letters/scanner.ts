import { startTimer } from '../../../core/base/clock.js';
import { TimeoutError, TransportError } from '../../../core/base/errors.js';
import { newId } from '../../../core/base/ids.js';
import type { Driver, GroupListener, GroupMember } from '../clients/driver.js';
import type { KafkaMessage } from '../clients/shapes.js';

const FETCH_WAIT_MS = 100;
const SILENCE_MS = 30_000;

/** The offsets from `from` up to, and not including, `until`. */
export interface Range {
  from: number;
  readonly until: number;
}

type Visit = (partition: number, message: KafkaMessage) => void;

interface Scan {
  /** What is left to read, by partition. */
  readonly ranges: Map<number, Range>;
  readonly visit: Visit;
  readonly end: (error?: Error) => void;
}

/**
 * Reads chosen ranges of a topic. The clients read only as members of a group, so it joins one of its own at the first
 * read, and stays there. It commits nothing.
 */
export class Scanner implements GroupListener {
  readonly fill = 0;
  #member: GroupMember | undefined;
  #scan: Scan | undefined;
  #stopTimer: (() => void) | undefined;
  #latest: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(
    readonly driver: Driver,
    readonly topic: string,
    readonly groupPrefix: string,
    readonly report: (error: unknown) => void,
  ) {}

  /** Reads run one after the other. */
  read(ranges: Map<number, Range>, visit: Visit): Promise<void> {
    const done = this.#latest.then(() => (ranges.size > 0 ? this.#read(ranges, visit) : undefined));
    this.#latest = done.catch(() => this.#leave().catch(() => {}));
    return done;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.failed();
    await this.#leave();
  }

  take(partition: number, messages: readonly KafkaMessage[]): boolean {
    const scan = this.#scan;
    const range = scan?.ranges.get(partition);
    if (scan && range) {
      this.#watchForSilence();
      for (const message of messages) {
        const offset = Number(message.offset);
        if (offset >= range.from && offset < range.until) scan.visit(partition, message);
        range.from = Math.max(range.from, offset + 1);
      }
      if (range.from < range.until) return true;
      scan.ranges.delete(partition);
      if (scan.ranges.size === 0) scan.end();
    }
    this.#member?.stopReading(partition);
    return true;
  }

  assigned(): void {
    for (const [partition, { from }] of this.#scan?.ranges ?? []) this.#member?.readFrom(partition, from);
  }

  failed(): void {
    this.#scan?.end(new TransportError(`The reader of the Kafka topic "${this.topic}" has stopped.`));
  }

  async revoked(): Promise<void> {}

  async sleep(): Promise<void> {}

  async #read(ranges: Map<number, Range>, visit: Visit): Promise<void> {
    const { topic } = this;
    if (!this.#member && !this.#isClosed) {
      const groupId = `${this.groupPrefix}.${newId()}`;
      await (this.#member = this.driver.createMember({ groupId, topic, fetchWait: FETCH_WAIT_MS }, this)).join();
    }
    await new Promise<void>((resolve, reject) => {
      this.#scan = { ranges, visit, end: (error) => (error ? reject(error) : resolve()) };
      if (this.#isClosed) return this.failed();
      this.#watchForSilence();
      this.assigned();
    }).finally(() => {
      this.#scan = undefined;
      this.#stopTimer?.();
    });
  }

  #watchForSilence(): void {
    this.#stopTimer?.();
    this.#stopTimer = startTimer(SILENCE_MS, () =>
      this.#scan?.end(new TimeoutError(`The Kafka topic "${this.topic}" gave no record in ${SILENCE_MS} ms.`)),
    );
  }

  async #leave(): Promise<void> {
    const member = this.#member;
    this.#member = undefined;
    await member?.leave();
  }
}
