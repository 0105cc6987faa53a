// The journal's file: what makes it one, and its tables. docs/processes/sqlite.md describes them.
import { TransportError } from '../../core/base/errors.js';
import type { Database, Transactions } from './database.js';

/** "BCjr" in ASCII. */
const APPLICATION_ID = 0x42436a72;
const VERSION = 1;

/** Starts the `holder` of a claim that no process holds. The ids of those that have postponed it follow. */
export const NO_HOLDER = 'waiting:';

/** The `expires` of a claim that its holder gave back. */
export const RELEASED = 0;
/** The `expires` of a claim whose key has just become free. */
export const UNBLOCKED = 1;
/** The `expires` of a claim that waits for another message of its key. */
export const BLOCKED = Number.MAX_SAFE_INTEGER;

/** Selects the rows of one consumer. */
export const OF_CONSUMER = 'topic = :topic AND consumer = :consumer';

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

const OF_OLD_CONSUMER = 'topic = old.topic AND consumer = old.consumer';
const OF_OLD_ROW = `${OF_OLD_CONSUMER} AND position = old.position`;

/**
 * The first release knows none of these, and may share the file. So each unfinished message has a row in `claims`,
 * which that release respects, and triggers keep the side tables right, whoever deletes a row.
 */
const SIDE_TABLES = [
  'CREATE INDEX IF NOT EXISTS claims_by_expiry ON claims (topic, consumer, expires)',
  `CREATE TABLE IF NOT EXISTS claim_details (
    topic TEXT NOT NULL, consumer TEXT NOT NULL, position INTEGER NOT NULL, key TEXT, progress TEXT,
    PRIMARY KEY (topic, consumer, position)
  ) WITHOUT ROWID`,
  'CREATE INDEX IF NOT EXISTS claim_details_by_key ON claim_details (topic, consumer, key) WHERE key IS NOT NULL',
  `CREATE TABLE IF NOT EXISTS set_aside_details (
    topic TEXT NOT NULL, consumer TEXT NOT NULL, position INTEGER NOT NULL, attempts INTEGER,
    PRIMARY KEY (topic, consumer, position)
  ) WITHOUT ROWID`,
  `CREATE TRIGGER IF NOT EXISTS set_aside_deleted AFTER DELETE ON set_aside BEGIN
    DELETE FROM set_aside_details WHERE ${OF_OLD_ROW};
  END`,
];

/** Passes a key on to its next message. It makes each acknowledgement slower, so only queue mode adds it. */
const QUEUE_TRIGGER = `CREATE TRIGGER IF NOT EXISTS claim_deleted AFTER DELETE ON claims
  WHEN EXISTS (SELECT 1 FROM claim_details WHERE ${OF_OLD_ROW}) BEGIN
    UPDATE claims SET expires = ${UNBLOCKED}
    WHERE old.expires <> ${BLOCKED} AND ${OF_OLD_CONSUMER} AND +expires = ${BLOCKED} AND position = (
      SELECT position FROM claim_details INDEXED BY claim_details_by_key
      WHERE ${OF_OLD_CONSUMER} AND key = (SELECT key FROM claim_details WHERE ${OF_OLD_ROW}) AND position <> old.position
      ORDER BY position LIMIT 1);
    DELETE FROM claim_details WHERE ${OF_OLD_ROW};
  END`;

const EVERY_COLUMN = `
  SELECT m.position, m.topic, m.type, m.time, m.envelope, c.topic, c.consumer, c.position,
    h.topic, h.consumer, h.position, h.holder, h.expires, s.topic, s.consumer, s.position, s.type, s.time, s.envelope, s.reason
  FROM messages m, consumers c, claims h, set_aside s LIMIT 0`;

const checked = new WeakSet<Database>();

/** Throws unless the database is a sound journal, or is empty. Returns whether it is a journal. It writes nothing. */
export function inspectJournal(transactions: Transactions): boolean {
  if (checked.has(transactions.database)) return true;
  try {
    if (!transactions.readAtOnce(() => isJournal(transactions))) return false;
  } catch (error) {
    const { message, cause } = error as TransportError;
    throw new TransportError(`${message} The file was left untouched.`, { cause });
  }
  checked.add(transactions.database);
  return true;
}

/** Makes an empty database a journal, and checks any other. */
export function openJournal(transactions: Transactions): void {
  const exists = inspectJournal(transactions);
  transactions.makeDurable();
  // Another process may have created the tables meanwhile.
  if (!exists) transactions.write(() => isJournal(transactions) || transactions.database.exec(TABLES));
  checked.add(transactions.database);
}

/** Adds what consumers need beyond the four tables, where that is missing. Call it inside a write. */
export function addSideTables(database: Database, isQueue: boolean): void {
  for (const sql of SIDE_TABLES) database.exec(sql);
  if (isQueue) database.exec(QUEUE_TRIGGER);
}

function isJournal(transactions: Transactions): boolean {
  const [id, version, tables] = [
    'PRAGMA application_id',
    'PRAGMA user_version',
    'SELECT count(*) FROM sqlite_master',
  ].map((sql) => Number(transactions.ask(sql)));
  if (id === 0 && version === 0 && tables === 0) return false;
  if (id !== APPLICATION_ID)
    throw new TransportError('The journal is a database of some other program. Give the journal a file of its own.');
  if (version !== VERSION) {
    throw new TransportError(
      `The journal has the version ${version}, and this release reads ${VERSION}. Upgrade broadcast-center.`,
    );
  }
  const verdict = transactions.ask('PRAGMA quick_check(1)');
  if (verdict !== 'ok')
    throw new TransportError(`The journal is damaged (${String(verdict)}). Restore it from a backup.`);
  transactions.ask(EVERY_COLUMN);
  return true;
}
