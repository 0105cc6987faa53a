import { nextTurn } from '../../core/base/clock.js';
import type { KafkaProducer, KafkaRecord } from './clients/shapes.js';

/** Brokers take about a megabyte in a batch by default. */
const MAX_BATCH_BYTES = 900_000;
const RECORD_OVERHEAD_BYTES = 20;

interface Batch {
  readonly records: KafkaRecord[];
  readonly written: Promise<unknown>;
  bytes: number;
}

/** Gathers the records for one topic, and sends them in order, one batch at a time. */
export class TopicWriter {
  #open: Batch | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly producer: KafkaProducer,
    readonly topic: string,
  ) {}

  /** Resolves when the broker has stored it. */
  write(record: KafkaRecord): Promise<unknown> {
    let bytes = RECORD_OVERHEAD_BYTES + mostBytesOf(record.key) + mostBytesOf(record.value);
    if (record.headers) bytes += mostBytesOf(JSON.stringify(record.headers));
    if (!this.#open || this.#open.bytes + bytes > MAX_BATCH_BYTES) this.#open = this.#startBatch();
    this.#open.records.push(record);
    this.#open.bytes += bytes;
    return this.#open.written;
  }

  #startBatch(): Batch {
    const written = this.#last
      .then(() => new Promise<void>(nextTurn))
      .then(() => {
        if (this.#open === batch) this.#open = undefined;
        return this.producer.send({ topic: this.topic, messages: batch.records });
      });
    const batch: Batch = { records: [], written, bytes: 0 };
    this.#last = written.catch(() => {});
    return batch;
  }
}

function mostBytesOf(part: Buffer | string | null | undefined): number {
  return typeof part === 'string' ? 3 * part.length : (part?.length ?? 0);
}
