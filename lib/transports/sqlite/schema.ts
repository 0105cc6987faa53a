// The journal's file: what makes it one, and its tables. docs/journal.md describes them.
import { toErrorText, TransportError } from '../../core/base/errors.js';
import { checkClient } from '../common/options.js';

/** An open SQLite database with a synchronous API, such as `new Database(path)` of libsql. */
export interface Database {
  exec(sql: string): unknown;
  prepare(sql: string): Statement;
}

export interface Statement {
  run(...parameters: unknown[]): unknown;
  all(...parameters: unknown[]): unknown[];
}

/** "BCjr" in ASCII. */
const APPLICATION_ID = 0x42436a72;
const VERSION = 1;
const BUSY_MS = 5000;

const TABLES = `
  CREATE TABLE messages (
    position INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, type TEXT, time INTEGER NOT NULL, envelope TEXT NOT NULL
  );
  CREATE INDEX messages_by_topic ON messages (topic);
  CREATE INDEX messages_by_type ON messages (topic, type);
  CREATE TABLE consumers (
    topic TEXT NOT NULL, consumer TEXT NOT NULL, position INTEGER NOT NULL, PRIMARY KEY (topic, consumer)
  ) WITHOUT ROWID;
  CREATE TABLE claims (
    topic TEXT NOT NULL, consumer TEXT NOT NULL, position INTEGER NOT NULL, holder TEXT NOT NULL, expires INTEGER NOT NULL,
    PRIMARY KEY (topic, consumer, position)
  ) WITHOUT ROWID;
  CREATE TABLE set_aside (
    topic TEXT NOT NULL, consumer TEXT NOT NULL, position INTEGER NOT NULL, type TEXT, time INTEGER NOT NULL,
    envelope TEXT NOT NULL, reason TEXT NOT NULL, PRIMARY KEY (topic, position, consumer)
  );
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${VERSION};`;

const EVERY_COLUMN = `
  SELECT m.position, m.topic, m.type, m.time, m.envelope, c.topic, c.consumer, c.position,
    h.topic, h.consumer, h.position, h.holder, h.expires, s.topic, s.consumer, s.position, s.type, s.time, s.envelope, s.reason
  FROM messages m, consumers c, claims h, set_aside s LIMIT 0`;

const checked = new WeakSet<Database>();

export function checkDatabase(database: Database): Database {
  return checkClient(
    'database',
    database,
    'an open SQLite database, such as new Database(path) of libsql',
    'exec',
    'prepare',
  );
}

/** The first column of the first row. */
export function valueOf(statement: Statement, ...parameters: unknown[]): unknown {
  return Object.values(statement.all(...parameters)[0] ?? {})[0];
}

/** Runs `work` under the write lock. All of it is written, or none. */
export function transact<T>(database: Database, work: () => T): T {
  database.exec('BEGIN IMMEDIATE');
  try {
    const result = work();
    database.exec('COMMIT');
    return result;
  } catch (error) {
    try {
      database.exec('ROLLBACK');
    } catch {
      // SQLite has rolled back by itself, as it does when the disk is full.
    }
    throw error;
  }
}

/** Throws unless the database is a sound journal, or is empty. Returns whether it is a journal. It writes nothing. */
export function inspectJournal(database: Database): boolean {
  if (checked.has(database)) return true;
  const ask = (sql: string): unknown => valueOf(database.prepare(sql));
  const refusal = (cause: string): Error => new TransportError(`The journal ${cause}. The file was left untouched.`);
  try {
    if (!ask('PRAGMA busy_timeout')) database.exec(`PRAGMA busy_timeout = ${BUSY_MS}`);
    // Read in one statement, since another process may be creating the tables.
    const { id, version, tables } = database
      .prepare(
        `SELECT application_id AS id, user_version AS version, (SELECT count(*) FROM sqlite_master) AS tables
         FROM pragma_application_id, pragma_user_version`,
      )
      .all()[0] as Record<string, number>;
    if (id === 0 && version === 0 && tables === 0) return false;
    if (id !== APPLICATION_ID) throw refusal('is a database of some other program. Give the journal a file of its own');
    if (version !== VERSION)
      throw refusal(`has the version ${version}, and this release reads ${VERSION}. Upgrade broadcast-center`);
    const verdict = ask('PRAGMA quick_check(1)');
    if (verdict !== 'ok') throw new Error(String(verdict));
    ask(EVERY_COLUMN);
  } catch (error) {
    if (error instanceof TransportError) throw error;
    const { message } = toErrorText(error);
    throw refusal(
      /locked|busy|not open/i.test(message)
        ? `cannot be read (${message})`
        : `is damaged (${message}). Restore it from a backup`,
    );
  }
  checked.add(database);
  return true;
}

/** Makes an empty database a journal, and checks any other. */
export function openJournal(database: Database): void {
  if (inspectJournal(database)) return;
  // SQLite does not wait for the lock that this needs, and another process may be doing the same.
  for (const end = Date.now() + BUSY_MS; ;) {
    try {
      database.exec('PRAGMA journal_mode = WAL');
      break;
    } catch (error) {
      if (Date.now() > end || !/locked|busy/i.test(toErrorText(error).message)) throw error;
    }
  }
  transact(database, () => inspectJournal(database) || database.exec(TABLES));
  checked.add(database);
}
