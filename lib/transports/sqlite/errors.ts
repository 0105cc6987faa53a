// Says what an error of SQLite means for the journal. The clients agree on SQLite's messages, but not on error codes.
import { toErrorText, TransportError } from '../../core/base/errors.js';

/** The application is in the middle of its own work on the connection, so the journal must wait. */
export class ConnectionInUseError extends TransportError {}

const LOCKED = /locked|busy/i;

const CAUSES: readonly (readonly [pattern: RegExp, problem: string, advice: string])[] = [
  [LOCKED, 'is locked by another connection', 'Keep transactions short, or raise PRAGMA busy_timeout'],
  [/disk is full/i, 'has no room to grow', 'Free some disk space'],
  [/disk I\/O error/i, 'cannot use its disk', 'Check the free space, the limits on file size, and the device'],
  [/readonly|unable to open/i, 'cannot write its files', 'Check the free space, and the permissions of the folder'],
  [/not open|closed/i, 'has a closed connection', 'Close the bridge before the database'],
  [
    /image is malformed|malformed database|not a database|no such (table|column)/i,
    'is damaged',
    'Restore it from a backup',
  ],
];

const USES: readonly (readonly [pattern: RegExp, use: string])[] = [
  [/(within|inside) a transaction/i, 'a transaction open'],
  [/statements in progress|busy executing a query/i, 'an unfinished statement'],
];

/** Whether SQLite gave up waiting for another connection's lock. */
export function isLockTimeout(error: unknown): boolean {
  return LOCKED.test(toErrorText(error).message);
}

/** A `TransportError` that names the cause and the way out. */
export function toJournalError(cause: unknown): TransportError {
  if (cause instanceof TransportError) return cause;
  const { message } = toErrorText(cause);
  const use = USES.find(([pattern]) => pattern.test(message))?.[1];
  if (use) {
    return new ConnectionInUseError(
      `The journal cannot write while the application has ${use} on its connection. ` +
        'End that first, or give the journal a connection of its own.',
      { cause },
    );
  }
  const [, problem, advice] = CAUSES.find(([pattern]) => pattern.test(message)) ?? [];
  const text = problem ? `${problem} (${message}). ${advice}` : `cannot be used (${message})`;
  return new TransportError(`The journal ${text}.`, { cause });
}
