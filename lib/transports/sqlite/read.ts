import { anId, aSize, checkOptions, type Rules } from '../../core/base/checks.js';
import type { Id } from '../../core/base/types.js';
import { fromSafeName, toSafeName } from '../common/names.js';
import { checkDatabase, Transactions, type Database } from './database.js';
import { toEnvelopeText } from './envelopes.js';
import { aStart, TIME_IN_MS, type Start } from './log.js';
import { inspectJournal } from './schema.js';
import { Statements, type Bytes } from './statements.js';

/** Which entries to read. */
export interface JournalQuery {
  /** The bridge's topic, which is its channel's id unless it was given another. */
  topic: Id;
  /** Only those with this wire name. */
  type?: string;
  /** Start at this position, or with the first message written at or after this time. */
  from?: Start;
  /** Default: 1,000. For the next page, start one past the last position. */
  limit?: number;
}

/** One message in the journal. */
export interface JournalEntry {
  readonly position: number;
  /** When it was written. It is an invalid date if another program stored something else than a time. */
  readonly time: Date;
  /** Its wire name. */
  readonly type: string | null;
  /** Its envelope, as text. Bytes that are not valid stand as replacement characters. */
  readonly envelope: string;
}

/** A message that one consumer has given up on. */
export interface SetAsideEntry extends JournalEntry {
  /** The consumer's name. */
  readonly consumer: string;
  /** The name and message of its last error. */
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

/** Reads messages of one topic, oldest first. It moves no consumer. */
export function readJournal(database: Database, query: JournalQuery): JournalEntry[] {
  return read(database, query, `SELECT ${COLUMNS} FROM messages`, toEntry);
}

/** Reads the dead letters of one topic, oldest first. */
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
