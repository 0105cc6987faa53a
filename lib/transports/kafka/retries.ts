import { now } from '../../core/base/clock.js';
import { TransportError } from '../../core/base/errors.js';
import type { Offsets } from './offsets.js';
import type { KafkaClaim } from './reading/claim.js';
import { DUE, PROGRESS } from './records.js';
import { coalesced } from './coalesced.js';
import type { TopicWriter } from './writer.js';

/** How long the number of partitions is taken to stay the same. */
const RECOUNT_MS = 60_000;

/** Writes postponed messages to a consumer's retry topic. */
export class Retries {
  #partitionCount = 0;
  #countedAt = 0;
  #nextPartition = 0;
  readonly #countPartitions = coalesced(async () => {
    this.#partitionCount = (await this.offsets.readBounds(this.writer.topic)).length;
    this.#countedAt = now();
  });

  constructor(
    readonly writer: TopicWriter,
    readonly offsets: Offsets,
  ) {}

  /** A message goes one partition further each time, and so comes to every replica in turn. */
  async postpone({ message, partition: source }: KafkaClaim, progress: string, delay: number): Promise<void> {
    const headers = { [DUE]: String(Math.ceil(Date.now() + delay)), [PROGRESS]: progress };
    if (this.#partitionCount === 0 || now() - this.#countedAt > RECOUNT_MS) await this.#countPartitions();
    if (this.#partitionCount === 0)
      throw new TransportError(`The Kafka topic "${this.writer.topic}" does not exist. Create it for queue mode.`);
    const partition = (source.owner.readsRetries ? source.id + 1 : this.#nextPartition++) % this.#partitionCount;
    await this.writer.write({ key: message.key, value: message.value, partition, headers });
  }
}
