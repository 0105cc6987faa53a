import { startRepeatingTimer, startTimer } from '../../../core/base/clock.js';
import type { ClientConfigs, Driver, Group, GroupListener, GroupMember } from './driver.js';
import { assignersThatWait, type AssignerFactory } from './kafkajs-assigners.js';
import type { KafkaBatch, KafkaClient, KafkaCommit, KafkaConsumer, KafkaProducer } from './shapes.js';

const HEARTBEAT_MS = 500;
const DEFAULT_REBALANCE_TIMEOUT = 60_000;

interface ConsumerConfig {
  rebalanceTimeout?: number;
  partitionAssigners?: AssignerFactory[];
}

type AddListener = (event: string, listener: (event: { payload: unknown }) => void) => unknown;

/** The driver for KafkaJS, and for any client of its shape. */
export function kafkaJsDriver(client: KafkaClient, producer: KafkaProducer, configs: ClientConfigs): Driver {
  return {
    producer,
    createAdmin: client.admin?.bind(client),
    createMember: (group, listener) => new KafkaJsMember(client, configs.consumerConfig, group, listener),
    selectPartitions: (topic) => topic,
  };
}

class KafkaJsMember implements GroupMember {
  readonly #consumer: KafkaConsumer;
  readonly #rebalanceTimeout: number;
  /** Its functions go on working after the batch. */
  #latestBatch: Pick<KafkaBatch, 'heartbeat' | 'commitOffsetsIfNecessary'> | undefined;
  #joining: Promise<void> | undefined;
  #fatalError: Error | undefined;
  #hasGroupEvents = false;
  #hasLeft = false;

  constructor(
    client: KafkaClient,
    consumerConfig: object,
    readonly group: Group,
    readonly listener: GroupListener,
  ) {
    const { rebalanceTimeout = DEFAULT_REBALANCE_TIMEOUT, partitionAssigners } = consumerConfig as ConsumerConfig;
    const config: object = {
      ...(group.fetchWait && { maxWaitTimeInMs: group.fetchWait }),
      ...consumerConfig,
      ...(group.delaysRebalance && { partitionAssigners: assignersThatWait(partitionAssigners, () => this.#revoke()) }),
    };
    this.#rebalanceTimeout = rebalanceTimeout;
    this.#consumer = client.consumer({ ...config, groupId: group.groupId });
    this.#listen();
  }

  join(): Promise<void> {
    return (this.#joining = this.#start());
  }

  async leave(): Promise<void> {
    this.#hasLeft = true;
    // KafkaJS restarts a consumer that is disconnected while it joins.
    await this.#joining?.catch(() => {});
    await this.#consumer.disconnect();
  }

  async commit(commits: KafkaCommit[]): Promise<boolean> {
    // `commitOffsets` of KafkaJS retries through a rebalance, and so would commit partitions that have been lost in it.
    const commitOnce = this.#hasGroupEvents ? this.#latestBatch?.commitOffsetsIfNecessary : undefined;
    try {
      if (commitOnce) await commitOnce({ topics: [{ topic: this.group.topic, partitions: commits }] });
      else await this.#consumer.commitOffsets(commits);
      return true;
    } catch (error) {
      if (/REBALANCE|GENERATION|MEMBER/.test(String((error as { type?: unknown }).type))) return false;
      throw error;
    }
  }

  readFrom(partition: number, offset: number): void {
    const { topic } = this.group;
    this.#consumer.seek?.({ topic, partition, offset: String(offset) });
    this.#consumer.resume?.([{ topic, partitions: [partition] }]);
  }

  stopReading(partition: number): void {
    this.#consumer.pause?.([{ topic: this.group.topic, partitions: [partition] }]);
  }

  async #start(): Promise<void> {
    const consumer = this.#consumer;
    await consumer.connect();
    await consumer.subscribe({ topics: [this.group.topic], fromBeginning: true });
    if (this.#hasLeft) return;
    await consumer.run({ autoCommit: false, eachBatchAutoResolve: false, eachBatch: (batch) => this.#read(batch) });
    if (this.#fatalError) throw this.#fatalError;
  }

  #listen(): void {
    const { listener } = this;
    // A restart that was under way has outlasted `leave`.
    const stopAgain = (): unknown => startTimer(0, () => void this.#consumer.disconnect().catch(() => {}));
    this.#consumer.on?.('consumer.crash', ({ payload: { error, restart } }) => {
      if (this.#hasLeft) return void stopAgain();
      void this.#revoke();
      listener.report(error);
      if (restart) return;
      this.#fatalError = error;
      listener.failed();
    });
    const on = this.#consumer.on?.bind(this.#consumer) as AddListener | undefined;
    try {
      on?.('consumer.rebalancing', () => void this.#revoke());
      on?.('consumer.group_join', ({ payload }) => {
        if (this.#hasLeft) return void stopAgain();
        this.#hasGroupEvents = true;
        const { memberAssignment } = payload as { memberAssignment: Record<string, number[]> };
        // Each assignment replaces the one before it, and not every one is announced by an event.
        void listener.revoked(0);
        listener.assigned(memberAssignment[this.group.topic] ?? []);
      });
    } catch {
      // Another client of this shape need not know these events.
    }
  }

  /** KafkaJS sends no heartbeat of its own from the start of a rebalance until it has joined again. */
  async #revoke(): Promise<void> {
    const beat = (): void => void this.#latestBatch?.heartbeat().catch(() => {});
    await this.listener.revoked(this.#rebalanceTimeout).finally(startRepeatingTimer(HEARTBEAT_MS, beat));
  }

  /** It waits for room in the buffer, and not for the handlers. */
  async #read(payload: KafkaBatch): Promise<void> {
    const { partition, messages } = payload.batch;
    const { listener } = this;
    this.#latestBatch = payload;
    while (listener.fill >= 1 && !this.#hasLeft) {
      await payload.heartbeat();
      if (listener.fill >= 1 && !this.#hasLeft) await listener.sleep(HEARTBEAT_MS);
    }
    if (this.#hasLeft || messages.length === 0 || payload.isStale?.()) return;
    // This only says where to fetch next.
    if (listener.take(partition, messages)) payload.resolveOffset(messages.at(-1)!.offset);
  }
}
