// What the rest of the transport sees of a client, whichever it is.
import type { KafkaAdmin, KafkaCommit, KafkaMessage, KafkaProducer } from './shapes.js';

/** Makes the producer, the group members and the admin of one bridge. */
export interface Driver {
  readonly producer: KafkaProducer;
  createAdmin: (() => KafkaAdmin) | undefined;
  createMember(group: Group, listener: GroupListener): GroupMember;
  /** How the admin's `fetchOffsets` wants these partitions named. */
  selectPartitions(topic: string, partitions: readonly number[]): unknown;
}

/** The options of the transport that go to the client. */
export interface ClientConfigs {
  readonly producerConfig: object;
  readonly consumerConfig: object;
}

/** A consumer group that reads one topic. */
export interface Group {
  readonly groupId: string;
  readonly topic: string;
  /** Whether a rebalance must wait for the listener's `revoked`. */
  readonly delaysRebalance?: boolean;
  /** The longest wait of a fetch in milliseconds, unless the user has set one. A seek or a leave waits for it. */
  readonly fetchWait?: number;
}

/** One member of a group. It joins once. */
export interface GroupMember {
  /** Resolves when it has its first partitions, which may be none. */
  join(): Promise<void>;
  leave(): Promise<void>;
  /** Tries once. Resolves with `false` if the group has refused it, as it may in a rebalance. */
  commit(commits: KafkaCommit[]): Promise<boolean>;
  readFrom(partition: number, offset: number): void;
  stopReading(partition: number): void;
}

/** Whom a member tells of its partitions and their messages. */
export interface GroupListener {
  /** How full its buffer is. It is given no message while this is 1 or more. */
  readonly fill: number;
  /** Resolves when `fill` may have fallen, or after `ms`. */
  sleep(ms: number): Promise<void>;
  /** Returns `false` if it does not have this partition. */
  take(partition: number, messages: readonly KafkaMessage[]): boolean;
  /** The member has got these, at first or after `revoked`. A client without events tells of neither. */
  assigned(partitions: readonly number[]): void;
  /** These partitions, or else all, are about to be assigned anew. The group waits for `timeout` ms at most. */
  revoked(timeout: number, partitions?: readonly number[]): Promise<void>;
  report(error: unknown): void;
  /** The client has stopped for good. */
  failed(): void;
}
