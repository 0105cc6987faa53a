import type { ChannelModel } from 'amqplib';
import type { Client } from './channels.js';

/** Whether the broker has stopped reading from a connection, as it does when it is short of memory or disk space. */
export class Alarm {
  /** The broker's words, while the connection is blocked. */
  reason: string | undefined;
  readonly #listeners = new Set<() => void>();

  constructor(client: Client & Partial<Pick<ChannelModel, 'on'>>) {
    client.on?.('blocked', (reason: string) => this.#change(reason));
    for (const event of ['unblocked', 'disconnect', 'close']) client.on?.(event, () => this.#change(undefined));
  }

  /** Calls `listener` now and at each change, until the returned function is called. */
  watch(listener: () => void): () => void {
    this.#listeners.add(listener);
    listener();
    return () => this.#listeners.delete(listener);
  }

  /** Waits for `work`, but only while the connection is not blocked. */
  async waitUnlessBlocked(work: Promise<unknown>): Promise<void> {
    let unwatch!: () => void;
    const blocked = new Promise<void>((resolve) => (unwatch = this.watch(() => this.reason && resolve())));
    await Promise.race([work, blocked]).finally(unwatch);
  }

  #change(reason: string | undefined): void {
    this.reason = reason;
    for (const listener of this.#listeners) listener();
  }
}

const alarms = /* @__PURE__ */ new WeakMap<Client, Alarm>();

/** All bridges on one connection share its alarm, so the connection gets one set of listeners. */
export function alarmOf(client: Client): Alarm {
  if (!alarms.has(client)) alarms.set(client, new Alarm(client));
  return alarms.get(client)!;
}
