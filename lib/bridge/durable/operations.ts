// What an operator can ask of a durable bridge: its counts, and its dead letters.
import {
  aCount,
  check,
  checkOptions,
  isOptionsObject,
  isThenable,
  type Rule,
  type Rules,
} from '../../core/base/checks.js';
import { resolvesWithin } from '../../core/base/clock.js';
import { BroadcastError, TimeoutError, TransportError } from '../../core/base/errors.js';
import type { Consumer, ConsumerCounts, StoredDeadLetter } from '../../transports/common/transport.js';
import type { Link } from '../link/link.js';
import { transportError } from '../link/outbox.js';

/** A server that takes longer than this to count is taken to be out of reach. */
const STATS_MS = 5000;
const DEFAULT_LIST_LIMIT = 1000;

/** The result of `stats()`. The counts cover all replicas that share the consumer name. */
export interface BridgeStats extends ConsumerCounts {
  /** Whether the server answered this call. If it did not, the counts are from its last answer, or are 0. */
  readonly connected: boolean;
}

/** A message that a consumer has given up on, because its handlers kept failing or it could not be delivered. */
export interface DeadLetter {
  /**
   * The id that handlers saw as `context.messageId`. It is `undefined` if the envelope is too malformed to read the id.
   */
  readonly messageId: string | undefined;
  /**
   * The message's wire name, which is its name in the bridge's `types`. It is `undefined` if the envelope is too
   * malformed to read the name.
   */
  readonly type: string | undefined;
  /** The name and the message of the last error. */
  readonly reason: string;
  /**
   * How many times the message was tried. It is 0 if the message never reached a handler, and `undefined` if the count
   * was not stored.
   */
  readonly attempts: number | undefined;
  /** The message's envelope, as text. */
  readonly envelope: string;
}

/**
 * Selects the dead letters that match all given fields. A text field that is given as `undefined` or `''` is an error,
 * so that a mistake cannot purge all dead letters.
 */
export interface DeadLetterQuery {
  /** Selects the dead letters with this message id. */
  messageId?: string;
  /** Selects the dead letters with this wire name. */
  type?: string;
  /** Selects the dead letters whose reason contains this text. */
  reason?: string;
  /**
   * Selects at most this many dead letters, starting with the oldest. Default: 1,000 for `list`, and no limit for
   * `redrive` and `purge`.
   */
  limit?: number;
}

/** Selects dead letters. It is a query, or a synchronous function that returns whether to select a dead letter. */
export type DeadLetterFilter = DeadLetterQuery | ((letter: DeadLetter) => boolean);

/**
 * The dead letters of a bridge's consumer. Without a filter, each method selects all dead letters, but `list` stops at
 * 1,000.
 *
 * @example
 * import { setTimeout } from 'node:timers/promises';
 * import Database from 'libsql';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { sqliteTransport } from 'broadcast-center/sqlite';
 *
 * const jobs = new BroadcastCenter({ onError() {} }).createPublicChannel('jobs');
 * jobs.on('print', () => Promise.reject(new Error('no paper')));
 * const transport = sqliteTransport(new Database('printing.db'), { consumer: 'printers' });
 * const queue = await bridge(jobs, transport, { types: ['print'], mode: 'queue', attempts: 1 });
 *
 * await jobs.broadcastAsync({ type: 'print' });
 * while ((await queue.stats()).deadLetters === 0) await setTimeout(10);
 *
 * for (const { reason } of await queue.deadLetters.list()) console.log(reason); // Prints: Error: no paper
 * console.log(await queue.deadLetters.purge({ type: 'print' })); // Prints: 1
 * await queue.close();
 */
export interface DeadLetters {
  /**
   * Resolves with the selected dead letters, oldest first.
   *
   * @throws TransportError if the transport is not durable, has no `consumer` or fails, or if the bridge has closed.
   * @throws TimeoutError if the server does not answer within the bridge's `timeout`.
   * @throws InvalidArgumentError if the filter is invalid.
   */
  list(filter?: DeadLetterFilter): Promise<DeadLetter[]>;
  /**
   * Delivers the selected dead letters again, only to this consumer, and with a fresh count of attempts. Resolves with
   * how many were delivered again. The call rejects for the same causes as `list`.
   */
  redrive(filter?: DeadLetterFilter): Promise<number>;
  /**
   * Deletes the selected dead letters. Resolves with how many were deleted. The call rejects for the same causes as
   * `list`.
   */
  purge(filter?: DeadLetterFilter): Promise<number>;
}

const aText: Rule = ['a string that is not empty', (v) => typeof v === 'string' && v !== ''];
const aFilter: Rule = ['an object { messageId, type, reason, limit }, or a function', isOptionsObject];
const aVerdict: Rule = ['true or false, not a promise', (v) => !isThenable(v)];
const queryRules: Rules<DeadLetterQuery> = { messageId: aText, type: aText, reason: aText, limit: aCount };

