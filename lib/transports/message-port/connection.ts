import { beforeTurnEnds, now } from '../../core/base/clock.js';
import { Fifo } from '../../core/base/collections/fifo.js';
import type { AttachingConnection, AttachmentReceiver, OutgoingWithAttachments } from '../common/attachments.js';
import { canTransfer, listenTo, posterOf, type AnyEndpoint } from './endpoint.js';
import { PortReader } from './port-reader.js';

const TAG = 'broadcast-center';
const MAX_BATCH = 1000;
/** A batch is full at this many characters, too. */
const MAX_BATCH_SIZE = 250_000;
/** The other side's runtime copies all that was posted in one go, so no more than this is posted and unconfirmed. */
const WINDOW_SIZE = 2_000_000;
/** So much of each envelope does not count. A worker that computes reads no confirmations, and its progress must show. */
const FREE_SIZE = 250;
/** Envelopes that follow a post within this time share the next one. */
const BATCHING_MS = 1;

/** On one core, the other side cannot work on an early answer while this one finishes. It would only cost two switches more. */
function hasSecondCore(): boolean {
  const os = globalThis.process?.getBuiltinModule?.('node:os');
  return (os?.availableParallelism?.() ?? globalThis.navigator?.hardwareConcurrency) !== 1;
}

/**
 * Each side says `hello` and answers one with `here`. A `batch` has envelopes, and counts the batches that have been
 * read. `reading` says that a part of one has. A side ignores the words and the places that it does not know.
 */
type Frame = [
  tag: typeof TAG,
  topic: string,
  word: 'hello' | 'here' | 'batch' | 'reading' | 'bye',
  texts?: string[],
  got?: number,
  /** The attachments of a batch's one envelope. A greeting has one as a probe, which an endpoint that uses JSON loses. */
  buffers?: ArrayBuffer[],
  /** In a greeting: whether buffers may be moved to this side. */
  takesTransfers?: boolean,
];

class Batch {
  texts: string[] = [];
  /** In the characters and bytes that count. */
  size = 0;
  /** How many more times the other side can have read a part of it. */
  partsLeft = 0;
  confirm!: () => void;
  fail!: (error: unknown) => void;
  readonly confirmed = new Promise<void>((resolve, reject) => ((this.confirm = resolve), (this.fail = reject)));

  constructor(
    public buffers?: ArrayBuffer[],
    public toInlineText?: OutgoingWithAttachments['toInlineText'],
  ) {}

  get isFull(): boolean {
    return this.texts.length === MAX_BATCH || this.size >= MAX_BATCH_SIZE;
  }
}

/** An envelope is confirmed when the other side has read it, so a side that is stuck cannot make the port's queue grow. */
export class PortConnection implements AttachingConnection {
  /** Until the other side has greeted, attachments are taken, and written into the text later if need be. */
  #takesAttachments = true;
  readonly #endpoint: AnyEndpoint;
  readonly #receiver: AttachmentReceiver;
  readonly #hooks: { readonly onProgress?: () => void; readonly onClose?: () => void };
  readonly #reader: PortReader;
  readonly #postData: (frame: Frame, transfer?: ArrayBuffer[]) => void;
  readonly #stopListening: () => void;
  readonly #unsent = new Fifo<Batch>();
  /** The unsent batch that takes more envelopes. */
  #open: Batch | undefined;
  readonly #unconfirmed = new Fifo<Batch>();
  /** Whether the other side listens. On the web, what is posted to a worker before then is lost. */
  #joined = false;
  #transfers = false;
  #flushPlanned = false;
  #lastPost = -Infinity;
  readonly #answersEarly = hasSecondCore();
  /** Set when envelopes have come since this side posted its last. */
  #isAnswerDue = false;
  #toConfirm = 0;
  #unconfirmedSize = 0;

