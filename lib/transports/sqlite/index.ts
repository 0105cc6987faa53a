import { check, checkOptions } from '../../core/base/checks.js';
import { batching } from '../common/batching.js';
import {
  anAckWait,
  consumerRules,
  DEFAULT_ACK_WAIT,
  toSettings,
  type AckWaitOption,
  type ConsumerOptions,
} from '../common/options.js';
import type { Transport } from '../common/transport.js';
import { Claims } from './claims.js';
import { aStart, Log, retentionRules, type Retention, type Start } from './log.js';
import { JournalReader } from './reader.js';
import { checkDatabase, openJournal, type Database } from './schema.js';

export { readJournal, readSetAside, type JournalEntry, type JournalQuery, type SetAsideEntry } from './read.js';

/** Options of `sqliteTransport`. */
export interface SqliteTransportOptions extends ConsumerOptions, AckWaitOption, Retention {
  /** Moves the consumer to this position or time when the bridge opens. Default: where it left off, at first the start. */
  from?: Start;
}

const PRUNE_MS = 10_000;
const rules = { ...consumerRules, ...retentionRules, ackWait: anAckWait, from: aStart };

/** The readers of each connection. A write on it wakes them, so they need not wait for their next look. */
const readersOf = new WeakMap<Database, Set<JournalReader>>();

/** A durable transport on an append-only journal in `database`. Processes on one machine may share its file. */
export function sqliteTransport(database: Database, options?: SqliteTransportOptions): Transport {
  checkDatabase(database);
  const { ackWait = DEFAULT_ACK_WAIT, from, maxAge, maxMessages, ...given } = checkOptions(options, rules);
  const { consumer, prefetch, prefetchBytes } = toSettings(given);
  if (from !== undefined) check('options.consumer', consumer, ['given along with options.from', Boolean]);
  return {
    reach: 'durable',
    open(receiver) {
      openJournal(database);
      const log = new Log(database, receiver.topic);
      const claims = consumer ? new Claims(database, receiver.topic, consumer) : undefined;
      claims?.join(from === undefined ? undefined : log.positionOf(from));
      const reader = claims && new JournalReader(claims, receiver, { prefetch, prefetchBytes, ackWait });

      const readers = readersOf.get(database) ?? new Set();
      readersOf.set(database, reader ? readers.add(reader) : readers);

      const retains = maxAge !== undefined || maxMessages !== undefined;
      const prune = (): void => {
        try {
          if (retains) log.prune({ maxAge, maxMessages });
        } catch (error) {
          receiver.report(error);
        }
      };
      const pruning = retains ? setInterval(prune, PRUNE_MS) : undefined;
      pruning?.unref?.();
      return {
        send: batching((envelopes) => (log.append(envelopes), readers.forEach((each) => each.wake()))),
        close() {
          clearInterval(pruning);
          readers.delete(reader!);
          reader?.close();
          prune();
        },
      };
    },
  };
}
