import { Aborter } from '../../core/base/abort.js';
import { LimitError } from '../../core/base/errors.js';
import type { ReplyCollector } from '../../core/delivery/delivery.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { Envelope, Header } from '../wire/envelope.js';
import type { Link } from './link.js';
import { ShortLivedMap } from './short-lived-map.js';

/** Delivers the message of a call. Its handlers' replies and errors go to `replyCollector`. */
export type Run = (replyCollector: ReplyCollector, signal: Aborter) => Promise<Receipt>;

/** The calls of the other side that this side is working on. */
export class IncomingCalls {
  readonly #running = new ShortLivedMap<string, IncomingCall>();

  /** With `onFull`, a reply for which there is no room fails its call, and is not thrown to the handler. */
  constructor(
    readonly link: Link,
    private readonly onFull?: (error: LimitError) => void,
  ) {}

  /** Begins to answer one call. The caller must end it. */
  begin({ id, ask }: Envelope): IncomingCall {
    const call = new IncomingCall(this.link, this.#running, id, ask, this.onFull);
    this.#running.set(id, call);
    return call;
  }

  /** Answers one call. Rejects if it was refused here. */
  async give(envelope: Envelope, run: Run): Promise<void> {
    const call = this.begin(envelope);
    try {
      call.endWith(await run(call, call.aborter));
    } catch (error) {
      call.refuse(error);
      throw error;
    }
  }

  /** Takes an envelope if it aborts a call. */
  take({ kind, re }: Envelope): boolean {
    if (kind === 'abort') this.#running.get(re!)?.aborter.abort();
    return kind === 'abort';
  }

  abortAll(reason: Error): void {
    for (const { aborter } of this.#running.values()) aborter.abort(reason);
  }
}

/** Sends the replies, the failures and the end of one call to the other side. */
export class IncomingCall implements ReplyCollector {
  readonly aborter = new Aborter();
  open = true;
  private listeners: (() => void)[] | undefined = undefined;

  constructor(
    private readonly link: Link,
    private readonly running: ShortLivedMap<string, IncomingCall>,
    private readonly re: string,
    private readonly ask: Header['ask'],
    private readonly onFull: ((error: LimitError) => void) | undefined,
  ) {}

  get wantsAll(): boolean {
    return this.ask === 'all';
  }

  onFinished(listener: () => void): void {
    if (this.open) (this.listeners ??= []).push(listener);
    else listener();
  }

  reply(value: unknown): boolean {
    const { link, ask, re } = this;
    if (!this.open || ask === 'receipt' || link.reason) return false;
    // Not posted: what cannot be sent is thrown to the handler, and so reaches the requester as its error.
    try {
      link.sendUnawaited(link.header({ kind: 'reply', re }), link.codec.encodeValue(value, link.binaryMode(true)));
    } catch (error) {
      if (!(error instanceof LimitError && this.onFull)) throw error;
      this.onFull(error);
      this.fail(error, true);
      return false;
    }
    if (ask === 'first') this.finish();
    return true;
  }

  fail(error: unknown, final: boolean): boolean {
    const { link, re } = this;
    if (!this.open || link.reason) return false;
    link.post({ kind: 'error', re, error: link.codec.encodeError(error), final });
    return true;
  }

  noMoreReplies(): void {}

  endWith({ status, delivered, failed }: Receipt): void {
    this.end({ kind: 'done', re: this.re, receipt: { status, delivered, failed } });
  }

  refuse(error: unknown): void {
    this.end({ kind: 'done', re: this.re, error: this.link.codec.encodeError(error) });
  }

  private end(done: Partial<Header>): void {
    // One of many cannot say that no reply will come, so it says nothing.
    if (this.link.transport.reach === 'one') this.link.post(done);
    this.running.delete(this.re);
    this.finish();
  }

  private finish(): void {
    const { listeners } = this;
    this.open = false;
    this.listeners = undefined;
    listeners?.forEach((listener) => listener());
  }
}
