import type { BrokerSettings } from '../common/options.js';
import type { Consumer, ConsumerCounts, Receiver, StoredDeadLetter } from '../common/transport.js';
import { Window } from '../common/window.js';
import type { Driver } from './clients/driver.js';
import { Catalog } from './dead-letters/catalog.js';
import { Scanner } from './dead-letters/scanner.js';
import { DeadLetterStore } from './dead-letters/store.js';
import { Offsets } from './offsets.js';
import { fromCommit } from './reading/commit-metadata.js';
import { Dispatcher } from './reading/dispatcher.js';
import { Membership } from './reading/membership.js';
import type { ReaderSettings } from './reading/reader.js';
import { Retries } from './retries.js';
import { coalesced } from './coalesced.js';
import { TopicWriter } from './writer.js';

const QUEUE_FETCH_WAIT_MS = 500;

/**
 * A named consumer: its group on the main topic, its dead letters, and in queue mode a second group on its retry
 * topic. With a group of their own, retries are fetched while the main topic's backlog waits for room.
 */
export class NamedConsumer implements Consumer {
  readonly count = coalesced(() => this.#countAll());
  readonly #memberships: readonly Membership[];
  readonly #offsets: Offsets;
  readonly #scanner: Scanner;
  readonly #deadLetters: DeadLetterStore;

  constructor(
    driver: Driver,
    readonly receiver: Receiver,
    mainWriter: TopicWriter,
    settings: BrokerSettings & { readonly consumer: string },
  ) {
    const { topic } = mainWriter;
    const { consumer } = settings;
    const groupId = `${topic}.${consumer}`;
    const [retryTopic, setAsideTopic] = [`${groupId}.retry`, `${topic}.set-aside`];
    const offsets = (this.#offsets = new Offsets(driver));
    const retries = new Retries(new TopicWriter(driver.producer, retryTopic), offsets);
    this.#scanner = new Scanner(driver, setAsideTopic, `${groupId}.set-aside`, (error) => receiver.report(error));
    const catalog = new Catalog(consumer, this.#scanner, offsets);
    this.#deadLetters = new DeadLetterStore(catalog, new TopicWriter(driver.producer, setAsideTopic), mainWriter);

    const shared: ReaderSettings = {
      consumer,
      driver,
      offsets,
      receiver,
      dispatcher: new Dispatcher(new Window(settings)),
      postpone: (claim, progress, delay) => retries.postpone(claim, progress, delay),
      setAside: (claim, reason, attempts) => this.#deadLetters.add(claim, reason, attempts),
    };
    const inQueue = { delaysRebalance: true, fetchWait: QUEUE_FETCH_WAIT_MS };
    this.#memberships =
      receiver.mode === 'queue'
        ? [
            new Membership(shared, { ...inQueue, groupId, topic }, false),
            new Membership(shared, { ...inQueue, groupId: retryTopic, topic: retryTopic }, true),
          ]
        : [new Membership(shared, { groupId, topic }, false)];
  }

  /** In queue mode it joins no group until it is resumed. */
  async start(): Promise<void> {
    if (this.receiver.mode !== 'queue') await this.#memberships[0]!.join();
  }

  pause(): void {
    for (const membership of this.#memberships) membership.setWanted(false);
  }

  resume(): void {
    for (const membership of this.#memberships) membership.setWanted(true);
  }

  readDeadLetters(): AsyncIterable<readonly StoredDeadLetter[]> {
    return this.#deadLetters.read();
  }

  async close(): Promise<void> {
    const closing = [this.#scanner.close(), ...this.#memberships.map((membership) => membership.close())];
    await Promise.allSettled(closing);
    await Promise.all([...closing, this.#offsets.close()]);
  }

  async #countAll(): Promise<ConsumerCounts> {
    const deadLetters = await this.#deadLetters.count();
    const counts = { waiting: 0, inFlight: 0, deadLetters };
    for (const membership of this.#memberships) await this.#addCounts(membership, counts);
    return counts;
  }

  /** All replicas say in their commits which messages they hold, and which later ones are done. */
  async #addCounts(membership: Membership, counts: { waiting: number; inFlight: number }): Promise<void> {
    const { group } = membership;
    await membership.commit();
    const bounds = await this.#offsets.readBounds(group.topic);
    const partitions = bounds.map(({ partition }) => partition);
    const commits = await this.#offsets.readCommits(group, partitions);
    for (const { partition, low, high } of bounds) {
      const { offset, runs } = fromCommit(commits.get(partition) ?? { offset: low, metadata: '' });
      let start = offset;
      for (const { state, length } of [...runs, { state: 'W', length: Infinity }]) {
        const stored = Math.max(0, Math.min(high, start + length) - Math.max(low, start));
        if (state === 'H') counts.inFlight += stored;
        else if (state !== 'D') counts.waiting += stored;
        start += length;
      }
    }
  }
}
