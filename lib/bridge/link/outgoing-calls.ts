import { onAbort, type Signal } from '../../core/base/abort.js';
import type { ReplyCollector } from '../../core/delivery/delivery.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { Body, Envelope, Header } from '../wire/envelope.js';
import type { Link } from './link.js';
import { ShortLivedMap } from './short-lived-map.js';

/** Takes the answers to one call. After `resolve` or `reject` it must have itself forgotten. */
export interface OutgoingCall {
  reply(value: unknown): void;
  fail(error: unknown, final: boolean): void;
  resolve(receipt: Receipt): void;
  reject(error: unknown): void;
}

/** The receipt of a message that no handler has been counted for. */
export function emptyReceipt(status: Receipt['status']): Receipt {
  return { status, delivered: 0, failed: 0, errors: [] };
}

/** What a sender with this reply collector waits for. */
export function askOf(replyCollector: ReplyCollector | undefined): NonNullable<Header['ask']> {
  return replyCollector ? (replyCollector.wantsAll ? 'all' : 'first') : 'receipt';
}

/** The envelopes that this side has sent and waits on: requests, and jobs that cross a served port. */
export class OutgoingCalls {
  readonly #open = new ShortLivedMap<string | undefined, OutgoingCall>();

  constructor(readonly link: Link) {}

  /** Throws if the envelope cannot be taken. Else resolves when it is confirmed. */
  start(header: Header, body: Body | undefined, call: OutgoingCall): Promise<void> {
    this.#open.set(header.id, call);
    try {
      return this.link.send(header, body);
    } catch (error) {
      this.forget(header.id);
      throw error;
    }
  }

  find(id: string | undefined): OutgoingCall | undefined {
    return this.#open.get(id);
  }

  all(): OutgoingCall[] {
    return this.#open.values();
  }

  forget(id: string): void {
    this.#open.delete(id);
  }

  /** Resolves when the other side is done, when the collector waits no longer, or when `signal` aborts. */
  make(header: Header, body: Body | undefined, collector?: ReplyCollector, signal?: Signal): Promise<Receipt> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) return resolve(emptyReceipt('aborted'));
      const end = (): void => (this.forget(header.id), stopListening?.());
      const call: OutgoingCall = {
        reply: (value) => void collector?.reply(value),
        fail: (error, final) => void collector?.fail(error, final),
        resolve: (receipt) => (end(), resolve(receipt)),
        reject: (error) => (end(), reject(error)),
      };
      const stopListening =
        signal &&
        onAbort(signal, () => {
          call.resolve(emptyReceipt('aborted'));
          this.link.post({ kind: 'abort', re: header.id });
        });
      try {
        this.start(header, body, call).catch(call.reject);
      } catch (error) {
        return call.reject(error);
      }
      // A microtask later, since one who gives up aborts the signal next, and the other side must hear of that.
      collector?.onFinished(() => void Promise.resolve(emptyReceipt('done')).then(call.resolve));
    });
  }

  /** Takes an envelope if it is an answer. One to somebody else's call, or a late one, is dropped. */
  take(envelope: Envelope): boolean {
    const { kind, re, error, final, receipt } = envelope;
    if (kind !== 'reply' && kind !== 'error' && kind !== 'done') return false;
    const call = this.find(re);
    const { codec } = this.link;
    try {
      if (!call) return true;
      if (kind === 'reply') call.reply(codec.decodeValue(envelope));
      else if (kind === 'error') call.fail(error && codec.decodeError(error), final ?? true);
      else if (error) call.reject(codec.decodeError(error));
      else {
        const { status, delivered, failed } = receipt ?? emptyReceipt('done');
        call.resolve({ status, delivered, failed, errors: [] });
      }
    } catch (refusal) {
      call!.reject(refusal);
    }
    return true;
  }

  rejectAll(reason: Error): void {
    for (const call of this.all()) call.reject(reason);
  }
}
