import { newId } from '../../core/base/ids.js';
import { transact, valueOf, type Database, type Statement } from './schema.js';

/** A message that this process has claimed. */
export interface Row {
  readonly position: number;
  readonly envelope: string;
}

const MINE = 'topic = :topic AND consumer = :consumer';
const READ_TO = `(SELECT position FROM consumers WHERE ${MINE})`;
const UNREAD = `FROM messages WHERE topic = :topic AND position > ${READ_TO}`;
const LAPSED = `FROM claims WHERE ${MINE} AND expires <= :now AND holder <> :holder`;

const SQL = {
  join: 'INSERT OR IGNORE INTO consumers VALUES (:topic, :consumer, 0)',
  move: `UPDATE consumers SET position = :position WHERE ${MINE}`,
  dropFrom: `DELETE FROM claims WHERE ${MINE} AND position > :position`,
  hasWork: `SELECT EXISTS (SELECT 1 ${UNREAD}) OR EXISTS (SELECT 1 ${LAPSED})`,
  lapsed: `SELECT position, envelope FROM messages WHERE position IN (SELECT position ${LAPSED}) ORDER BY position LIMIT :limit`,
  unread: `SELECT position, envelope ${UNREAD} ORDER BY position LIMIT :limit`,
  claim: 'REPLACE INTO claims SELECT :topic, :consumer, value, :holder, :expires FROM json_each(:positions)',
  acknowledge: `DELETE FROM claims WHERE ${MINE} AND position IN (SELECT value FROM json_each(:positions))`,
  renew: `UPDATE claims SET expires = :expires WHERE ${MINE} AND holder = :holder`,
  setAside: `REPLACE INTO set_aside SELECT topic, :consumer, position, type, time, envelope, :reason
             FROM messages WHERE position = :position`,
};

/**
 * One process's part in a named consumer. The consumer's position says how far messages have been handed out.
 * Each that is not acknowledged has a claim, which lapses unless its holder renews it.
 */
export class Claims {
  readonly #database: Database;
  readonly #known: Record<string, unknown>;
  readonly #statements = new Map<string, { statement: Statement; names: string[] }>();

  constructor(database: Database, topic: string, consumer: string) {
    this.#database = database;
    this.#known = { topic, consumer, holder: newId() };
  }

  /** Makes the consumer known. With `first`, it goes on from that position. */
  join(first: number | undefined): void {
    transact(this.#database, () => {
      this.#run(SQL.join);
      if (first === undefined) return;
      for (const sql of [SQL.move, SQL.dropFrom]) this.#run(sql, { position: first - 1 });
    });
  }

  /** Needs no write lock, so an idle consumer is in nobody's way. */
  hasWork(): boolean {
    return valueOf(...this.#bind(SQL.hasWork, { now: Date.now() })) === 1;
  }

  /** Acknowledges those that are `done`, and claims up to `limit` more until `expires`: first the lapsed, then the unread. */
  exchange(done: readonly number[], limit: number, expires: number): Row[] {
    return transact(this.#database, () => {
      if (done.length > 0) this.#run(SQL.acknowledge, { positions: JSON.stringify(done) });
      const lapsed = this.#rows(SQL.lapsed, { now: Date.now(), limit });
      const unread = this.#rows(SQL.unread, { limit: limit - lapsed.length });
      const rows = [...lapsed, ...unread];
      if (unread.length > 0) this.#run(SQL.move, { position: unread.at(-1)!.position });
      if (rows.length > 0)
        this.#run(SQL.claim, { expires, positions: JSON.stringify(rows.map((row) => row.position)) });
      return rows;
    });
  }

  /** Sets when all of this process's claims lapse. */
  renew(expires: number): void {
    this.#run(SQL.renew, { expires });
  }

  setAside(position: number, reason: string): void {
    this.#run(SQL.setAside, { position, reason });
  }

  #run(sql: string, given?: object): void {
    const [statement, parameters] = this.#bind(sql, given);
    statement.run(parameters);
  }

  #rows(sql: string, given: object): Row[] {
    const [statement, parameters] = this.#bind(sql, given);
    return statement.all(parameters) as Row[];
  }

  /** Clients refuse a parameter that the statement does not name. */
  #bind(sql: string, given?: object): [Statement, object] {
    if (!this.#statements.has(sql))
      this.#statements.set(sql, { statement: this.#database.prepare(sql), names: sql.match(/(?<=:)\w+/g)! });
    const { statement, names } = this.#statements.get(sql)!;
    const all: Record<string, unknown> = { ...this.#known, ...given };
    return [statement, Object.fromEntries(names.map((name) => [name, all[name]]))];
  }
}
