import { batching } from '../common/batching.js';
import type { KafkaProducer, KafkaRecord } from './clients/shapes.js';

/** Brokers take about a megabyte in a batch by default. */
const MAX_BATCH_BYTES = 900_000;
const RECORD_OVERHEAD_BYTES = 20;

/** Gathers the records for one topic, and sends them in order, one batch at a time. */
export class TopicWriter {
  /** Resolves when the broker has stored it. */
  readonly write: (record: KafkaRecord) => Promise<unknown>;

  constructor(
    producer: KafkaProducer,
    readonly topic: string,
  ) {
    this.write = batching((messages) => producer.send({ topic, messages }), mostBytesOfRecord, MAX_BATCH_BYTES);
  }
}

function mostBytesOfRecord({ key, value, headers }: KafkaRecord): number {
  return (
    RECORD_OVERHEAD_BYTES + mostBytesOf(key) + mostBytesOf(value) + mostBytesOf(headers && JSON.stringify(headers))
  );
}

function mostBytesOf(part: Buffer | string | null | undefined): number {
  return typeof part === 'string' ? 3 * part.length : (part?.length ?? 0);
}
