import type { KafkaMessage } from '../clients/shapes.js';
import type { Offsets } from '../offsets.js';
import { readHeader, REMOVED_FOR, SOURCE } from '../records.js';
import { coalesced } from '../coalesced.js';
import type { Range, Scanner } from './scanner.js';

/** Where a dead letter is stored. */
export interface Location {
  /** What a record that removes it calls it. Two dead letters that were made of one record have the same. */
  readonly id: string;
  readonly partition: number;
  readonly offset: number;
  readonly time: number;
  readonly bytes: number;
}

interface PartitionCatalog {
  readonly locations: Map<string, Location>;
  /** The offset up to which it has been read. */
  end: number;
  latestTime: number;
}

/** Knows where one consumer's dead letters are on the set-aside topic. It reads each record of that topic once. */
export class Catalog {
  /** Reads what is new on the topic. */
  readonly refresh = coalesced(() => this.#readNewRecords());
  readonly #partitions = new Map<number, PartitionCatalog>();

  constructor(
    readonly consumer: string,
    readonly scanner: Scanner,
    readonly offsets: Offsets,
  ) {}

  get size(): number {
    return [...this.#partitions.values()].reduce((sum, { locations }) => sum + locations.size, 0);
  }

  /** Oldest first. */
  list(): Location[] {
    const all = [...this.#partitions.values()].flatMap(({ locations }) => [...locations.values()]);
    return all.sort((a, b) => a.time - b.time);
  }

  has({ partition, id }: Location): boolean {
    return this.#partitions.get(partition)?.locations.has(id) ?? false;
  }

  forget({ partition, id }: Location): void {
    this.#partitions.get(partition)?.locations.delete(id);
  }

  async #readNewRecords(): Promise<void> {
    const ranges = new Map<number, Range>();
    for (const { partition, low, high } of await this.offsets.readBounds(this.scanner.topic)) {
      let known = this.#partitions.get(partition);
      // If it has shrunk, the topic was made anew.
      if (!known || known.end > high)
        this.#partitions.set(partition, (known = { locations: new Map(), end: 0, latestTime: 0 }));
      for (const { id, offset } of known.locations.values()) if (offset < low) known.locations.delete(id);
      const from = Math.max(low, known.end);
      if (from < high) ranges.set(partition, { from, until: high });
    }
    await this.scanner.read(ranges, (partition, message) => this.#note(partition, message));
  }

  #note(partition: number, message: KafkaMessage): void {
    const known = this.#partitions.get(partition)!;
    const offset = Number(message.offset);
    known.end = offset + 1;
    if (readHeader(message, REMOVED_FOR) === this.consumer) {
      known.locations.delete(String(message.value));
    } else if (readHeader(message, 'consumer') === this.consumer) {
      const id = readHeader(message, SOURCE) ?? message.offset;
      // Within a partition the order of the offsets counts, whatever the writers' clocks say.
      const time = (known.latestTime = Math.max(known.latestTime, Number(message.timestamp) || 0));
      known.locations.delete(id);
      known.locations.set(id, { id, partition, offset, time, bytes: message.value?.length ?? 0 });
    }
  }
}