/** Answers an operator's calls through the consumer of one link. */
export class Operations {
  #lastCounts: ConsumerCounts = { waiting: 0, inFlight: 0, deadLetters: 0 };

  constructor(readonly link: Link) {}

  readonly stats = async (): Promise<BridgeStats> => {
    const consumer = this.#consumerFor('stats()');
    const timeout = Math.min(STATS_MS, this.link.timeout);
    const counts = this.link.reason ? undefined : await this.#within(timeout, consumer.count()).catch(() => undefined);
    const { waiting, inFlight, deadLetters } = (this.#lastCounts = counts ?? this.#lastCounts);
    return { connected: counts !== undefined, waiting, inFlight, deadLetters };
  };

  readonly deadLetters: DeadLetters = {
    list: async (filter) => {
      const letters: DeadLetter[] = [];
      await this.#forEach('list', filter, DEFAULT_LIST_LIMIT, async (_, letter) => letters.push(letter) > 0);
      return letters;
    },
    redrive: (filter) => this.#forEach('redrive', filter, Infinity, (stored) => stored.redrive()),
    purge: (filter) => this.#forEach('purge', filter, Infinity, (stored) => stored.remove()),
  };

  /** Acts on those that `filter` picks, a page at a time. Resolves with how often `act` said `true`. */
  async #forEach(
    method: keyof DeadLetters,
    filter: DeadLetterFilter | undefined,
    defaultLimit: number,
    act: (stored: StoredDeadLetter, letter: DeadLetter) => Promise<boolean>,
  ): Promise<number> {
    const { link } = this;
    const { picks, limit = defaultLimit } = readFilter(filter);
    const consumer = this.#consumerFor(`deadLetters.${method}()`);
    if (link.reason) throw link.reason;
    const ask = <T>(answer: Promise<T>): Promise<T> =>
      this.#within(link.timeout, answer).catch((cause: unknown) => {
        if (cause instanceof BroadcastError) throw cause;
        throw transportError(`${link.description} could not ${method} its dead letters`, cause);
      });
    const pages = consumer.readDeadLetters()[Symbol.asyncIterator]();
    let count = 0;
    try {
      for (let page; count < limit && !(page = await ask(pages.next())).done;) {
        const picked = page.value
          .map((stored) => [stored, toDeadLetter(stored)] as const)
          .filter(([, letter]) => picks(letter))
          .slice(0, limit - count);
        count += (await ask(Promise.all(picked.map((pair) => act(...pair))))).filter(Boolean).length;
      }
    } finally {
      // What the reading holds is freed by the transport's close at the latest.
      await this.#within(Math.min(STATS_MS, link.timeout), Promise.resolve(pages.return?.())).catch(() => {});
    }
    return count;
  }

  #consumerFor(call: string): Consumer {
    const { consumer, description, transport } = this.link;
    if (consumer) return consumer;
    const cause =
      transport.reach === 'durable'
        ? "has no consumer. Give its transport one. To take no messages, use mode: 'queue' and types with direction: 'out'"
        : 'is not durable';
    throw new TransportError(`${call} tells of a durable consumer. ${description} ${cause}.`);
  }

  async #within<T>(timeout: number, answer: Promise<T>): Promise<T> {
    if (await resolvesWithin(timeout, answer)) return answer;
    throw new TimeoutError(`${this.link.description} got no answer in ${timeout} ms.`);
  }
}

function readFilter(filter: DeadLetterFilter = {}): { picks(letter: DeadLetter): boolean; limit?: number | undefined } {
  if (typeof filter === 'function')
    return { picks: (letter) => check("the filter's result", filter(letter), aVerdict) };
  const { messageId, type, reason, limit } = checkOptions(check('filter', filter, aFilter), queryRules, 'filter');
  // A field that a variable has left undefined or empty must not turn the purge of one dead letter into that of all.
  for (const [name, value] of Object.entries(filter)) if (name !== 'limit') check(`filter.${name}`, value, aText);
  const picks = (letter: DeadLetter): boolean =>
    (messageId === undefined || letter.messageId === messageId) &&
    (type === undefined || letter.type === type) &&
    (reason === undefined || letter.reason.includes(reason));
  return { picks, limit };
}

function toDeadLetter({ text, reason, attempts }: StoredDeadLetter): DeadLetter {
  let fields: { id?: unknown; type?: unknown } | undefined;
  try {
    fields = JSON.parse(text.trimStart());
  } catch {
    // It may be a dead letter for that very cause.
  }
  const ifText = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  return { messageId: ifText(fields?.id), type: ifText(fields?.type), reason, attempts, envelope: text };
}
