import { Aborter } from '../../core/base/abort.js';
import type { ReplyCollector } from '../../core/delivery/delivery.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { Envelope } from '../wire/envelope.js';
import type { Link } from './link.js';

/** Delivers the message of a call. Its handlers' replies and errors go to `replyCollector`. */
export type Run = (replyCollector: ReplyCollector, signal: Aborter) => Promise<Receipt>;

/** The calls of the other side that this side is working on. */
export class IncomingCalls {
  readonly #running = new Map<string, Aborter>();

  constructor(readonly link: Link) {}

  /** Answers one call. Rejects if it was refused here. */
  async give({ id: re, ask }: Envelope, run: Run): Promise<void> {
    const { link } = this;
    // One of many cannot say that no reply will come, so it says nothing.
    const saysDone = link.transport.reach === 'one';
    const aborter = new Aborter();
    let listeners: (() => void)[] | undefined = [];
    const finish = (): void => {
      const waiting = listeners ?? [];
      listeners = undefined;
      for (const listener of waiting) listener();
    };
    const replyCollector: ReplyCollector = {
      wantsAll: ask === 'all',
      get open() {
        return listeners !== undefined;
      },
      onFinished: (listener) => void (listeners ? listeners.push(listener) : listener()),
      reply(value) {
        if (!listeners || ask === 'receipt' || link.reason) return false;
        // Not posted: what cannot be sent is thrown to the handler, and so reaches the requester as its error.
        link.sendUnawaited(link.header({ kind: 'reply', re }), link.codec.encodeValue(value, link.binaryMode(true)));
        if (ask === 'first') finish();
        return true;
      },
      fail(error, final) {
        if (!listeners || link.reason) return false;
        link.post({ kind: 'error', re, error: link.codec.encodeError(error), final });
        return true;
      },
      noMoreReplies() {},
    };

    this.#running.set(re, aborter);
    try {
      const { status, delivered, failed } = await run(replyCollector, aborter);
      if (saysDone) link.post({ kind: 'done', re, receipt: { status, delivered, failed } });
    } catch (error) {
      if (saysDone) link.post({ kind: 'done', re, error: link.codec.encodeError(error) });
      throw error;
    } finally {
      this.#running.delete(re);
      finish();
    }
  }

  /** Takes an envelope if it aborts a call. */
  take({ kind, re }: Envelope): boolean {
    if (kind === 'abort') this.#running.get(re!)?.abort();
    return kind === 'abort';
  }

  abortAll(reason: Error): void {
    for (const aborter of this.#running.values()) aborter.abort(reason);
  }
}
