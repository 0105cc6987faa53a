import type { KafkaMessage } from '../clients/shapes.js';
import type { Commit } from './commit-metadata.js';
import { Partition, type PartitionOwner } from './partition.js';

/** Where a partition starts that its group has never committed. */
const NO_COMMIT: Commit = { offset: 0, metadata: '' };

/** The partitions of one member, through its rebalances. */
export class Assignment {
  readonly partitions = new Map<number, Partition>();
  /** Assigned, and waiting for their commits to be read. Each has the list with which it was assigned. */
  readonly #loading = new Map<number, readonly number[]>();
  /** Until the client tells of an assignment, a partition counts as assigned when its messages come. */
  #isKnown = false;

  constructor(readonly owner: PartitionOwner) {}

  /** `Infinity` while it is not ready for messages. */
  get bufferedBytes(): number {
    let bytes = this.#loading.size > 0 ? Infinity : 0;
    for (const { status, bufferedBytes } of this.partitions.values()) if (status === 'assigned') bytes += bufferedBytes;
    return bytes;
  }

  /** Returns `false` if the partition is not assigned. */
  addMessages(id: number, messages: readonly KafkaMessage[]): boolean {
    let partition = this.partitions.get(id);
    if (this.#isKnown && partition?.status !== 'assigned') return false;
    const offset = Number(messages[0]!.offset);
    // The topic was made anew, or a client without events has been through a rebalance.
    if (partition?.status !== 'assigned' || offset < partition.fetchPosition)
      partition = this.#replace(id, { offset, metadata: '' });
    partition.add(messages);
    return true;
  }

  /** Begins an assignment. What was revoked and is not in it is lost. */
  begin(ids: readonly number[]): void {
    this.#isKnown = true;
    for (const { id, status } of this.partitions.values())
      if (status !== 'assigned' && !ids.includes(id)) this.#lose(id);
    for (const id of ids) this.#loading.set(id, ids);
  }

  isLoading(ids: readonly number[]): boolean {
    return ids.some((id) => this.#loading.get(id) === ids);
  }

  /**
   * Completes an assignment. A partition that comes back untouched keeps what it knows, so the acknowledgements that
   * could not be committed in the rebalance still count. Without `commits`, each starts where the client does.
   */
  complete(ids: readonly number[], commits: ReadonlyMap<number, Commit> | undefined): void {
    for (const id of ids) {
      if (this.#loading.get(id) !== ids) continue;
      this.#loading.delete(id);
      const commit = commits?.get(id) ?? NO_COMMIT;
      const partition = this.partitions.get(id);
      if (commits && partition?.hasWritten(commit)) {
        partition.status = 'assigned';
        partition.fetchPosition = commit.offset;
        this.owner.settings.dispatcher.offer(partition);
      } else this.#replace(id, commit);
    }
  }

  /** Stops these partitions, or else all, from handing out. Returns those that were doing so. */
  revoke(ids: readonly number[] = [...this.#loading.keys(), ...this.partitions.keys()]): Partition[] {
    for (const id of ids) this.#loading.delete(id);
    const revoking = [...this.partitions.values()].filter(
      ({ id, status }) => status === 'assigned' && ids.includes(id),
    );
    for (const partition of revoking) partition.status = 'revoking';
    return revoking;
  }

  loseAll(): void {
    this.#loading.clear();
    for (const id of this.partitions.keys()) this.#lose(id);
  }

  #lose(id: number): void {
    this.partitions.get(id)?.lose();
    this.partitions.delete(id);
  }

  #replace(id: number, start: Commit): Partition {
    this.#lose(id);
    const partition = new Partition(this.owner, id, start);
    this.partitions.set(id, partition);
    return partition;
  }
}
