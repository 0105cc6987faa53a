import type { JetStreamApiError, JetStreamClient, JetStreamManager, StreamInfo } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/nats-core';
import { InvalidArgumentError, toErrorText, TransportError } from '../../core/base/errors.js';
import { newId } from '../../core/base/ids.js';
import { ConnectionStatus } from './connection-status.js';

/** JetStream counts time in nanoseconds. */
export const NANOS_PER_MS = 1e6;

const DEFAULT_MAX_PAYLOAD = 1_048_576;
const DEFAULT_TIMEOUT_MS = 5000;
const PAST_THE_LAST_PAGE = 2 ** 31 - 1;

/** The user's JetStream client, with the connection under it and the requests that it has no method for. */
export class JetStreamApi {
  readonly connection: NatsConnection;
  readonly status: ConnectionStatus;

  constructor(
    readonly client: JetStreamClient,
    readonly manager: JetStreamManager,
  ) {
    // The client's types leave it out. Nothing else tells of disconnects, of denials and of `max_payload`.
    const { nc } = manager as { nc?: NatsConnection };
    if (!nc) throw new InvalidArgumentError('Expected client to be made by jetstream() of @nats-io/jetstream 3.');
    this.connection = nc;
    this.status = new ConnectionStatus(nc);
  }

  /** The size of the largest message, with its headers. */
  get maxPayload(): number {
    return this.connection.info?.max_payload ?? DEFAULT_MAX_PAYLOAD;
  }

  /** A subject that this connection alone gets replies on. */
  newInbox(): string {
    return `${this.manager.getOptions().watcherPrefix ?? '_INBOX'}.${newId()}`;
  }

  /** The subject of an API call, in the client's JetStream domain. */
  toSubject(call: string): string {
    return `${this.client.apiPrefix}.${call}`;
  }

  /** While it is disconnected, the client would let a request wait for its whole timeout. */
  checkConnected(): void {
    if (!this.status.isConnected) throw new TransportError('The NATS client is not connected.');
  }

  /** How many subjects of a stream have a message and match `filter`. The server is not made to list them. */
  async countSubjects(stream: string, filter: string): Promise<number> {
    const reply = await this.connection.request(
      this.toSubject(`STREAM.INFO.${stream}`),
      JSON.stringify({ subjects_filter: filter, offset: PAST_THE_LAST_PAGE }),
      { timeout: this.manager.getOptions().timeout ?? DEFAULT_TIMEOUT_MS },
    );
    const { total, error } = reply.json<StreamInfo & { error?: { description: string } }>();
    if (error) throw new TransportError(error.description);
    return total ?? 0;
  }

  /** Resolves with `false` if the message was gone already. */
  async deleteMessage(stream: string, sequence: number): Promise<boolean> {
    try {
      return await this.manager.streams.deleteMessage(stream, sequence, false);
    } catch (error) {
      if (/^(sequence \d+ not found|no message found|stream store EOF)/.test(toErrorText(error).message)) return false;
      throw error;
    }
  }
}

/** Resolves with `undefined` if the stream or consumer that was asked for does not exist. */
export async function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (/^(stream|consumer) not found/.test((error as JetStreamApiError).message)) return undefined;
    throw error;
  }
}

/**
 * Creates a stream or consumer unless it exists. When several programs create it at once, the server may fail all
 * requests but one, even if they are equal. Its errors do not tell that from a real conflict, so a second look decides.
 */
export async function findOrCreate<T>(find: () => Promise<T>, create: () => Promise<T>): Promise<T> {
  const found = await unlessMissing(find());
  if (found) return found;
  try {
    return await create();
  } catch (creationError) {
    return find().catch(() => {
      throw creationError;
    });
  }
}

/** For `catch`: throws an error that says what could not be done, why, and what to do about it. */
export function explain(what: string, wayOut: string): (cause: unknown) => never {
  return (cause) => {
    throw new TransportError(`${what} (${toErrorText(cause).message}). ${wayOut}`, { cause });
  };
}
