import { anId, aSize, checkOptions, type Rules } from '../../core/base/checks.js';
import type { Id } from '../../core/base/types.js';
import { fromSafeName, toSafeName } from '../common/names.js';
import { checkDatabase, Transactions, type Database } from './database.js';
import { toEnvelopeText } from './envelopes.js';
import { aStart, TIME_IN_MS, type Start } from './log.js';
import { inspectJournal } from './schema.js';
import { Statements, type Bytes } from './statements.js';

/** Selects the entries that `readJournal` and `readSetAside` return. */
export interface JournalQuery {
  /** The bridge's topic. That is the channel's id, unless the bridge has the option `topic`. */
  topic: Id;
  /** Selects only the messages with this wire name. Default: all types. */
  type?: string;
  /**
   * Starts at this position, or with the first message that was written at or after this time. Default: the beginning.
   */
  from?: Start;
  /**
   * The largest number of entries to return. For the next page, set `from` to the last position plus 1. Default: 1,000.
   */
  limit?: number;
}

/** One message in the journal. */
export interface JournalEntry {
  /** The message's position in the journal. A later message has a higher position. */
  readonly position: number;
  /** When the message was written. It is an invalid date if another program stored a value that is not a time. */
  readonly time: Date;
  /** The message's wire name, which is its name in the bridge's `types`. */
  readonly type: string | null;
  /** The message's envelope, as text. Invalid bytes appear as replacement characters. */
  readonly envelope: string;
}

/** A dead letter in the journal: a message that one consumer has given up on. */
export interface SetAsideEntry extends JournalEntry {
  /** The name of the consumer. */
  readonly consumer: string;
  /** The name and the message of the last error. */
  readonly reason: string;
}

const rules: Rules<JournalQuery> = {
  topic: anId,
  type: ['a string', (v) => typeof v === 'string'],
  from: aStart,
  limit: aSize,
};

interface Row {
  readonly position: number | bigint;
  readonly time: number | null;
  readonly type: Bytes | null;
  readonly envelope: Bytes;
  // Only a dead letter has these two.
  readonly consumer: Bytes;
  readonly reason: Bytes;
}

const COLUMNS = `position, ${TIME_IN_MS} AS time, CAST(type AS BLOB) AS type, CAST(envelope AS BLOB) AS envelope`;

/**
 * Returns the stored messages of one topic, oldest first. Reading does not change the position of any consumer.
 *
 * @throws InvalidArgumentError if `database` is not a SQLite database, or the query is invalid.
 * @throws TransportError if the file belongs to another program, is damaged or has a newer format.
 * @example
 * import Database from 'libsql';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { readJournal, sqliteTransport } from 'broadcast-center/sqlite';
 *
 * const database = new Database('orders.db');
 * const orders = new BroadcastCenter().createPublicChannel('orders');
 * const journal = await bridge(orders, sqliteTransport(database), { types: ['placed'] });
 * await orders.broadcastAsync({ type: 'placed', item: 'tea' });
 * await journal.close();
 *
 * for (const { position, type } of readJournal(database, { topic: 'orders' })) {
 *   console.log(position, type); // Prints: 1 placed
 * }
 */
export function readJournal(database: Database, query: JournalQuery): JournalEntry[] {
  return read(database, query, `SELECT ${COLUMNS} FROM messages`, toEntry);
}

/**
 * Returns the dead letters of one topic, for all its consumers, oldest first. It needs no open bridge.
 *
 * @throws InvalidArgumentError if `database` is not a SQLite database, or the query is invalid.
 * @throws TransportError if the file belongs to another program, is damaged or has a newer format.
 * @example
 * import Database from 'libsql';
 * import { readSetAside } from 'broadcast-center/sqlite';
 *
 * for (const { consumer, type, reason } of readSetAside(new Database('orders.db'), { topic: 'orders' })) {
 *   console.log(`${consumer} gave up on ${type}: ${reason}`);
 * }
 */
export function readSetAside(database: Database, query: JournalQuery): SetAsideEntry[] {
  const select = `SELECT ${COLUMNS}, CAST(consumer AS BLOB) AS consumer, CAST(reason AS BLOB) AS reason FROM set_aside`;
  return read(database, query, select, (row, statements) => ({
    ...toEntry(row, statements),
    consumer: fromSafeName(statements.toText(row.consumer)),
    reason: statements.toText(row.reason),
  }));
}

function toEntry({ position, time, type, envelope }: Row, statements: Statements): JournalEntry {
  return {
    position: Number(position),
    time: new Date(time ?? NaN),
    type: type && statements.toText(type),
    envelope: toEnvelopeText(statements, envelope),
  };
}

function read<T>(
  database: Database,
  query: JournalQuery,
  select: string,
  convert: (row: Row, statements: Statements) => T,
): T[] {
  checkDatabase(database);
  const { topic: id, type, from = 0, limit = 1000 } = checkOptions(query, rules);
  const topic = toSafeName('options.topic', id);
  const transactions = new Transactions(database);
  if (!inspectJournal(transactions)) return [];
  const conditions = ['topic = :topic', `${typeof from === 'number' ? 'position' : TIME_IN_MS} >= :from`];
  if (type !== undefined) conditions.push('type = :type');
  return transactions.readAtOnce(() => {
    const statements = new Statements(database, { topic, type, from: +from, limit });
    const rows = statements.rows(`${select} WHERE ${conditions.join(' AND ')} ORDER BY position LIMIT :limit`) as Row[];
    return rows.map((row) => convert(row, statements));
  });
}
