import { aDuration, aSize } from '../../core/base/checks.js';
import { now, sleep } from '../../core/base/clock.js';
import type { Transactions } from './database.js';
import { limitBytes, readSizes } from './envelopes.js';
import { ConnectionInUseError } from './errors.js';
import { TIME_IN_MS } from './log.js';
import { ENVELOPE_SIZE, selectAsJson, type Statements } from './statements.js';

/** When messages are deleted. One that a known consumer has yet to acknowledge never is. */
export interface Retention {
  /**
   * Deletes the messages that are older than this many milliseconds. A message that a known consumer has not
   * acknowledged is never deleted. Default: no limit.
   */
  maxAge?: number;
  /**
   * Keeps only this many of the topic's latest messages. A message that a known consumer has not acknowledged is never
   * deleted. Default: no limit.
   */
  maxMessages?: number;
}

export const retentionRules = { maxAge: aDuration, maxMessages: aSize };

const PASS_INTERVAL_MS = 10_000;
const STEP_MESSAGES = 4000;
const STEP_BYTES = 8_000_000;
const SHORTEST_PAUSE_MS = 5;

/** The first position that a consumer still needs, or `:end` if that is less. */
const FIRST_NEEDED = `min(:end,
  coalesce((SELECT min(position) + 1 FROM consumers WHERE topic = :topic), :end),
  coalesce((SELECT min(position) FROM claims WHERE topic = :topic), :end))`;

const SQL = {
  firstNeeded: `SELECT ${FIRST_NEEDED}`,
  oldestOfLatest: 'SELECT position FROM messages WHERE topic = :topic ORDER BY position DESC LIMIT 1 OFFSET :offset',
  times: selectAsJson(
    'position, time',
    `SELECT position, ${TIME_IN_MS} AS time FROM messages
     WHERE topic = :topic AND position >= :start AND position < :end ORDER BY position LIMIT :limit`,
  ),
  sizes: selectAsJson(
    'position, size',
    `SELECT position, ${ENVELOPE_SIZE} AS size FROM messages
     WHERE topic = :topic AND position < :end ORDER BY position LIMIT ${STEP_MESSAGES}`,
  ),
  delete: `DELETE FROM messages WHERE topic = :topic AND position < ${FIRST_NEEDED}`,
};

/** Deletes a topic's old messages, in short steps. After each step it pauses as long, so that other writers get the lock. */
export class Pruner {
  readonly #timer: ReturnType<typeof setInterval>;
  #pass: Promise<void> | undefined;
  #deadline = Infinity;

  constructor(
    readonly transactions: Transactions,
    readonly statements: Statements,
    readonly retention: Retention,
    readonly report: (error: unknown) => void,
  ) {
    this.#timer = setInterval(() => void this.#startPass(), PASS_INTERVAL_MS);
    this.#timer.unref?.();
  }

  /** Makes a last pass, for at most `timeout` ms. */
  async close(timeout: number): Promise<void> {
    clearInterval(this.#timer);
    this.#deadline = now() + timeout;
    if (this.#pass) await this.#pass;
    await this.#startPass();
  }

  #startPass(): Promise<void> {
    return (this.#pass ??= this.#prune().finally(() => (this.#pass = undefined)));
  }

  async #prune(): Promise<void> {
    try {
      const steps = this.#steps();
      for (let start = now(); !steps.next().done && now() < this.#deadline; start = now()) {
        await sleep(Math.max(SHORTEST_PAUSE_MS, now() - start));
      }
    } catch (error) {
      this.report(error);
    }
  }

  /** Yields between its steps. */
  *#steps(): Generator<void> {
    const { statements, retention } = this;
    const { maxAge = Infinity, maxMessages } = retention;
    const needed = yield* this.#read(() => statements.number(SQL.firstNeeded, { end: Number.MAX_SAFE_INTEGER })!);
    if (maxMessages !== undefined) {
      const kept = yield* this.#read(() => statements.number(SQL.oldestOfLatest, { offset: maxMessages - 1 }));
      yield* this.#deleteBefore(Math.min(kept ?? 0, needed));
    }
    if (maxAge !== Infinity) yield* this.#deleteOlderThan(Date.now() - maxAge, needed);
  }

  /** A message whose time is unreadable, or in the future, is deleted along with the next old one. */
  *#deleteOlderThan(cutoff: number, end: number): Generator<void> {
    for (let start = 0; ;) {
      const page = yield* this.#read(
        () => this.statements.tuples(SQL.times, { start, end, limit: STEP_MESSAGES }) as [number, number | null][],
      );
      const present = Date.now();
      const dated = page.filter(([, time]) => time !== null && time <= present);
      const firstYoung = dated.findIndex(([, time]) => time! >= cutoff);
      const lastOld = dated[(firstYoung < 0 ? dated.length : firstYoung) - 1];
      if (lastOld) yield* this.#deleteBefore(lastOld[0] + 1);
      if (firstYoung >= 0 || page.length < STEP_MESSAGES) return;
      start = page.at(-1)![0] + 1;
      yield;
    }
  }

  *#deleteBefore(end: number): Generator<void> {
    const { statements, transactions } = this;
    for (;;) {
      const page = yield* this.#read(() =>
        readSizes(statements, SQL.sizes, { end: statements.number(SQL.firstNeeded, { end }) }),
      );
      const last = limitBytes(page, STEP_BYTES).at(-1);
      if (!last) return;
      // The statement asks again what is needed, since a consumer may have joined meanwhile.
      transactions.write(() => statements.run(SQL.delete, { end: last.position + 1 }));
      if (page.length < STEP_MESSAGES && last === page.at(-1)) return;
      yield;
    }
  }

  /** Yields while the application uses the connection, for at most the busy timeout. */
  *#read<T>(work: () => T): Generator<void, T> {
    for (const end = now() + this.transactions.busyTimeout; ; yield) {
      try {
        return this.transactions.read(work);
      } catch (error) {
        if (!(error instanceof ConnectionInUseError) || now() >= end) throw error;
      }
    }
  }
}
