import { check, checkOptions } from '../../core/base/checks.js';
import { newId } from '../../core/base/ids.js';
import { batching } from '../common/batching.js';
import {
  anAckWait,
  consumerRules,
  DEFAULT_ACK_WAIT,
  toSettings,
  type AckWaitOption,
  type ConsumerOptions,
} from '../common/options.js';
import type { Outgoing, Transport } from '../common/transport.js';
import { Claims } from './claims.js';
import { checkDatabase, Transactions, type Database } from './database.js';
import { aStart, Log, positionOf, type Start } from './log.js';
import { JournalReader } from './reader.js';
import { Pruner, retentionRules, type Retention } from './retention.js';
import { addSideTables, openJournal } from './schema.js';
import { Statements } from './statements.js';

export { readJournal, readSetAside, type JournalEntry, type JournalQuery, type SetAsideEntry } from './read.js';

/** Options of `sqliteTransport`. */
export interface SqliteTransportOptions extends ConsumerOptions, AckWaitOption, Retention {
  /**
   * Moves the consumer to this position or time when the bridge opens. It needs the option `consumer`. By default, a
   * consumer continues where it stopped, and a new consumer starts at the beginning.
   */
  from?: Start;
}

/** Bounds how long one transaction holds the write lock. */
const MAX_BATCH_CHARACTERS = 300_000;

const rules = { ...consumerRules, ...retentionRules, ackWait: anAckWait, from: aStart };

/** The readers of each connection. A write on it wakes them, so they need not wait for their next look. */
const readersOf = new WeakMap<Database, Set<JournalReader>>();

/**
 * Creates a durable transport that stores messages in an append-only journal in a SQLite database. Processes on one
 * machine can share the database file.
 *
 * The journal needs a file of its own. If the file belongs to another program, is damaged or has a newer format,
 * `bridge` rejects with a `TransportError`.
 *
 * @throws InvalidArgumentError if `database` is not a SQLite database, an option is unknown or invalid, or `from` is
 * given without `consumer`.
 * @example
 * import Database from 'libsql';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { sqliteTransport } from 'broadcast-center/sqlite';
 *
 * const jobs = new BroadcastCenter().createPublicChannel('jobs');
 * const transport = sqliteTransport(new Database('jobs.db'), { consumer: 'mailers' });
 * const queue = await bridge(jobs, transport, { types: ['send-mail'], mode: 'queue' });
 *
 * jobs.on('send-mail', async ({ to }) => {
 *   console.log(`Writing to ${to}`); // Prints: Writing to Ada
 *   await queue.close();
 * });
 * await jobs.broadcastAsync({ type: 'send-mail', to: 'Ada' });
 * await queue.closed;
 */
export function sqliteTransport(database: Database, options?: SqliteTransportOptions): Transport {
  checkDatabase(database);
  const { ackWait = DEFAULT_ACK_WAIT, from, maxAge, maxMessages, ...given } = checkOptions(options, rules);
  const { consumer, prefetch, prefetchBytes } = toSettings(given);
  if (from !== undefined) check('options.consumer', consumer, ['given along with options.from', Boolean]);
  return {
    reach: 'durable',
    keyOrder: 'transport',
    open(receiver) {
      const { topic, timeout = Infinity } = receiver;
      const transactions = new Transactions(database);
      openJournal(transactions);
      const holder = newId();
      const statements = transactions.readAtOnce(() => new Statements(database, { topic, consumer, holder }));
      const log = new Log(database, topic);

      const readers = readersOf.get(database) ?? new Set();
      readersOf.set(database, readers);
      let reader: JournalReader | undefined;
      if (consumer) {
        const claims = new Claims(statements, holder);
        // The search for a time reads many rows, so it runs before the write lock is taken.
        const first = from === undefined ? undefined : transactions.read(() => positionOf(statements, from));
        transactions.write(() => {
          addSideTables(database, receiver.mode === 'queue');
          claims.join(first);
        });
        reader = new JournalReader(transactions, claims, receiver, { prefetch, prefetchBytes, ackWait });
        readers.add(reader);
      }

      const retains = maxAge !== undefined || maxMessages !== undefined;
      const report = (error: unknown): void => receiver.report(error);
      const pruner = retains ? new Pruner(transactions, statements, { maxAge, maxMessages }, report) : undefined;

      const write = async (envelopes: Outgoing[]): Promise<void> => {
        await transactions.writeWhenUnused(() => log.append(envelopes));
        for (const each of readers) each.wake();
      };
      return {
        consumer: reader,
        send: batching(write, ({ text }) => text.length, MAX_BATCH_CHARACTERS),
        async close() {
          try {
            if (reader && readers.delete(reader)) await reader.close();
          } finally {
            await pruner?.close(timeout / 2); // The bridge takes a close that lasts its whole timeout as failed.
          }
        },
      };
    },
  };
}
