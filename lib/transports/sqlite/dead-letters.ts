import type { StoredDeadLetter } from '../common/transport.js';
import { IS_HELD, type Claims } from './claims.js';
import { limitBytes, readSizes, toEnvelopeText } from './envelopes.js';
import { OF_CONSUMER } from './schema.js';
import { ENVELOPE_SIZE, selectAsJson, type Bytes } from './statements.js';
import type { WriteQueue } from './write-queue.js';

const PAGE_LETTERS = 500;
const PAGE_BYTES = 4_000_000;

const ONE = `${OF_CONSUMER} AND position = :position`;
const IN_RANGE = `${OF_CONSUMER} AND position > :after AND position <= :last ORDER BY position`;

const SQL = {
  add: `REPLACE INTO set_aside SELECT topic, :consumer, position, type, time, envelope, :reason
        FROM messages WHERE position = :position`,
  addAttempts: `REPLACE INTO set_aside_details SELECT topic, consumer, position, :attempts FROM set_aside WHERE ${ONE}`,
  last: `SELECT max(position) FROM set_aside WHERE ${OF_CONSUMER}`,
  sizes: selectAsJson(
    'position, size',
    `SELECT position, ${ENVELOPE_SIZE} AS size FROM set_aside WHERE ${IN_RANGE} LIMIT ${PAGE_LETTERS}`,
  ),
  page: `SELECT position, CAST(envelope AS BLOB) AS envelope, CAST(reason AS BLOB) AS reason, CAST(attempts AS REAL) AS attempts
         FROM set_aside LEFT JOIN set_aside_details USING (topic, consumer, position) WHERE ${IN_RANGE}`,
  exists: `SELECT count(*) FROM set_aside WHERE ${ONE}`,
  remove: `DELETE FROM set_aside WHERE ${ONE}`,
  isHeld: `SELECT ${IS_HELD} FROM claims WHERE ${ONE}`,
  isUnread: `SELECT position < :position FROM consumers WHERE ${OF_CONSUMER}`,
  clearProgress: `UPDATE claim_details SET progress = NULL WHERE ${ONE}`,
  isStored: 'SELECT count(*) FROM messages WHERE position = :position',
  restore: `INSERT INTO messages (position, topic, type, time, envelope)
            SELECT position, topic, type, time, envelope FROM set_aside WHERE ${ONE}`,
  // For a consumer that joined after the message was deleted, and has read nothing since.
  skipRestored: `UPDATE consumers SET position = :position WHERE topic = :topic AND position < :position AND NOT EXISTS (
                   SELECT 1 FROM messages WHERE topic = :topic AND position > consumers.position AND position < :position)`,
};

interface Row {
  readonly position: number | bigint;
  readonly envelope: Bytes;
  readonly reason: Bytes;
  readonly attempts: number | null;
}

/** The dead letters of a named consumer. */
export class DeadLetters {
  constructor(
    readonly claims: Claims,
    readonly writes: WriteQueue,
  ) {}

  /** Turns a claim into a dead letter, unless another process has finished it or must. Call it inside a write. */
  add(position: number, reason: string, attempts: number | undefined): void {
    const { claims } = this;
    if (!claims.mayFinish(position)) return;
    claims.statements.run(SQL.add, { position, reason });
    claims.statements.run(SQL.addAttempts, { position, attempts });
    claims.drop([position]);
  }

  /** Goes by position. A redriven message keeps its position, so one that fails again is not met twice. */
  async *readPages(): AsyncGenerator<StoredDeadLetter[]> {
    const { statements } = this.claims;
    const { transactions } = this.writes;
    const last = transactions.readAtOnce(() => statements.number(SQL.last)) ?? 0;
    for (let after = 0; after < last;) {
      const rows = transactions.readAtOnce(() => this.#readPage(after, last));
      if (rows.length === 0) return;
      after = Number(rows.at(-1)!.position);
      yield rows.map((row) => this.#toLetter(row));
    }
  }

  #readPage(after: number, last: number): Row[] {
    const { statements } = this.claims;
    const sizes = readSizes(statements, SQL.sizes, { after, last });
    return statements.rows(SQL.page, { after, last: limitBytes(sizes, PAGE_BYTES).at(-1)?.position ?? 0 }) as Row[];
  }

  #toLetter(row: Row): StoredDeadLetter {
    const { statements } = this.claims;
    const position = Number(row.position);
    return {
      text: toEnvelopeText(statements, row.envelope),
      reason: statements.toText(row.reason),
      attempts: row.attempts ?? undefined,
      redrive: () => this.writes.add(() => this.#redrive(position)),
      remove: () => this.writes.add(() => this.#remove(position)),
    };
  }

  /** Gives the message a claim that is due, which only this consumer sees. */
  #redrive(position: number): boolean {
    const { claims } = this;
    const { statements } = claims;
    const now = Date.now();
    const ask = (sql: string): number | undefined => statements.number(sql, { position, now });
    const isHeld = ask(SQL.isHeld);
    // The first release acknowledges after it has stored a dead letter, and would delete the new claim with that.
    if (!ask(SQL.exists) || isHeld) return false;
    if (!ask(SQL.isStored)) for (const sql of [SQL.skipRestored, SQL.restore]) statements.run(sql, { position });
    if (isHeld !== undefined) statements.run(SQL.clearProgress, { position });
    // After a replay has moved the consumer back, the message may be on its way as an unread one.
    else if (!ask(SQL.isUnread)) claims.enqueue([position], now);
    return this.#remove(position);
  }

  #remove(position: number): boolean {
    const { statements } = this.claims;
    if (!statements.number(SQL.exists, { position })) return false;
    statements.run(SQL.remove, { position });
    return true;
  }
}
