import type { ConsumerCounts } from '../common/transport.js';
import { BLOCKED, NO_HOLDER, OF_CONSUMER, RELEASED } from './schema.js';
import { selectAsJson, toRange, type Statements } from './statements.js';

/** The messages that the consumer has not claimed yet. */
export const UNREAD = `FROM messages WHERE topic = :topic AND position > (SELECT position FROM consumers WHERE ${OF_CONSUMER})`;

/** Whether a process holds a claim at the time `:now`. */
export const IS_HELD = `expires > :now AND holder NOT GLOB '${NO_HOLDER}*'`;

const LISTED = `${OF_CONSUMER} AND position IN (SELECT value FROM json_each(:positions))`;
const ONE = `${OF_CONSUMER} AND position = :position`;

/**
 * A process that has lost its hold may still finish a message. It may not if that has a key, since the next message of
 * the key would then start while the new holder is at work.
 */
const MAY_FINISH = `(holder = :holder OR NOT EXISTS (
  SELECT 1 FROM claim_details WHERE ${OF_CONSUMER} AND position = claims.position AND key IS NOT NULL))`;

const SQL = {
  join: 'INSERT OR IGNORE INTO consumers VALUES (:topic, :consumer, 0)',
  move: `UPDATE consumers SET position = :position WHERE ${OF_CONSUMER}`,
  dropAfter: `DELETE FROM claims WHERE ${OF_CONSUMER} AND position > :position`,
  assign: `INSERT INTO claims SELECT :topic, :consumer, value, :holder, :expires FROM json_each(:positions) WHERE true
           ON CONFLICT (topic, consumer, position) DO UPDATE SET holder = excluded.holder, expires = excluded.expires`,
  drop: `DELETE FROM claims WHERE ${LISTED}`,
  finish: `DELETE FROM claims WHERE ${LISTED} AND ${MAY_FINISH}`,
  finishRange: `DELETE FROM claims WHERE ${OF_CONSUMER} AND position BETWEEN :first AND :last AND holder = :holder`,
  changes: 'SELECT changes()',
  mayFinish: `SELECT count(*) FROM claims WHERE ${ONE} AND ${MAY_FINISH}`,
  change: `UPDATE claims SET holder = :newHolder, expires = :expires WHERE ${LISTED} AND holder = :holder`,
  held: selectAsJson('position', `SELECT position FROM claims WHERE ${LISTED} AND holder = :holder`),
  holds: `SELECT count(*) FROM claims WHERE ${ONE} AND holder = :holder`,
  save: `INSERT INTO claim_details VALUES (:topic, :consumer, :position, NULL, :progress)
         ON CONFLICT (topic, consumer, position) DO UPDATE SET progress = excluded.progress`,
  countUnfinished: `SELECT (SELECT count(*) ${UNREAD}) + (SELECT count(*) FROM claims WHERE ${OF_CONSUMER})`,
  countHeld: `SELECT count(*) FROM claims WHERE ${OF_CONSUMER} AND expires < ${BLOCKED} AND ${IS_HELD}`,
  countDeadLetters: `SELECT count(*) FROM set_aside WHERE ${OF_CONSUMER}`,
};

/**
 * The rows of a named consumer, as one process changes them. The consumer's position says how far messages have been
 * claimed. Each of those has a claim until it is finished, and any process may take it once that claim has expired.
 * Call the methods inside a transaction.
 */
export class Claims {
  constructor(
    readonly statements: Statements,
    /** This process's id. */
    readonly holder: string,
  ) {}

  /** Makes the consumer known. With `first`, it goes on from that position. */
  join(first: number | undefined): void {
    this.statements.run(SQL.join);
    if (first === undefined) return;
    this.moveTo(first - 1);
    this.statements.run(SQL.dropAfter, { position: first - 1 });
  }

  /** Sets the last position that has been claimed. */
  moveTo(position: number): void {
    this.statements.run(SQL.move, { position });
  }

  /** Claims messages for this process. */
  hold(positions: readonly number[], expires: number): void {
    this.#runFor(positions, SQL.assign, { expires });
  }

  /** Makes messages wait, with no holder, until `expires`. */
  enqueue(positions: readonly number[], expires: number): void {
    this.#runFor(positions, SQL.assign, { holder: NO_HOLDER, expires });
  }

  /** Deletes claims, whoever holds them. */
  drop(positions: readonly number[]): void {
    this.#runFor(positions, SQL.drop);
  }

  /** Acknowledges messages. */
  finish(positions: readonly number[]): void {
    const range = toRange(positions);
    if (range) {
      this.statements.run(SQL.finishRange, range);
      if (this.statements.number(SQL.changes) === positions.length) return;
    }
    this.#runFor(positions, SQL.finish);
  }

  /** Whether `finish` would delete this claim. */
  mayFinish(position: number): boolean {
    return this.statements.number(SQL.mayFinish, { position }) === 1;
  }

  /** Gives messages back, to be taken before all others. */
  release(positions: readonly number[]): void {
    this.#runFor(positions, SQL.change, { newHolder: NO_HOLDER, expires: RELEASED });
  }

  /** Extends this process's claims. Returns the positions that it still holds. */
  renew(positions: readonly number[], expires: number): Set<number> {
    this.#runFor(positions, SQL.change, { newHolder: this.holder, expires });
    const rows = this.statements.tuples(SQL.held, { positions: JSON.stringify(positions) }) as [number][];
    return new Set(rows.flat());
  }

  /** Stores progress, if this process holds the claim. Returns whether it does. */
  save(position: number, progress: string): boolean {
    if (this.statements.number(SQL.holds, { position }) === 0) return false;
    this.statements.run(SQL.save, { position, progress });
    return true;
  }

  /** Stores progress, and gives the message back until `due`. `postponedBy` are the processes that did so before. */
  postpone(position: number, progress: string, due: number, postponedBy: readonly string[]): void {
    if (!this.save(position, progress)) return;
    const newHolder = NO_HOLDER + [...postponedBy, this.holder].join();
    this.#runFor([position], SQL.change, { newHolder, expires: Math.min(Math.ceil(due), BLOCKED - 1) });
  }

  count(): ConsumerCounts {
    const count = (sql: string): number => this.statements.number(sql, { now: Date.now() })!;
    const inFlight = count(SQL.countHeld);
    return { waiting: count(SQL.countUnfinished) - inFlight, inFlight, deadLetters: count(SQL.countDeadLetters) };
  }

  #runFor(positions: readonly number[], sql: string, values?: Record<string, unknown>): void {
    if (positions.length > 0) this.statements.run(sql, { ...values, positions: JSON.stringify(positions) });
  }
}
