import { now, startTimer } from '../../../core/base/clock.js';
import { TimeoutError } from '../../../core/base/errors.js';
import { DEFAULT_MAX_BYTES } from '../../common/options.js';
import type { ClientConfigs, Driver, Group, GroupListener, GroupMember } from './driver.js';
import type { ConfluentClient, ConfluentConsumer, KafkaBatch, KafkaCommit } from './shapes.js';

/** The code with which librdkafka calls `rebalance_cb` for an assignment. */
const ASSIGN_PARTITIONS = -175;
const DEFAULT_REBALANCE_TIMEOUT = 300_000;
const JOIN_MS = 90_000;
const READ_BACK_MS = 5000;
/** The client notices a rebalance only between batches, so one batch waits for room no longer than this. */
const ROOM_MS = 200;
/** What a record needs beside its envelope: its key, and the headers of a dead letter. */
const RECORD_MARGIN_BYTES = 48_000;

interface Config {
  kafkaJS?: { rebalanceTimeout?: number };
  rebalance_cb?: (...args: unknown[]) => unknown;
}

/** The driver for `@confluentinc/kafka-javascript`. The user's configs are in that client's own form. */
export function confluentDriver(
  client: ConfluentClient,
  configs: ClientConfigs,
  maxBytes: number = DEFAULT_MAX_BYTES,
): Driver {
  const producer = client.producer({
    // The transport gathers batches itself. Their records without a key are to be spread over the partitions.
    'linger.ms': 0,
    'sticky.partitioning.linger.ms': 0,
    'message.max.bytes': Math.min(Math.max(maxBytes, 1_000_000) + RECORD_MARGIN_BYTES, 1e9),
    ...configs.producerConfig,
    // With more requests at a time, a retry could change the order of records.
    kafkaJS: { maxInFlightRequests: 1, ...(configs.producerConfig as Config).kafkaJS },
  });
  return {
    producer,
    createAdmin: () => client.admin(),
    createMember: (group, listener) => new ConfluentMember(client, configs.consumerConfig, group, listener),
    selectPartitions: (topic, partitions) => ({ topic, partitions }),
  };
}

class ConfluentMember implements GroupMember {
  readonly #consumer: ConfluentConsumer;
  /** The partitions that are paused until the listener has room. */
  readonly #heldBack = new Set<number>();
  #starting: Promise<void> | undefined;
  #endJoin: (() => void) | undefined;
  #hasLeft = false;

  constructor(
    client: ConfluentClient,
    consumerConfig: object,
    readonly group: Group,
    readonly listener: GroupListener,
  ) {
    const { kafkaJS, rebalance_cb: usersCallback } = consumerConfig as Config;
    const rebalanceTimeout = kafkaJS?.rebalanceTimeout ?? DEFAULT_REBALANCE_TIMEOUT;
    this.#consumer = client.consumer({
      // By default the client reads 64 MB ahead, rests for a second when it has, and hands over 32 messages at a time.
      'queued.max.messages.kbytes': 4000,
      'fetch.queue.backoff.ms': 10,
      'js.consumer.max.batch.size': 1024,
      ...consumerConfig,
      'group.id': group.groupId,
      'enable.auto.commit': false,
      'auto.offset.reset': 'earliest',
      kafkaJS: {
        maxBytes: 1_048_576,
        ...(group.fetchWait && { maxWaitTimeInMs: group.fetchWait }),
        ...kafkaJS,
        groupId: group.groupId,
      },
      rebalance_cb: async (event: unknown, assignment: unknown, tools: unknown): Promise<unknown> => {
        const partitions = (assignment as { partition: number }[]).map(({ partition }) => partition);
        if ((event as { code: number }).code === ASSIGN_PARTITIONS) this.#assign(partitions);
        else if (!this.#hasLeft) await listener.revoked(rebalanceTimeout, partitions);
        return usersCallback?.(event, assignment, tools);
      },
    });
  }

  join(): Promise<void> {
    const { groupId, topic } = this.group;
    return new Promise((resolve, reject) => {
      const late = `The Kafka group "${groupId}" was not joined in ${JOIN_MS} ms. Check that the topic "${topic}" exists.`;
      const cancel = startTimer(JOIN_MS, () => reject(new TimeoutError(late)));
      this.#endJoin = () => (cancel(), resolve());
      this.#starting = this.#start().catch((error: unknown) => (cancel(), reject(error)));
    });
  }

  async leave(): Promise<void> {
    this.#hasLeft = true;
    this.#endJoin?.();
    await this.#starting;
    await this.#consumer.disconnect();
  }

  /** The client's `commitOffsets` resolves before the broker has answered, so the result is read back. */
  async commit(commits: KafkaCommit[]): Promise<boolean> {
    await this.#consumer.commitOffsets(commits);
    const stored = await this.#consumer.committed(
      commits.map(({ topic, partition }) => ({ topic, partition })),
      READ_BACK_MS,
    );
    return commits.every(({ partition, offset, metadata }) => {
      const found = stored.find((other) => other.partition === partition);
      // The client gives offset 0 as null.
      return found && Number(found.offset) === Number(offset) && (found.metadata ?? '') === (metadata ?? '');
    });
  }

  readFrom(partition: number, offset: number): void {
    const { topic } = this.group;
    this.#consumer.seek({ topic, partition, offset: String(offset) });
    this.#consumer.resume([{ topic, partitions: [partition] }]);
  }

  stopReading(partition: number): void {
    this.#consumer.pause([{ topic: this.group.topic, partitions: [partition] }]);
  }

  async #start(): Promise<void> {
    await this.#consumer.connect();
    await this.#consumer.subscribe({ topics: [this.group.topic] });
    await this.#consumer.run({ eachBatchAutoResolve: false, eachBatch: (batch) => this.#read(batch) });
  }

  #assign(partitions: readonly number[]): void {
    if (this.#hasLeft) return;
    this.listener.assigned(partitions);
    this.#endJoin?.();
  }

  /** The client seeks back to the start of a batch that is left unresolved. */
  async #read(payload: KafkaBatch): Promise<void> {
    const { partition, messages } = payload.batch;
    const { listener } = this;
    const deadline = this.#heldBack.size > 0 ? 0 : now() + ROOM_MS;
    while (listener.fill >= 1 && now() < deadline) await listener.sleep(deadline - now());
    if (payload.isStale?.()) return;
    if (this.#hasLeft) return payload.resolveOffset(messages.at(-1)!.offset);
    if (listener.fill >= 1) void this.#holdBack(partition);
    else if (listener.take(partition, messages)) payload.resolveOffset(messages.at(-1)!.offset);
  }

  /** A pause drops what the client has read ahead, so it lasts until there is room for much. */
  async #holdBack(partition: number): Promise<void> {
    const isResumePlanned = this.#heldBack.size > 0;
    this.#heldBack.add(partition);
    this.stopReading(partition);
    if (isResumePlanned) return;
    while (this.listener.fill > 0.5 && !this.#hasLeft) await this.listener.sleep(1000);
    if (!this.#hasLeft) this.#consumer.resume([{ topic: this.group.topic, partitions: [...this.#heldBack] }]);
    this.#heldBack.clear();
  }
}
