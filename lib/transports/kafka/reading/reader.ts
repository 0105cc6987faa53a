import { now, resolvesWithin, sleep } from '../../../core/base/clock.js';
import type { Receiver } from '../../common/transport.js';
import { handOver } from '../../common/utf8.js';
import type { Driver, Group, GroupListener, GroupMember } from '../clients/driver.js';
import type { KafkaMessage } from '../clients/shapes.js';
import type { Offsets } from '../offsets.js';
import { Assignment } from './assignment.js';
import type { KafkaClaim } from './claim.js';
import { COMMIT_RETRY_MS, Committer } from './committer.js';
import type { ConsumerParts, Partition, PartitionOwner } from './partition.js';

/** How much it reads ahead. On the retry topic, the messages that are not yet due are among that. */
const BUFFER_BYTES = { main: 4_000_000, retries: 16_000_000 };
const GATHER_MS = { default: 100, queue: 10 };
/** How long a member that leaves keeps trying to commit, as it must during a rebalance. */
const LAST_COMMIT_MS = 10_000;

/** What the readers of one consumer share. */
export interface ReaderSettings extends ConsumerParts {
  readonly driver: Driver;
  readonly offsets: Offsets;
  readonly receiver: Receiver;
}

/** One membership of a consumer group, from its join to its leave. */
export class Reader implements GroupListener, PartitionOwner {
  isPaused = false;
  readonly #assignment = new Assignment(this);
  readonly #member: GroupMember;
  readonly #committer: Committer;
  readonly #isQueue: boolean;
  #handOff: Promise<unknown> | undefined;
  #stopWaitingForHandlers: (() => void) | undefined;

  constructor(
    readonly settings: ReaderSettings,
    readonly group: Group,
    readonly readsRetries: boolean,
    readonly failed: () => void,
  ) {
    const { driver, receiver } = settings;
    this.#isQueue = receiver.mode === 'queue';
    this.#member = driver.createMember(group, this);
    this.#committer = new Committer({
      topic: group.topic,
      member: this.#member,
      partitions: this.#assignment.partitions,
      gatherMs: this.#isQueue ? GATHER_MS.queue : GATHER_MS.default,
      handOver: (claim) => this.#handOver(claim),
      report: (error) => receiver.report(error),
    });
  }

  get fill(): number {
    return this.#assignment.bufferedBytes / (this.readsRetries ? BUFFER_BYTES.retries : BUFFER_BYTES.main);
  }

  join(): Promise<void> {
    return this.#member.join();
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    if (isPaused) this.#committer.withdraw(() => true);
    else for (const partition of this.#assignment.partitions.values()) this.settings.dispatcher.offer(partition);
  }

  /** Gives back what is held, commits, and leaves the group. */
  async leave(): Promise<void> {
    const { receiver, dispatcher } = this.settings;
    this.setPaused(true);
    this.#stopWaitingForHandlers?.();
    for (const claim of dispatcher.window.held()) if (claim.partition.owner === this) claim.release();
    const timeout = Math.min(LAST_COMMIT_MS, receiver.timeout ?? Infinity);
    await resolvesWithin(timeout, this.#commitAll(now() + timeout));
    this.#committer.close();
    this.#assignment.loseAll();
    const left = this.#member.leave();
    dispatcher.window.wake();
    await left;
  }

  commit(): Promise<boolean> {
    return this.#committer.commit();
  }

  planCommit(): void {
    this.#committer.plan();
  }

  /** It does not wait for a rebalance, which may be waiting for this very message. The next commit has the progress. */
  async commitProgress(partition: Partition): Promise<void> {
    while (!(await this.commit()) && partition.status === 'assigned') await sleep(COMMIT_RETRY_MS);
  }

  deliver(claim: KafkaClaim): void {
    if (this.#isQueue) return this.#committer.announce(claim);
    this.#committer.plan();
    this.#handOver(claim);
  }

  sleep(ms: number): Promise<void> {
    return this.settings.dispatcher.window.sleep(ms);
  }

  take(partition: number, messages: readonly KafkaMessage[]): boolean {
    return this.#assignment.addMessages(partition, messages);
  }

  assigned(partitions: readonly number[]): void {
    this.#assignment.begin(partitions);
    void this.#load(partitions);
  }

  async revoked(timeout: number, ids?: readonly number[]): Promise<void> {
    const partitions = this.#assignment.revoke(ids);
    this.#committer.withdraw(({ partition }) => partition.status !== 'assigned');
    if (partitions.length > 0 && timeout > 0) this.#handOff = this.#handOffPartitions(partitions, timeout);
    if (timeout > 0) await this.#handOff;
    for (const partition of this.#assignment.partitions.values())
      if (partition.status === 'revoking') partition.status = 'revoked';
  }

  report(error: unknown): void {
    this.settings.receiver.report(error);
  }

  #handOver(claim: KafkaClaim): void {
    handOver(this.settings.receiver, claim.message.value ?? new Uint8Array(), claim);
  }

  /** In queue mode the running handlers finish first, so that the next owner cannot overlap them. */
  async #handOffPartitions(partitions: readonly Partition[], timeout: number): Promise<void> {
    const { receiver, dispatcher } = this.settings;
    if (this.#isQueue) {
      const held = dispatcher.window.held().filter(({ partition }) => partitions.includes(partition));
      const settled = Promise.all(held.map((claim) => receiver.takeBack?.(claim)));
      const stopped = new Promise<void>((resolve) => (this.#stopWaitingForHandlers = resolve));
      await resolvesWithin(timeout, Promise.race([settled, stopped]));
    }
    await this.commit();
  }

  /** The default mode can do without the commits' metadata, at the price of more repeats. */
  async #load(ids: readonly number[]): Promise<void> {
    const { driver, offsets, dispatcher } = this.settings;
    for (let hasFailed = false; this.#assignment.isLoading(ids); hasFailed = true) {
      try {
        this.#assignment.complete(ids, driver.createAdmin && (await offsets.readCommits(this.group, ids)));
      } catch (error) {
        if (!hasFailed && this.#assignment.isLoading(ids)) this.report(error);
        if (this.#isQueue) await this.sleep(1000);
        else this.#assignment.complete(ids, undefined);
      }
    }
    this.planCommit();
    dispatcher.window.wake();
  }

  /** A partition that is revoked can be committed only if the rebalance brings it back. */
  async #commitAll(deadline: number): Promise<void> {
    const isUncommitted = (partition: Partition): boolean => partition.dueCommit() !== undefined;
    await this.commit();
    while ([...this.#assignment.partitions.values()].some(isUncommitted) && now() < deadline) {
      await sleep(COMMIT_RETRY_MS);
      await this.commit();
    }
  }
}
