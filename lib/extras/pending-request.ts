import type { SendingSource } from '../../channels/sources.js';
import { Aborter } from '../core/base/abort.js';
import { clearDeadline, setDeadline, type Expiring } from '../core/base/deadline.js';
import { LimitError, NoReplyError, NotRunningError, TimeoutError } from '../core/base/errors.js';
import type { ReplyCollector, ResultListener } from '../core/delivery/delivery.js';
import { Job, type JobOutcome } from '../core/delivery/job.js';
import type { AsyncBroadcastOptions, Receipt } from '../core/delivery/types.js';
import { describeMessage } from '../core/message/routing-key.js';
import { thenWithoutAwaiting } from '../core/pool/watched-promise.js';
import { PendingWait } from './pending-wait.js';

const MAX_REPLIES = 100_000;
const NO_HANDLER = 'has no handler. Check its type and targets, and that the one who answers has subscribed';
const NO_REPLY = 'got no reply. Either no handler ran, or none called context.reply() before it settled';

/** One `request` or `collect`, until it has its result. */
export class PendingRequest extends PendingWait implements ReplyCollector, Expiring {
  timer: Expiring['timer'] = undefined;
  private readonly aborter = new Aborter();
  /** Only a `collect` has them. */
  private readonly replies: unknown[] | undefined;
  private firstFailure: { readonly error: unknown } | undefined = undefined;
  private resultListener: ResultListener | undefined = undefined;

  constructor(
    private readonly sender: SendingSource,
    private readonly message: unknown,
    wantsAll: boolean,
    readonly timeout: number,
    private readonly resolve: (result: unknown) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    super(sender, 'halt');
    this.replies = wantsAll ? [] : undefined;
  }

  get wantsAll(): boolean {
    return this.replies !== undefined;
  }

  /** Sends its job. Returns the promise of that, if it has one. */
  send(options: AsyncBroadcastOptions | undefined, signal: AbortSignal | undefined): Promise<Receipt> | undefined {
    if (signal) this.endOnAbort(signal);
    let sent: Job | Promise<Receipt>;
    try {
      sent = this.sender.sendRequest(this.message, options, undefined, { replyCollector: this, signal: this.aborter });
    } catch (error) {
      sent = Promise.reject(error);
    }
    if (this.open) setDeadline(this, sent instanceof Job ? sent.scope : undefined);
    if (sent instanceof Job) return void sent.onOutcome(this.follow.bind(this));
    this.follow(sent);
    return sent;
  }

  onFinished(listener: () => void): void {
    this.onClose(listener);
  }

  watchResult(listener: ResultListener): void {
    this.resultListener = listener;
  }

  reply(value: unknown): boolean {
    const { replies } = this;
    if (replies === undefined) return this.resolveWith(value);
    if (replies.length === MAX_REPLIES) this.abort(new LimitError(this.describe(`got over ${MAX_REPLIES} replies`)));
    return this.open && replies.push(value) > 0;
  }

  fail(error: unknown, final: boolean): boolean {
    this.firstFailure ??= { error };
    return final && this.rejectWith(error);
  }

  noMoreReplies(cause: 'handlersSettled' | 'noHandler'): void {
    const { replies, firstFailure } = this;
    if (!this.open) return;
    if (firstFailure && !replies?.length) this.rejectWith(firstFailure.error);
    else if (replies) this.resolveWith(replies);
    else this.rejectWith(new NoReplyError(this.describe(cause === 'noHandler' ? NO_HANDLER : NO_REPLY)));
  }

  expire(): void {
    this.abort(new TimeoutError(this.describe(`took over ${this.timeout} ms. Raise its timeout`)));
  }

  override end(reason: unknown): void {
    this.rejectWith(reason);
  }

  /** Aborts its job too. */
  override abort(reason: unknown): void {
    if (this.rejectWith(reason)) this.aborter.abort(reason);
  }

  override close(): boolean {
    clearDeadline(this);
    return super.close();
  }

  /** It looks at the job's outcome a microtask later. By then a halt or a revoke has ended it with the error that says so. */
  private follow(outcome: JobOutcome): void {
    if (!this.open && !(outcome instanceof Promise)) return;
    void thenWithoutAwaiting(
      outcome instanceof Promise ? outcome : Promise.resolve(outcome),
      ({ status }) => {
        if (status === 'halted') this.rejectWith(new NotRunningError(this.describe('was halted')));
        else this.noMoreReplies('handlersSettled');
      },
      (error) => this.rejectWith(error),
    );
  }

  private resolveWith(result: unknown): boolean {
    return this.close() && (this.resultListener?.('resolved', result), this.resolve(result), true);
  }

  private rejectWith(error: unknown): boolean {
    return this.close() && (this.resultListener?.('rejected', error), this.reject(error), true);
  }

  private describe(problem: string): string {
    return `The request with ${describeMessage(this.message)} on ${this.sender.description} ${problem}.`;
  }
}
