// Opens and closes AMQP channels. The broker answers most faults by closing the channel that they occur on.
import type { ChannelModel, ConfirmChannel } from 'amqplib';
import { setRealTimeout } from '../../core/base/clock.js';
import type { Receiver } from '../common/transport.js';

/** An amqplib connection, with or without `recovery`. */
export type Client = Pick<ChannelModel, 'createConfirmChannel'>;

const RETRY_MS = 300;
/** A connection that recovers makes its callers wait, so one that keeps refusing channels is closed for good. */
const MAX_REFUSALS = 5;

export function ignore(): void {}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setRealTimeout(resolve, ms));
}

/** Opens a channel whose errors show only in the calls that they fail. */
export async function openChannel(client: Client): Promise<ConfirmChannel> {
  return (await client.createConfirmChannel()).on('error', ignore);
}

/** Never rejects: the channel may have closed already, alone or with its connection. */
export function closeChannel(channel: ConfirmChannel): Promise<void> {
  return channel.close().catch(ignore);
}

/** Runs `work` on a channel of its own, where a fault disturbs nothing else. */
export async function withChannel<T>(client: Client, work: (channel: ConfirmChannel) => Promise<T>): Promise<T> {
  const channel = await openChannel(client);
  try {
    return await work(channel);
  } finally {
    await closeChannel(channel);
  }
}

/** What the owner of a `ReopeningChannel` does. */
export interface ChannelOwner {
  /** Runs before a channel replaces one that has closed. */
  prepareAgain(): Promise<void>;
  use(channel: ConfirmChannel): void;
}

/** Keeps one channel open, and makes a new one whenever that closes. */
export class ReopeningChannel {
  current: ConfirmChannel | undefined;
  #isClosed = false;

  constructor(
    readonly client: Client,
    readonly receiver: Receiver,
    readonly owner: ChannelOwner,
  ) {}

  async open(): Promise<void> {
    this.#use(await openChannel(this.client));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (this.current) await closeChannel(this.current);
  }

  #use(channel: ConfirmChannel): void {
    if (this.#isClosed) return void closeChannel(channel);
    this.current = channel;
    channel.on('error', (error: unknown) => this.receiver.report(error));
    channel.on('close', () => {
      this.current = undefined;
      if (!this.#isClosed) void this.reopen();
    });
    this.owner.use(channel);
  }

  /** Tries until a channel is open, or the connection has ended for good. */
  async reopen(): Promise<void> {
    let hasReported = false;
    for (let refusals = 0; refusals < MAX_REFUSALS;) {
      await sleep(RETRY_MS);
      if (this.#isClosed) return;
      try {
        refusals++;
        await withChannel(this.client, async () => (refusals = 0));
        await this.owner.prepareAgain();
        return await this.open();
      } catch (error) {
        if (!hasReported && !this.#isClosed) this.receiver.report(error);
        hasReported = true;
      }
    }
    this.receiver.closed();
  }
}
