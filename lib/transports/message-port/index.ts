import { check } from '../../core/base/checks.js';
import { beforeTurnEnds, now } from '../../core/base/clock.js';
import { Fifo } from '../../core/base/fifo.js';
import type { Connection, Outgoing, Receiver, Transport } from '../common/transport.js';
import { anEndpoint, listenTo, type Endpoint } from './endpoint.js';

export type { Endpoint };

const TAG = 'broadcast-center';
const MAX_BATCH = 1000;
/** Envelopes that follow a post within this time share the next one. */
const BATCHING_MS = 1;

/** Each side says `hello` and answers one with `here`. A `batch` has envelopes, and counts the batches that have come. */
type Frame = [tag: typeof TAG, topic: string, word: 'hello' | 'here' | 'batch' | 'bye', texts?: string[], got?: number];

interface Batch {
  readonly texts: string[];
  readonly confirmed: Promise<void>;
  readonly confirm: () => void;
}

/** A transport to the one other end of a `MessagePort` or worker. Other data on the endpoint is left alone. */
export function messagePortTransport(endpoint: Endpoint): Transport {
  check('endpoint', endpoint, anEndpoint);
  return { reach: 'one', open: (receiver) => new PortConnection(endpoint, receiver) };
}

/** An envelope is confirmed when the other side has read it, so a side that is stuck cannot make the port's queue grow. */
class PortConnection implements Connection {
  readonly #endpoint: Endpoint;
  readonly #receiver: Receiver;
  readonly #stopListening: () => void;
  readonly #unsent: Batch[] = [];
  readonly #unconfirmed = new Fifo<Batch>();
  /** Whether the other side listens. On the web, what is posted to a worker before then is lost. */
  #joined = false;
  #flushPlanned = false;
  #lastPost = -Infinity;
  #toConfirm = 0;

  constructor(endpoint: Endpoint, receiver: Receiver) {
    this.#endpoint = endpoint;
    this.#receiver = receiver;
    this.#post('hello');
    this.#stopListening = listenTo(endpoint, (data) => this.#read(data), receiver.closed);
  }

  send({ text }: Outgoing): Promise<void> {
    let batch = this.#unsent.at(-1);
    if (!batch || batch.texts.length === MAX_BATCH) this.#unsent.push((batch = newBatch()));
    // The first goes at once, so that a worker's progress shows while it computes.
    if (batch.texts.push(text) === MAX_BATCH || now() - this.#lastPost > BATCHING_MS) this.#flush();
    else this.#planFlush();
    return batch.confirmed;
  }

  close(): void {
    this.#flush();
    this.#post('bye');
    this.#joined = false;
    this.#stopListening();
    // They are ahead of the goodbye in the port's queue.
    while (this.#unconfirmed.size > 0) this.#unconfirmed.shift()!.confirm();
  }

  #read(data: unknown): void {
    if (!Array.isArray(data) || data[0] !== TAG || data[1] !== this.#receiver.topic) return;
    const [, , word, texts, got] = data as Frame;
    if (word === 'bye') return this.#receiver.closed();
    if (word === 'hello') this.#post('here');
    this.#joined = true;
    for (let count = 0; typeof got === 'number' && count < got && this.#unconfirmed.size > 0; count++)
      this.#unconfirmed.shift()!.confirm();
    if (Array.isArray(texts) && texts.length > MAX_BATCH) {
      this.#receiver.report(new Error(`The other side posted over ${MAX_BATCH} envelopes at once.`));
    } else if (Array.isArray(texts) && texts.length > 0) {
      this.#toConfirm++;
      for (const text of texts) this.#receiver.receive(text);
    }
    this.#planFlush();
  }

  #planFlush(): void {
    if (this.#flushPlanned) return;
    this.#flushPlanned = true;
    beforeTurnEnds(() => {
      this.#flushPlanned = false;
      this.#flush();
    });
  }

  #flush(): void {
    if (!this.#joined) return;
    if (this.#unsent.length === 0 && this.#toConfirm > 0) this.#postBatch([]);
    for (const batch of this.#unsent.splice(0)) {
      this.#unconfirmed.push(batch);
      this.#postBatch(batch.texts.splice(0));
    }
  }

  #postBatch(texts: string[]): void {
    this.#post('batch', texts, this.#toConfirm);
    this.#toConfirm = 0;
    if (texts.length > 0) this.#lastPost = now();
  }

  #post(word: Frame[2], texts?: string[], got?: number): void {
    try {
      this.#endpoint.postMessage([TAG, this.#receiver.topic, word, texts, got] satisfies Frame);
    } catch {
      // Strings can always be cloned, so the endpoint has ended. Bun throws for a worker that has.
      queueMicrotask(this.#receiver.closed);
    }
  }
}

function newBatch(): Batch {
  let confirm!: () => void;
  const confirmed = new Promise<void>((resolve) => (confirm = resolve));
  return { texts: [], confirmed, confirm };
}
