// Finds the messages that a process could claim: the unread ones, and those whose claim has expired.
import { UNREAD } from './claims.js';
import type { SizedMessage } from './envelopes.js';
import { NO_HOLDER, OF_CONSUMER, RELEASED } from './schema.js';
import { ENVELOPE_SIZE, selectAsJson, type Statements } from './statements.js';

/** What an expired claim says of its message. */
export interface History {
  readonly progress: string | undefined;
  /** Whether its holder neither renewed it nor gave it back. */
  readonly wasInterrupted: boolean;
  /** Whether it has waited for a delay, its key or a redrive. */
  readonly hasWaited: boolean;
  /** The other processes that have postponed it since this one last did. */
  readonly postponedBy: readonly string[];
}

/** A message that could be claimed. An unread one has no history. */
export interface Candidate extends SizedMessage {
  readonly history: History | undefined;
}

/** The size of a candidate whose message somebody has deleted. */
export const MISSING = -1;

/** A process leaves a message that it has postponed to the others for so long. That is longer than they take to look. */
const OTHERS_FIRST_MS = 50;
const MAX_POSTPONERS = 16;

const CLAIMS = 'claims INDEXED BY claims_by_expiry';
const IS_DUE = `claims.topic = :topic AND consumer = :consumer AND expires <= :now
  AND (expires <= :now - ${OTHERS_FIRST_MS} OR instr(holder, :holder) = 0)`;

const SQL = {
  any: `SELECT EXISTS (SELECT 1 ${UNREAD}) OR EXISTS (SELECT 1 FROM ${CLAIMS} WHERE ${IS_DUE})`,
  unread: selectAsJson(
    'position, size',
    `SELECT position, ${ENVELOPE_SIZE} AS size ${UNREAD} ORDER BY position LIMIT :limit`,
  ),
  due: selectAsJson(
    'position, size, CAST(holder AS TEXT), expires, CAST(progress AS TEXT)',
    `SELECT position, holder, expires,
       coalesce((SELECT ${ENVELOPE_SIZE} FROM messages WHERE position = claims.position), ${MISSING}) AS size,
       (SELECT progress FROM claim_details WHERE ${OF_CONSUMER} AND position = claims.position) AS progress
     FROM ${CLAIMS} WHERE ${IS_DUE} ORDER BY expires, position LIMIT :limit`,
  ),
};

type DueRow = [position: number, size: number, holder: string, expires: number, progress: string | null];

/** Whether there is any. It needs no write lock. */
export function hasCandidates(statements: Statements): boolean {
  return statements.number(SQL.any, { now: Date.now() }) === 1;
}

/** The first unread messages, in order. */
export function findUnread(statements: Statements, limit: number): Candidate[] {
  const rows = statements.tuples(SQL.unread, { limit }) as [number, number][];
  return rows.map((row) => ({ position: row[0], size: row[1], history: undefined }));
}

/** The messages whose claims expired first. `ownId` is this process's. */
export function findDue(statements: Statements, limit: number, now: number, ownId: string): Candidate[] {
  const rows = statements.tuples(SQL.due, { limit, now }) as DueRow[];
  return rows.map(([position, size, holder, expires, progress]) => {
    const hadHolder = !holder.startsWith(NO_HOLDER);
    const postponers = hadHolder ? [] : holder.slice(NO_HOLDER.length).split(',').filter(Boolean);
    const history: History = {
      progress: progress ?? undefined,
      wasInterrupted: hadHolder && expires !== RELEASED,
      hasWaited: !hadHolder && expires !== RELEASED,
      // When it comes back to a process, a new round begins.
      postponedBy: postponers.includes(ownId) ? [] : postponers.slice(1 - MAX_POSTPONERS),
    };
    return { position, size, history };
  });
}
