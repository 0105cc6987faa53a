import type { ConsumerCounts, StoredDeadLetter } from '../common/transport.js';
import { checkConnected, type RedisClient } from './client.js';
import { exchange, type DeliveryState, type ExchangeOutcome, type ExchangeRequest } from './scripts/exchange.js';
import { count, createGroup, readDeadLetters, redrive, removeDeadLetter } from './scripts/operations.js';
import type { Script } from './scripts/script.js';

/** A message that the server has assigned to this member. */
export interface Delivery {
  readonly id: string;
  readonly bytes: Buffer;
  readonly state: DeliveryState | undefined;
}

/** The reply to an `ExchangeRequest`. */
export interface ExchangeReply {
  readonly outcome: ExchangeOutcome;
  readonly deliveries: Delivery[];
}

type DeadLetterRow = [id: Buffer, envelope: Buffer, reason: Buffer, attempts: Buffer];

/** The consumer group of one name, with its further keys. No call blocks the client. */
export class Group {
  constructor(
    readonly client: RedisClient,
    /** The key of the topic's stream. */
    readonly log: string,
    /** What the consumer's own keys start with. */
    readonly keyStart: string,
    readonly name: string,
  ) {}

  /** The key of the stream that ends a member's blocking read. */
  wakeStreamOf(member: string): string {
    return `${this.keyStart}:wake:${member}`;
  }

  /** Creates the stream and the group, if they are missing. */
  async create(): Promise<void> {
    await this.#run(createGroup);
  }

  /** Resolves with `undefined` if nothing was done, because the member must first say what it holds. */
  async exchange(request: ExchangeRequest): Promise<ExchangeReply | undefined> {
    const reply = (await this.#run(exchange, JSON.stringify(request))) as Buffer[] | null;
    if (!reply) return undefined;
    const outcome = JSON.parse(reply[0]!.toString()) as ExchangeOutcome;
    const ids = outcome.ids ? outcome.ids.split(' ') : [];
    // A lookup by a new string is dear, and most replies have no state.
    const states = Object.keys(outcome.states).length > 0 ? outcome.states : undefined;
    return { outcome, deliveries: ids.map((id, index) => ({ id, bytes: reply[index + 1]!, state: states?.[id] })) };
  }

  async count(): Promise<ConsumerCounts> {
    // With the client's option stringNumbers, these are strings.
    const [waiting, inFlight, deadLetters] = (await this.#run(count)) as unknown[];
    return { waiting: Number(waiting), inFlight: Number(inFlight), deadLetters: Number(deadLetters) };
  }

  async *readDeadLetters(): AsyncGenerator<StoredDeadLetter[]> {
    for (let from = '-', last = ''; ;) {
      const [end, rows] = (await this.#run(readDeadLetters, from, last)) as [Buffer, DeadLetterRow[]];
      if (rows.length === 0) return;
      [from, last] = [`(${rows.at(-1)![0].toString()}`, end.toString()];
      yield rows.map((row) => this.#toDeadLetter(row));
    }
  }

  #toDeadLetter([id, envelope, reason, attempts]: DeadLetterRow): StoredDeadLetter {
    const apply = async (script: Script): Promise<boolean> => Number(await this.#run(script, id.toString())) === 1;
    return {
      text: envelope.toString(),
      reason: reason.toString(),
      attempts: attempts.length > 0 ? Number(attempts.toString()) : undefined,
      redrive: () => apply(redrive),
      remove: () => apply(removeDeadLetter),
    };
  }

  #run(script: Script, ...args: string[]): Promise<unknown> {
    checkConnected(this.client);
    return script.run(this.client, [this.log, this.keyStart], [this.name, ...args]);
  }
}