  constructor(endpoint: AnyEndpoint, receiver: AttachmentReceiver, hooks: { onProgress?(): void; onClose?(): void }) {
    const onEnd = (): void => this.#reader.end();
    this.#endpoint = endpoint;
    this.#receiver = receiver;
    this.#hooks = hooks;
    this.#postData = posterOf(endpoint, onEnd);
    this.#reader = new PortReader(receiver, {
      batchRead: () => this.#confirmBatch(),
      paused: () => this.#postData([TAG, receiver.topic, 'reading']),
    });
    this.#greet('hello');
    this.#stopListening = listenTo(endpoint, (data) => this.#read(data), onEnd);
  }

  /** A getter, so that a wrapper that spreads this connection does not claim it too. */
  get takesAttachments(): boolean {
    return this.#takesAttachments;
  }

  send({ text, attachments, toInlineText }: OutgoingWithAttachments): Promise<void> {
    const buffers = attachments?.holdsSendersBuffer ? takeOver(attachments.buffers) : attachments?.buffers;
    const batch = (!buffers && this.#open) || new Batch(buffers, toInlineText);
    if (batch.texts.push(text) === 1) this.#unsent.push(batch);
    batch.size += Math.max(0, text.length - FREE_SIZE) + (attachments?.byteLength ?? 0);
    this.#open = buffers || batch.isFull ? undefined : batch;
    // The first goes at once: the other side waits for an answer, or wants to see progress while this one computes.
    const isFirst = this.#isAnswerDue || now() - this.#lastPost > BATCHING_MS;
    if (batch.isFull || isFirst) this.#flush();
    else this.#planFlush();
    return batch.confirmed;
  }

  close(): void {
    this.#flush(Infinity);
    this.#postData([TAG, this.#receiver.topic, 'bye']);
    this.#joined = false;
    this.#stopListening();
    this.#reader.stop();
    this.#hooks.onClose?.();
    // They are ahead of the goodbye in the port's queue.
    while (this.#unconfirmed.size > 0) this.#unconfirmed.shift()!.confirm();
  }

  #greet(word: 'hello' | 'here'): void {
    const probe = this.#receiver.receive.inSteps && [new ArrayBuffer(0)];
    this.#postData([TAG, this.#receiver.topic, word, undefined, undefined, probe, canTransfer(this.#endpoint)]);
  }

  #read(data: unknown[]): void {
    if (data[0] !== TAG || data[1] !== this.#receiver.topic) return;
    const [, , word, texts, got, attached, takesTransfers] = data as Frame;
    if (word === 'bye') return this.#reader.end();
    const buffers = Array.isArray(attached) && attached.every(isArrayBuffer) ? attached : undefined;
    if (word === 'hello') this.#greet('here');
    if (word === 'hello' || word === 'here') {
      this.#takesAttachments = buffers !== undefined;
      this.#transfers = takesTransfers === true && canTransfer(this.#endpoint);
    }
    if (!this.#joined) this.#planFlush();
    this.#joined = true;
    if (word === 'reading' && this.#unconfirmed.size > 0 && this.#unconfirmed.peek()!.partsLeft-- > 0)
      this.#hooks.onProgress?.();
    for (let count = 0; typeof got === 'number' && count < got && this.#unconfirmed.size > 0; count++) {
      const batch = this.#unconfirmed.shift()!;
      this.#unconfirmedSize -= batch.size;
      batch.confirm();
      this.#hooks.onProgress?.();
      if (this.#unsent.size > 0) this.#planFlush();
    }
    if (!Array.isArray(texts) || texts.length === 0) return;
    this.#isAnswerDue = this.#answersEarly;
    if (texts.length <= MAX_BATCH) this.#reader.add(texts, this.#receiver.receive.inSteps && buffers);
    else this.#receiver.report(new Error(`The other side posted over ${MAX_BATCH} envelopes at once.`));
  }

  /** Answers go now. With none, the confirmation waits for what this turn may yet send. */
  #confirmBatch(): void {
    this.#toConfirm++;
    if (this.#unsent.size > 0) this.#flush();
    else this.#planFlush();
  }

  #planFlush(): void {
    if (this.#flushPlanned) return;
    this.#flushPlanned = true;
    beforeTurnEnds(() => {
      this.#flushPlanned = false;
      this.#flush();
    });
  }

  #flush(windowSize = WINDOW_SIZE): void {
    if (!this.#joined) return;
    while (this.#unsent.size > 0 && this.#unconfirmedSize < windowSize) {
      const batch = this.#unsent.shift()!;
      if (batch === this.#open) this.#open = undefined;
      try {
        this.#postBatch(batch);
      } catch (error) {
        batch.fail(error);
      }
    }
    if (this.#toConfirm > 0) this.#post([], undefined);
  }

  /** The batch stays until it is confirmed, so it lets its data go. */
  #postBatch(batch: Batch): void {
    const { buffers, toInlineText } = batch;
    const isInlined = buffers !== undefined && !this.#takesAttachments;
    const texts = isInlined ? [toInlineText!(buffers)] : batch.texts;
    batch.texts = [];
    batch.buffers = batch.toInlineText = undefined;
    batch.partsLeft = texts.length;
    this.#unconfirmed.push(batch);
    this.#unconfirmedSize += batch.size;
    this.#post(texts, isInlined ? undefined : buffers);
    this.#lastPost = now();
    this.#isAnswerDue = false;
  }

  #post(texts: string[], buffers: ArrayBuffer[] | undefined): void {
    const frame: Frame = [TAG, this.#receiver.topic, 'batch', texts, this.#toConfirm];
    this.#toConfirm = 0;
    if (buffers) frame[5] = buffers;
    this.#postData(frame, this.#transfers ? buffers : undefined);
  }
}

function isArrayBuffer(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object ArrayBuffer]';
}

/** Takes the buffers from their sender at once, though they may be posted later. What cannot be moved is copied. */
function takeOver(buffers: ArrayBuffer[]): ArrayBuffer[] {
  try {
    return structuredClone(buffers, { transfer: buffers });
  } catch {
    return buffers.map((buffer) => buffer.slice(0));
  }
}
