import type { StoredDeadLetter } from '../../common/transport.js';
import type { KafkaMessage } from '../clients/shapes.js';
import type { KafkaClaim } from '../reading/claim.js';
import { detach, readHeader, REDRIVE_FOR, REMOVED_FOR, SOURCE } from '../records.js';
import type { TopicWriter } from '../writer.js';
import type { Catalog, Location } from './catalog.js';
import type { Range } from './scanner.js';

const PAGE_LENGTH = 500;
const PAGE_BYTES = 4_000_000;

/**
 * One consumer's dead letters, on the set-aside topic that all consumers share. Kafka cannot delete a single record,
 * so a dead letter is removed by a later record in its partition, which retention never takes before the letter.
 */
export class DeadLetterStore {
  constructor(
    readonly catalog: Catalog,
    readonly setAsideWriter: TopicWriter,
    readonly mainWriter: TopicWriter,
  ) {}

  /** They all go to the first partition, which keeps them in order. */
  async add({ message, partition: from }: KafkaClaim, reason: string, attempts: number | undefined): Promise<void> {
    const { key, value, offset, timestamp = '' } = message;
    const headers = {
      consumer: this.catalog.consumer,
      reason,
      ...(attempts !== undefined && { attempts: String(attempts) }),
      [SOURCE]: [from.owner.readsRetries ? 'retry' : 'main', from.id, offset, timestamp].join('/'),
    };
    await this.setAsideWriter.write({ key, value, partition: 0, headers });
  }

  async count(): Promise<number> {
    await this.catalog.refresh();
    return this.catalog.size;
  }

  async *read(): AsyncGenerator<StoredDeadLetter[]> {
    await this.catalog.refresh();
    let page: Location[] = [];
    let bytes = 0;
    for (const location of this.catalog.list()) {
      page.push(location);
      if (page.length < PAGE_LENGTH && (bytes += location.bytes) < PAGE_BYTES) continue;
      yield await this.#readPage(page);
      [page, bytes] = [[], 0];
    }
    if (page.length > 0) yield await this.#readPage(page);
  }

  async #readPage(page: readonly Location[]): Promise<StoredDeadLetter[]> {
    const ranges = new Map<number, Range>();
    for (const { partition, offset } of page)
      ranges.set(partition, { from: ranges.get(partition)?.from ?? offset, until: offset + 1 });
    const wanted = new Map(page.map((location) => [`${location.partition}/${location.offset}`, location]));
    const letters = new Map<Location, StoredDeadLetter>();
    await this.catalog.scanner.read(ranges, (partition, message) => {
      const location = wanted.get(`${partition}/${message.offset}`);
      if (location) letters.set(location, this.#toLetter(location, message));
    });
    return page.flatMap((location) => letters.get(location) ?? []);
  }

  #toLetter(location: Location, message: KafkaMessage): StoredDeadLetter {
    const { catalog } = this;
    const { key, value } = detach(message);
    const attempts = readHeader(message, 'attempts') ?? '';
    const remove = async (): Promise<boolean> => {
      const headers = { [REMOVED_FOR]: catalog.consumer };
      await this.setAsideWriter.write({ value: location.id, partition: location.partition, headers });
      catalog.forget(location);
      return true;
    };
    // On the main topic it has its key's partition. The other consumers skip it there.
    const redrive = (): Promise<boolean> =>
      this.mainWriter.write({ key, value, headers: { [REDRIVE_FOR]: catalog.consumer } }).then(remove);
    return {
      text: value?.toString() ?? '',
      reason: readHeader(message, 'reason') ?? '',
      attempts: /^\d+$/.test(attempts) ? Number(attempts) : undefined,
      redrive: async () => catalog.has(location) && redrive(),
      remove: async () => catalog.has(location) && remove(),
    };
  }
}
