// The user's connection, and the journal's transactions on it.
import { now, sleep } from '../../core/base/clock.js';
import { checkClient } from '../common/options.js';
import { ConnectionInUseError, isLockTimeout, toJournalError } from './errors.js';

/** An open SQLite database with a synchronous API, from libsql, better-sqlite3, `node:sqlite` or `bun:sqlite`. */
export interface Database {
  exec(sql: string): unknown;
  prepare(sql: string): Statement;
}

/** A prepared statement of a `Database`. */
export interface Statement {
  run(...parameters: unknown[]): unknown;
  all(...parameters: unknown[]): unknown[];
}

const DEFAULT_BUSY_MS = 5000;
const IN_USE_POLL_MS = 10;
const SYNCHRONOUS_FULL = 2;

/** Throws unless `database` has the methods of a client. */
export function checkDatabase(database: Database): Database {
  const what = 'an open SQLite database, such as new Database(path) of libsql';
  return checkClient('database', database, what, 'exec', 'prepare');
}

/** The first column of the first row. */
export function firstValueOf(rows: unknown[]): unknown {
  return Object.values(rows[0] ?? {})[0];
}

/**
 * Runs the journal's statements in transactions of their own, and explains their errors.
 *
 * Every lock is taken with `exec`, before any prepared statement runs. In libsql, a prepared statement that fails as
 * busy stays open, and nothing on that connection is committed from then on.
 */
export class Transactions {
  /** How long a write waits for a lock, or for the application's transaction. */
  readonly busyTimeout: number;
  #mustConfigure = false;

  constructor(readonly database: Database) {
    try {
      this.busyTimeout = Number(this.ask('PRAGMA busy_timeout')) || DEFAULT_BUSY_MS;
      database.exec(`PRAGMA busy_timeout = ${this.busyTimeout}`);
    } catch (error) {
      throw toJournalError(error);
    }
  }

  /** The one value that `sql` gives. */
  ask(sql: string): unknown {
    return firstValueOf(this.database.prepare(sql).all());
  }

  /** Turns on WAL mode, and a flush to disk at each commit. If the connection is in use, the next write does that. */
  makeDurable(): void {
    this.#mustConfigure = true;
    try {
      this.#configure();
    } catch (cause) {
      const error = toJournalError(cause);
      if (!(error instanceof ConnectionInUseError)) throw error;
    }
  }

  /** Runs `work` under the write lock. All of it is written, or none. */
  write<T>(work: () => T): T {
    return this.#transact(work, () => {
      if (this.#mustConfigure) this.#configure();
      // Inside the application's transaction, BEGIN IMMEDIATE would take the write lock before it fails.
      this.#checkUnused();
      this.database.exec('BEGIN IMMEDIATE');
    });
  }

  /** Like `write`, but it waits while the application uses the connection. Otherwise it has written when it returns. */
  async writeWhenUnused<T>(work: () => T): Promise<T> {
    for (const end = now() + this.busyTimeout; ;) {
      try {
        return this.write(work);
      } catch (error) {
        if (!(error instanceof ConnectionInUseError) || now() >= end) throw error;
      }
      await sleep(IN_USE_POLL_MS);
    }
  }

  /** Runs `work` on one snapshot of what is committed. It is in no writer's way. */
  read<T>(work: () => T): T {
    return this.#transact(
      () => (this.#takeReadLock(), work()),
      () => this.#begin(),
    );
  }

  /** Like `read`, but if the application has a transaction open, it reads as a part of that. */
  readAtOnce<T>(work: () => T): T {
    try {
      return this.read(work);
    } catch (error) {
      if (!(error instanceof ConnectionInUseError)) throw error;
    }
    try {
      this.#takeReadLock();
      return work();
    } catch (error) {
      throw toJournalError(error);
    }
  }

  #transact<T>(work: () => T, begin: () => void): T {
    let hasBegun = false;
    try {
      begin();
      hasBegun = true;
      const result = work();
      this.database.exec('COMMIT');
      return result;
    } catch (error) {
      try {
        if (hasBegun) this.database.exec('ROLLBACK');
      } catch {
        // SQLite has rolled back by itself, as it does when the disk is full.
      }
      throw toJournalError(error);
    }
  }

  /** Begins a transaction with no lock. Throws, and changes nothing, if the application is using the connection. */
  #begin(): void {
    // A savepoint fails beside an unfinished write. BEGIN would not, and a rollback would then undo that write.
    this.database.exec('SAVEPOINT journal');
    this.database.exec('RELEASE journal');
    this.database.exec('BEGIN');
  }

  #checkUnused(): void {
    this.#begin();
    this.database.exec('COMMIT');
  }

  #takeReadLock(): void {
    this.database.exec('SELECT 1 FROM sqlite_master LIMIT 0');
  }

  #configure(): void {
    this.#checkUnused();
    // SQLite does not wait for the lock that this needs, and another process may be doing the same.
    for (const end = now() + this.busyTimeout; ;) {
      try {
        this.database.exec('PRAGMA journal_mode = WAL');
        break;
      } catch (error) {
        if (now() >= end || !isLockTimeout(error)) throw error;
      }
    }
    // Set even if it reads as FULL: better-sqlite3 lowers a level that nobody has set when it first uses the WAL.
    this.database.exec(`PRAGMA synchronous = ${Math.max(SYNCHRONOUS_FULL, Number(this.ask('PRAGMA synchronous')))}`);
    this.#mustConfigure = false;
  }
}
