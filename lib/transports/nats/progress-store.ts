import type { StoredMsg } from '@nats-io/jetstream';
import { toErrorText } from '../../core/base/errors.js';
import { unlessMissing, type JetStreamApi } from './api.js';
import { isDenial } from './connection-status.js';
import type { ConsumerNames } from './names.js';

/** A message's progress, and where it is in the state stream. */
export interface StoredProgress {
  readonly text: string;
  readonly sequence: number;
}

/** What is known of a message that is delivered again. */
export interface History {
  readonly progress: StoredProgress | undefined;
  readonly wasGivenBack: boolean;
}

/**
 * What queue mode knows of one consumer's messages, in the state stream. A stored message cannot be changed, so each
 * has up to two records there: its progress, and a mark for as long as it has been given back and waits. A message that
 * comes again without that mark was interrupted. One that is acknowledged at its first delivery has no record.
 */
export class ProgressStore {
  readonly #stream: string;
  readonly #prefix: string;

  constructor(
    readonly api: JetStreamApi,
    names: ConsumerNames,
    /** Creates the state stream if it has been deleted. */
    readonly openStream: () => Promise<unknown>,
  ) {
    this.#stream = names.stateStream;
    this.#prefix = `${names.statePrefix}.${names.consumer}`;
  }

  async save(id: string, text: string): Promise<StoredProgress> {
    return { text, sequence: await this.#write(`progress.${id}`, text) };
  }

  async markAsWaiting(id: string): Promise<void> {
    await this.#write(`waiting.${id}`, '');
  }

  /** Reads the records of a message that was delivered again, and removes its mark. */
  async take(id: string): Promise<History> {
    const [progress, mark] = await Promise.all([this.#read(`progress.${id}`), this.#read(`waiting.${id}`)]);
    if (mark) await this.api.deleteMessage(this.#stream, mark.seq);
    return {
      progress: progress ? { text: progress.string(), sequence: progress.seq } : undefined,
      wasGivenBack: !!mark,
    };
  }

  async remove({ sequence }: StoredProgress): Promise<void> {
    await this.api.deleteMessage(this.#stream, sequence);
  }

  /** Removes the records up to `lastSequence`. A crash, or a worker in the default mode, can leave some behind. */
  async removeUpTo(lastSequence: number): Promise<void> {
    const filter = `${this.#prefix}.>`;
    if ((await this.api.countSubjects(this.#stream, filter)) === 0) return;
    await this.api.manager.streams.purge(this.#stream, { filter, seq: lastSequence + 1 });
  }

  /** It is 0 for a bridge in the default mode that finds no state stream, or may not read it. */
  async countWaiting(): Promise<number> {
    try {
      return (await unlessMissing(this.api.countSubjects(this.#stream, `${this.#prefix}.waiting.*`))) ?? 0;
    } catch (error) {
      if (isDenial(error)) return 0;
      throw error;
    }
  }

  async #write(record: string, text: string): Promise<number> {
    this.api.checkConnected();
    const publish = async (): Promise<number> => (await this.api.client.publish(`${this.#prefix}.${record}`, text)).seq;
    // The client's words for a subject that no stream takes.
    const isStreamMissing = (error: unknown): boolean => /not enabled|no responders/.test(toErrorText(error).message);
    return publish().catch((error: unknown) =>
      isStreamMissing(error) ? this.openStream().then(publish) : Promise.reject(error),
    );
  }

  #read(record: string): Promise<StoredMsg | null | undefined> {
    const query = { last_by_subj: `${this.#prefix}.${record}` };
    return unlessMissing(this.api.manager.streams.getMessage(this.#stream, query));
  }
}
