import type { NatsConnection, PermissionViolationError, QueuedIterator, Status } from '@nats-io/nats-core';
import { TransportError } from '../../core/base/errors.js';

/** What can happen to a connection. */
export interface StatusListener {
  disconnected?(): void;
  reconnected?(): void;
  /** The server has dropped a message that was published to `subject`. It does not say which. */
  denied?(subject: string, error: Error): void;
}

/** Follows the status events of a connection that is up. */
export class ConnectionStatus {
  isConnected = true;
  readonly #events: AsyncIterable<Status>;
  readonly #listeners: StatusListener[] = [];

  constructor(connection: NatsConnection) {
    this.#events = connection.status();
    void this.#follow();
  }

  listen(listener: StatusListener): void {
    this.#listeners.push(listener);
  }

  stop(): void {
    // Leaving the loop would take effect only at the next event.
    (this.#events as QueuedIterator<Status>).stop();
  }

  async #follow(): Promise<void> {
    for await (const event of this.#events) {
      if (event.type === 'disconnect' || event.type === 'close') {
        this.isConnected = false;
        for (const listener of this.#listeners) listener.disconnected?.();
      } else if (event.type === 'reconnect') {
        this.isConnected = true;
        for (const listener of this.#listeners) listener.reconnected?.();
      } else if (event.type === 'error' && isDenial(event.error)) {
        this.#tellOfDenial(event.error as PermissionViolationError);
      }
    }
  }

  #tellOfDenial(cause: PermissionViolationError): void {
    if (cause.operation !== 'publish') return;
    const advice = `The NATS server denied a publish to ${cause.subject}. Add that subject to the user's permissions.`;
    const error = new TransportError(advice, { cause });
    for (const listener of this.#listeners) listener.denied?.(cause.subject, error);
  }
}

/** Whether an error of the client means that the user lacks a permission. */
export function isDenial(error: unknown): boolean {
  const { name, cause } = error as Error;
  return [name, (cause as Error | undefined)?.name].includes('PermissionViolationError');
}
