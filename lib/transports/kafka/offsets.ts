import { TransportError } from '../../core/base/errors.js';
import type { Driver, Group } from './clients/driver.js';
import type { KafkaAdmin } from './clients/shapes.js';
import type { Commit } from './reading/commit-metadata.js';

/** The offsets that a partition has: from `low` up to, and not including, `high`. */
export interface Bounds {
  readonly partition: number;
  readonly low: number;
  readonly high: number;
}

/** Asks the broker for the offsets of topics and groups. It connects the client's admin at the first question. */
export class Offsets {
  readonly #existingTopics = new Set<string>();
  #admin: Promise<KafkaAdmin> | undefined;
  #isClosed = false;

  constructor(readonly driver: Driver) {}

  /** A topic that does not exist has no partitions. */
  async readBounds(topic: string): Promise<Bounds[]> {
    const admin = await this.#connect();
    // KafkaJS would ask again and again for a missing topic.
    if (!this.#existingTopics.has(topic) && !(await admin.listTopics()).includes(topic)) return [];
    this.#existingTopics.add(topic);
    const found = await admin.fetchTopicOffsets(topic);
    return found.map(({ partition, low, high }) => ({ partition, low: Number(low), high: Number(high) }));
  }

  /** What the group has committed. It leaves out the partitions that have no commit. */
  async readCommits({ groupId, topic }: Group, partitions: readonly number[]): Promise<Map<number, Commit>> {
    const commits = new Map<number, Commit>();
    if (partitions.length === 0) return commits;
    const admin = await this.#connect();
    const [found] = await admin.fetchOffsets({ groupId, topics: [this.driver.selectPartitions(topic, partitions)] });
    for (const { partition, offset, metadata } of found?.partitions ?? [])
      if (Number(offset) >= 0) commits.set(partition, { offset: Number(offset), metadata: metadata ?? '' });
    return commits;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const admin = await this.#admin?.catch(() => undefined);
    await admin?.disconnect();
  }

  async #connect(): Promise<KafkaAdmin> {
    const { createAdmin } = this.driver;
    if (this.#isClosed) throw new TransportError('The connection to Kafka is closed.');
    if (!createAdmin) throw new TransportError("This needs a Kafka client that has admin(), such as KafkaJS's.");
    if (this.#admin) return this.#admin;
    const admin = createAdmin();
    this.#admin = admin.connect().then(() => admin);
    this.#admin.catch(() => (this.#admin = undefined));
    return this.#admin;
  }
}
