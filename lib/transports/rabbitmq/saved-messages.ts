import type { Message } from 'amqplib';
import { newId } from '../../core/base/ids.js';
import { ignore } from './channels.js';
import type { ConsumingChannel } from './consuming-channel.js';
import { readState, textHeader, toHeaders, type MessageState } from './message-state.js';
import type { Publisher } from './publisher.js';
import type { Topology } from './topology.js';

/**
 * Stores the progress of a message that stays held: a copy goes into the queue `saved`, and is fetched back in place of
 * the original. Nobody subscribes to that queue. Whatever else a replica finds there, it moves to `ready`.
 */
export class SavedMessages {
  /** The saves under way, by id, each with its copy once that has been fetched. */
  readonly #copies = new Map<string, Message | undefined>();
  #lastFetch: Promise<void> = Promise.resolve();

  constructor(
    readonly channel: ConsumingChannel,
    readonly publisher: Publisher,
    readonly topology: Topology,
  ) {}

  /** Resolves with the copy, unless another replica has found it first. If this rejects, the original is still held. */
  async replace(original: Message, earlier: MessageState, progress: string): Promise<Message | undefined> {
    const id = newId();
    this.#copies.set(id, undefined);
    try {
      const headers = { ...toHeaders(earlier), 'bc-save-id': id, 'bc-saved-progress': progress };
      await this.publisher.copy(original, this.topology.saved, headers);
      this.channel.acknowledge(original);
      await this.#fetchUntil(() => this.#copies.get(id) !== undefined);
      await this.channel.confirmAcknowledgements(this.topology.saved).catch(ignore);
      return this.#copies.get(id);
    } finally {
      this.#copies.delete(id);
    }
  }

  /** Moves on what crashed replicas had saved. */
  async recover(): Promise<void> {
    let { messageCount } = await this.channel.amqp.checkQueue(this.topology.saved);
    await this.#fetchUntil(() => messageCount-- <= 0);
  }

  #fetchUntil(isDone: () => boolean): Promise<void> {
    const fetch = async (): Promise<void> => {
      while (!isDone()) {
        const message = await this.channel.get(this.topology.saved);
        if (!message) return;
        const id = textHeader(message, 'bc-save-id') ?? '';
        if (this.#copies.has(id)) this.#copies.set(id, message);
        else if (!(await this.#moveToReady(message))) return;
      }
    };
    // A fetch fails only when the channel closes, which its owner reports.
    return (this.#lastFetch = this.#lastFetch.then(fetch).catch(ignore));
  }

  /** Resolves with whether that has worked. If not, the message waits in `saved` for the next look. */
  async #moveToReady(message: Message): Promise<boolean> {
    const { progress: earlierProgress, wasInterrupted } = readState(message);
    // If its holder never fetched the copy, the attempt that was to follow an interruption has not begun.
    const isUnused = wasInterrupted && !message.fields.redelivered;
    const progress = isUnused ? earlierProgress : textHeader(message, 'bc-saved-progress');
    try {
      await this.publisher.copy(message, this.topology.ready, toHeaders({ progress, wasInterrupted }));
      this.channel.acknowledge(message);
      return true;
    } catch {
      this.channel.requeue(message);
      return false;
    }
  }
}
