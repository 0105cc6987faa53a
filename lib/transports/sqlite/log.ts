import { aDuration, aSize, type Rule } from '../../core/base/checks.js';
import type { Outgoing } from '../common/transport.js';
import { transact, valueOf, type Database, type Statement } from './schema.js';

/** Where to start: a position, or the first message written at or after a time. */
export type Start = number | Date;

export const aStart: Rule = [
  'a position from 0 up, or a valid Date',
  (v) => (v instanceof Date ? Number.isFinite(+v) : Number.isSafeInteger(v) && (v as number) >= 0),
];

/** When messages are deleted. One that a known consumer has yet to acknowledge never is. */
export interface Retention {
  /** Delete those older than so many milliseconds. */
  maxAge?: number;
  /** Delete all but so many of the topic's latest. */
  maxMessages?: number;
}

export const retentionRules = { maxAge: aDuration, maxMessages: aSize };

const NEXT = `(SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = 'messages')`;

/** The messages of one topic. */
export class Log {
  readonly #insert: Statement;

  constructor(
    readonly database: Database,
    readonly topic: string,
  ) {
    this.#insert = database.prepare('INSERT INTO messages (topic, type, time, envelope) VALUES (?, ?, ?, ?)');
  }

  append(envelopes: readonly Outgoing[]): void {
    transact(this.database, () => {
      const time = Date.now();
      for (const { type = null, text } of envelopes) this.#insert.run(this.topic, type, time, text);
    });
  }

  /** The position of the first message from `start` on, or of the next to be written. */
  positionOf(start: Start): number {
    if (typeof start === 'number') return this.#ask(`SELECT min(?, ${NEXT})`, start);
    const first = 'SELECT position FROM messages WHERE topic = ? AND time >= ? ORDER BY position LIMIT 1';
    return this.#ask(`SELECT coalesce((${first}), ${NEXT})`, this.topic, +start);
  }

  prune({ maxAge = Infinity, maxMessages }: Retention): void {
    const { database, topic } = this;
    const latest = 'SELECT position FROM messages WHERE topic = ? ORDER BY position DESC LIMIT 1 OFFSET ?';
    const keptFrom = Math.max(
      maxAge > Date.now() ? 0 : this.positionOf(new Date(Date.now() - maxAge)),
      maxMessages === undefined ? 0 : (this.#ask(latest, topic, maxMessages - 1) ?? 0),
    );
    database
      .prepare(
        `DELETE FROM messages WHERE topic = :topic AND position < min(
           :keptFrom,
           coalesce((SELECT min(position) + 1 FROM consumers WHERE topic = :topic), :keptFrom),
           coalesce((SELECT min(position) FROM claims WHERE topic = :topic), :keptFrom))`,
      )
      .run({ topic, keptFrom });
  }

  #ask(sql: string, ...parameters: unknown[]): number {
    return valueOf(this.database.prepare(sql), ...parameters) as number;
  }
}
