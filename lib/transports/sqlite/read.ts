import { anId, aSize, checkOptions, type Rules } from '../../core/base/checks.js';
import type { Id } from '../../core/base/types.js';
import { fromSafeName, toSafeName } from '../common/names.js';
import { aStart, type Start } from './log.js';
import { checkDatabase, inspectJournal, type Database } from './schema.js';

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
  /** When it was written. */
  readonly time: Date;
  /** Its wire name. */
  readonly type: string | null;
  /** Its envelope, as text. */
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

/** Reads messages of one topic, oldest first. It moves no consumer. */
export function readJournal(database: Database, query: JournalQuery): JournalEntry[] {
  return read(database, query, 'position, time, type, envelope FROM messages');
}

/** Reads the messages of one topic that were set aside, oldest first. */
export function readSetAside(database: Database, query: JournalQuery): SetAsideEntry[] {
  const entries = read(database, query, 'position, time, type, envelope, consumer, reason FROM set_aside');
  return (entries as SetAsideEntry[]).map((entry) => ({ ...entry, consumer: fromSafeName(entry.consumer) }));
}

function read(database: Database, query: JournalQuery, source: string): JournalEntry[] {
  checkDatabase(database);
  const { topic: id, type, from = 0, limit = 1000 } = checkOptions(query, rules);
  const topic = toSafeName('options.topic', id);
  if (!inspectJournal(database)) return [];
  const start = typeof from === 'number' ? 'position >= ?' : 'time >= ?';
  return database
    .prepare(
      `SELECT ${source} WHERE topic = ? AND ${start} ${type === undefined ? '' : 'AND type = ?'} ORDER BY position LIMIT ?`,
    )
    .all(topic, +from, ...(type === undefined ? [] : [type]), limit)
    .map((row) => ({ ...(row as JournalEntry), time: new Date((row as { time: number }).time) }));
}
