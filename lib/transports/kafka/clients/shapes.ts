// The parts of KafkaJS and of Confluent's client that the transport uses.

/** A client such as `new Kafka(config)` of KafkaJS. Any client that has these methods works. */
export interface KafkaClient {
  producer(config: object): KafkaProducer;
  consumer(config: { groupId: string }): KafkaConsumer;
  /** Queue mode, `stats()` and reading dead letters need this method. */
  admin?(): KafkaAdmin;
}

/** The client `new KafkaJS.Kafka(config)` of `@confluentinc/kafka-javascript`. */
export interface ConfluentClient {
  producer(config: object): KafkaProducer & { dependentAdmin(): unknown };
  consumer(config: object): ConfluentConsumer;
  admin(): KafkaAdmin;
}

/** The methods of a producer that the transport uses. */
export interface KafkaProducer {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  send(record: { topic: string; messages: KafkaRecord[] }): Promise<unknown>;
}

/** The methods of an admin client that the transport uses. */
export interface KafkaAdmin {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  listTopics(): Promise<string[]>;
  fetchTopicOffsets(topic: string): Promise<{ partition: number; low: string; high: string }[]>;
  fetchOffsets(query: {
    groupId: string;
    topics?: unknown[];
  }): Promise<{ partitions: { partition: number; offset: string; metadata?: string | null }[] }[]>;
}

interface CommonConsumer {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  commitOffsets(offsets: KafkaCommit[]): Promise<void>;
}

/** The methods of a consumer that control reading from single partitions. */
interface Seeking {
  seek(position: { topic: string; partition: number; offset: string }): void;
  pause(topics: { topic: string; partitions: number[] }[]): void;
  resume(topics: { topic: string; partitions: number[] }[]): void;
}

/** The methods of a KafkaJS consumer that the transport uses. */
export interface KafkaConsumer extends CommonConsumer, Partial<Seeking> {
  subscribe(subscription: { topics: (string | RegExp)[]; fromBeginning?: boolean }): Promise<void>;
  run(config: {
    autoCommit: boolean;
    eachBatchAutoResolve: boolean;
    eachBatch(payload: KafkaBatch): Promise<void>;
  }): Promise<void>;
  on?(event: 'consumer.crash', listener: (event: { payload: { error: Error; restart: boolean } }) => void): unknown;
}

/** The methods of a consumer of Confluent's client that the transport uses. */
export interface ConfluentConsumer extends CommonConsumer, Seeking {
  subscribe(subscription: { topics: string[] }): Promise<void>;
  run(config: { eachBatchAutoResolve: boolean; eachBatch(payload: KafkaBatch): Promise<void> }): Promise<void>;
  committed(
    partitions: { topic: string; partition: number }[],
    timeout: number,
  ): Promise<{ partition: number; offset: string; metadata?: string | null }[]>;
}

/** A record on its way to the broker. */
export interface KafkaRecord {
  key?: Buffer | string | null;
  value: Buffer | string | null;
  partition?: number;
  headers?: Record<string, unknown>;
}

/** A record that the broker has delivered. */
export interface KafkaMessage {
  readonly offset: string;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly timestamp?: string;
  readonly headers?: Record<string, unknown>;
}

/** An offset that the transport commits for one partition. */
export interface KafkaCommit {
  topic: string;
  partition: number;
  offset: string;
  metadata?: string | null;
}

/** The argument of `eachBatch`: records from one partition, and the functions that mark them as read. */
export interface KafkaBatch {
  readonly batch: { readonly partition: number; readonly messages: readonly KafkaMessage[] };
  resolveOffset(offset: string): void;
  heartbeat(): Promise<void>;
  isStale?(): boolean;
  commitOffsetsIfNecessary?(offsets: { topics: { topic: string; partitions: KafkaCommit[] }[] }): Promise<void>;
}
