import { onAbort, type Signal } from '../../core/base/abort.js';
import type { ReplyCollector } from '../../core/delivery/delivery.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { Body, Envelope, Header } from '../wire/envelope.js';
import type { Link } from './link.js';

/** Takes the answers to one call. */
export interface ReplyListener
  extends Pick<ReplyCollector, 'reply' | 'fail'>, Partial<Pick<ReplyCollector, 'onFinished'>> {
  /** The transport has confirmed the call's envelope. */
  readonly confirmed?: () => void;
}

interface Call {
  readonly listener: ReplyListener | undefined;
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
  readonly #open = new Map<string, Call>();

  constructor(readonly link: Link) {}

  /** Resolves when the other side is done, when the listener waits no longer, or when `signal` aborts. */
  make(header: Header, body: Body | undefined, listener?: ReplyListener, signal?: Signal): Promise<Receipt> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) return resolve(emptyReceipt('aborted'));
      const confirmed = this.link.send(header, body);
      const end = (): void => (this.#open.delete(header.id), stopListening?.());
      const call: Call = {
        listener,
        resolve: (receipt) => (end(), resolve(receipt)),
        reject: (error) => (end(), reject(error)),
      };
      const stopListening =
        signal &&
        onAbort(signal, () => {
          call.resolve(emptyReceipt('aborted'));
          this.link.post({ kind: 'abort', re: header.id });
        });
      this.#open.set(header.id, call);
      confirmed.then(listener?.confirmed, call.reject);
      // A microtask later, since one who gives up aborts the signal next, and the other side must hear of that.
      listener?.onFinished?.(() => void Promise.resolve(emptyReceipt('done')).then(call.resolve));
    });
  }

  /** Takes an envelope if it is an answer. One to somebody else's call, or a late one, is dropped. */
  take(envelope: Envelope): boolean {
    const { kind, re, error, final, receipt } = envelope;
    if (kind !== 'reply' && kind !== 'error' && kind !== 'done') return false;
    const call = this.#open.get(re!);
    const { codec } = this.link;
    try {
      if (!call) return true;
      if (kind === 'reply') call.listener?.reply(codec.decodeValue(envelope));
      else if (kind === 'error') call.listener?.fail(error && codec.decodeError(error), final ?? true);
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
    for (const call of this.#open.values()) call.reject(reason);
  }
}
