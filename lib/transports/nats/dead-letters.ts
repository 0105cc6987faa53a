import type { MsgRequest, StoredMsg, StreamConfig } from '@nats-io/jetstream';
import type { MsgHdrs } from '@nats-io/nats-core';
import { TransportError } from '../../core/base/errors.js';
import type { StoredDeadLetter } from '../common/transport.js';
import { explain, type JetStreamApi } from './api.js';
import type { ConsumerNames } from './names.js';

const PAGE_LENGTH = 100;
const PAGE_BYTES = 4_000_000;
/** The header by which a stream drops a repeat within its `duplicate_window`. */
const MESSAGE_ID = 'Nats-Msg-Id';
/** Room for all of a dead letter's headers but the text of its reason. */
const OTHER_HEADER_BYTES = 64;

/** What the dead letters need from the rest of the transport. */
export interface DeadLetterEvents {
  /** Resolves when the consumer of redriven messages exists. */
  beforeRedrive(): Promise<unknown>;
  trouble(error: unknown): void;
}

/** One consumer's dead letters. Each is the envelope's bytes as they came, with the reason and the attempts as headers. */
export class DeadLetters {
  constructor(
    readonly api: JetStreamApi,
    readonly names: ConsumerNames,
    readonly stream: StreamConfig,
    readonly events: DeadLetterEvents,
  ) {}

  /** `id` names the stored message, so that one that comes again after a crash is not added twice. */
  async add(id: string, data: Uint8Array, reason: string, attempts: number | undefined): Promise<void> {
    const { client } = this.api;
    const { consumer, deadLetterSubject, reasonSubjectStart } = this.names;
    this.api.checkConnected();
    // At three bytes to a character, the headers alone always fit.
    const line = reason.replace(/\s/g, ' ').slice(0, (this.#maxSize - OTHER_HEADER_BYTES) / 3);
    const details = { reason: line, ...(attempts !== undefined && { attempts: `${attempts}` }) };
    const headers = await toHeaders({ [MESSAGE_ID]: `set-aside.${consumer}.${id}`, ...details });
    const notStored = explain(
      `The stream ${this.stream.name} did not take a dead letter`,
      `If it is full, raise its limits, or give ${this.names.setAsidePrefix}.* to another stream.`,
    );
    const fits = this.#fits(data, headers);
    const { seq } = await client.publish(deadLetterSubject, data, fits ? { headers } : {}).catch(notStored);
    if (fits) return;

    // The dead letter is stored. If this rejected, it would be stored again.
    await client
      .publish(reasonSubjectStart + seq, '', { headers: await toHeaders(details) })
      .catch(this.events.trouble);
  }

  async count(): Promise<number> {
    const subject = this.names.deadLetterSubject;
    const { state } = await this.api.manager.streams.info(this.stream.name, { subjects_filter: subject });
    return state.subjects?.[subject] ?? 0;
  }

  async *read(): AsyncGenerator<StoredDeadLetter[]> {
    this.api.checkConnected();
    const { state } = await this.api.manager.streams.info(this.stream.name);
    let prepared: Promise<unknown> | undefined;
    const prepareRedrive = (): Promise<unknown> => (prepared ??= this.events.beforeRedrive());
    let page: StoredDeadLetter[] = [];
    let bytes = 0;
    let stored = await this.#readFrom(1);
    for (; stored && stored.seq <= state.last_seq; stored = await this.#readFrom(stored.seq + 1)) {
      page.push(await this.#toDeadLetter(stored, prepareRedrive));
      bytes += stored.data.length;
      if (page.length < PAGE_LENGTH && bytes < PAGE_BYTES) continue;
      yield page;
      [page, bytes] = [[], 0];
    }
    if (page.length > 0) yield page;
  }

  get #maxSize(): number {
    return Math.min(this.api.maxPayload, this.stream.max_msg_size > 0 ? this.stream.max_msg_size : Infinity);
  }

  #fits(data: Uint8Array, headers: MsgHdrs): boolean {
    return data.length + new TextEncoder().encode(String(headers)).length <= this.#maxSize;
  }

  #readFrom(seq: number): Promise<StoredMsg | null> {
    const query = { seq, next_by_subj: this.names.deadLetterSubject } as MsgRequest;
    return this.api.manager.streams.getMessage(this.stream.name, query);
  }

  async #toDeadLetter(stored: StoredMsg, prepareRedrive: () => Promise<unknown>): Promise<StoredDeadLetter> {
    const { api, stream } = this;
    const reasonRecord = stored.header.has('reason')
      ? null
      : await api.manager.streams.getMessage(stream.name, { last_by_subj: this.names.reasonSubjectStart + stored.seq });
    const { header } = reasonRecord ?? stored;
    let isRemoved = false;
    const remove = async (): Promise<boolean> => {
      this.#checkDeletable();
      const wasThere = await api.deleteMessage(stream.name, stored.seq);
      isRemoved = true;
      if (reasonRecord) await api.deleteMessage(stream.name, reasonRecord.seq);
      return wasThere;
    };
    const redrive = async (): Promise<boolean> => {
      if (isRemoved) return false;
      this.#checkDeletable();
      await prepareRedrive();
      await this.#publishAgain(stored);
      return remove();
    };
    const attempts = /^\d+$/.test(header.get('attempts')) ? Number(header.get('attempts')) : undefined;
    return { text: stored.string(), reason: header.get('reason'), attempts, redrive, remove };
  }

  /** Its id keeps two operators, or one who starts again after a crash, from delivering it twice. */
  async #publishAgain({ data, seq, timestamp }: StoredMsg): Promise<void> {
    const { redriveSubject } = this.names;
    const headers = await toHeaders({ [MESSAGE_ID]: `redrive.${seq}.${timestamp}` });
    await this.api.client
      .publish(redriveSubject, data, this.#fits(data, headers) ? { headers } : {})
      .catch(
        explain(
          'A dead letter could not be redriven, and is kept',
          `Check that the stream ${this.stream.name} has room, and takes ${redriveSubject}.`,
        ),
      );
  }

  #checkDeletable(): void {
    if (!this.stream.deny_delete) return;
    throw new TransportError(
      `The stream ${this.stream.name} has deny_delete, so its dead letters can be neither redriven nor purged. ` +
        `Give ${this.names.setAsidePrefix}.* to a stream that allows deletes.`,
    );
  }
}

async function toHeaders(values: Record<string, string>): Promise<MsgHdrs> {
  const headers = (await import('@nats-io/nats-core')).headers();
  for (const [name, value] of Object.entries(values)) headers.set(name, value);
  return headers;
}
