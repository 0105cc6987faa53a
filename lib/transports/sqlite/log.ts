import type { Rule } from '../../core/base/checks.js';
import type { Outgoing } from '../common/transport.js';
import { firstValueOf, type Database, type Statement } from './database.js';
import { succeeds, type Statements } from './statements.js';

/**
 * Where to start in the journal. A number is a position. A date means the first message that was written at or after
 * that time.
 */
export type Start = number | Date;

export const aStart: Rule = [
  'a position from 0 up, or a valid Date',
  (v) => (v instanceof Date ? Number.isFinite(+v) : Number.isSafeInteger(v) && (v as number) >= 0),
];

/**
 * The column `time` in milliseconds, or NULL if it is no time. Other programs also write dates as text, or count in
 * seconds, microseconds or nanoseconds. For any date from 1974 on, a number's size tells its unit.
 */
export const TIME_IN_MS = `round(CASE
  WHEN typeof(time) NOT IN ('integer', 'real') THEN (julianday(time) - 2440587.5) * 86400000
  WHEN time < 1e11 THEN time * 1e3 WHEN time < 1e14 THEN time WHEN time < 1e17 THEN time / 1e3 ELSE time / 1e6 END)`;

const NEXT_POSITION = `(SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = 'messages')`;
const FIRST_SINCE = `SELECT position FROM messages WHERE topic = :topic AND ${TIME_IN_MS} >= :time ORDER BY position LIMIT 1`;

const MAX_ROWS_PER_INSERT = 128;

/** The position of the first message from `start` on, or of the next to be written. */
export function positionOf(statements: Statements, start: Start): number {
  return typeof start === 'number'
    ? statements.number(`SELECT min(:start, ${NEXT_POSITION})`, { start })!
    : statements.number(`SELECT coalesce((${FIRST_SINCE}), ${NEXT_POSITION})`, { time: +start })!;
}

/** Appends to the messages of one topic. */
export class Log {
  readonly #database: Database;
  readonly #topic: string;
  /** By their number of rows, which is a power of two. */
  readonly #inserts = new Map<number, Statement>();
  /** libsql binds one array much faster than many arguments, and `node:sqlite` takes no array. */
  readonly #bindsArray: boolean;

  constructor(database: Database, topic: string) {
    this.#database = database;
    this.#topic = topic;
    this.#bindsArray = succeeds(() => firstValueOf(database.prepare('SELECT ? + ?').all([1, 2])));
  }

  /** Call it inside a write. An insert of many rows takes half as long per row as an insert of one. */
  append(envelopes: readonly Outgoing[]): void {
    const time = Date.now();
    for (let next = 0, rows = MAX_ROWS_PER_INSERT; next < envelopes.length;) {
      while (rows > envelopes.length - next) rows /= 2;
      const values: unknown[] = [this.#topic, time];
      for (const end = next + rows; next < end; next++)
        values.push(envelopes[next]!.type ?? null, envelopes[next]!.text);
      if (this.#bindsArray) this.#insertOf(rows).run(values);
      else this.#insertOf(rows).run(...values);
    }
  }

  #insertOf(rows: number): Statement {
    let insert = this.#inserts.get(rows);
    if (insert) return insert;
    // With OR FAIL, SQLite keeps no copy of the pages to undo this one statement. The whole transaction is undone.
    insert = this.#database.prepare(
      `INSERT OR FAIL INTO messages (topic, time, type, envelope)
       SELECT ?, ?, column1, column2 FROM (VALUES ${Array<string>(rows).fill('(?, ?)').join()})`,
    );
    this.#inserts.set(rows, insert);
    return insert;
  }
}
