import type { Abortable } from '../../core/base/abort.js';
import type { Invocation } from '../../core/delivery/calls/invocation.js';
import { PassedOnCall, type OutcomeListener } from '../../core/delivery/calls/passed-on-call.js';
import { policyOf } from '../../core/delivery/member-policy.js';
import type { Context, Receipt } from '../../core/delivery/types.js';
import type { OutgoingCall, OutgoingCalls } from '../link/outgoing-calls.js';
import type { Body, Header } from '../wire/envelope.js';
import type { CallStarts, TimedCall } from './call-starts.js';

/** A call of a guest's handler that the host waits for. It ends when the guest says so, or its invocation gives up. */
export class GuestCall extends PassedOnCall implements OutgoingCall, TimedCall, Abortable {
  older: TimedCall | undefined = undefined;
  newer: TimedCall | undefined = undefined;
  readAt: number | undefined = undefined;
  firstInMailboxAt = 0;
  private isOpen = true;
  private hasAnswered = false;
  private failure: { readonly error: unknown } | undefined = undefined;
  private listener: OutcomeListener | undefined = undefined;
  private stopCounting: (() => void) | undefined = undefined;

  constructor(
    private readonly calls: OutgoingCalls,
    private readonly starts: CallStarts,
    private readonly header: Header,
    readonly hasMailbox: boolean,
    readonly invocation: Invocation,
    private readonly context: Context,
  ) {
    super();
  }

  /** Throws if the envelope cannot be taken, or the port has too many calls unfinished. */
  send(body: Body): this {
    const { invocation, starts } = this;
    starts.add(this);
    try {
      // Those of a job are counted by their invocation.
      if (!invocation.delivery.job) this.stopCounting = policyOf(invocation.subscriber).countOpenCall!();
      this.calls.start(this.header, body, this).then(
        () => (this.readAt = starts.progressAt),
        (error: unknown) => this.reject(error),
      );
    } catch (error) {
      this.close();
      throw error;
    }
    invocation.passedOn = this;
    invocation.ownAborter!.add(this);
    return this;
  }

  onOutcome(listener: OutcomeListener): void {
    this.listener = listener;
  }

  latestStart(): number {
    return this.starts.latestStartOf(this);
  }

  /** An observer still waits for the outcome. */
  release(): void {
    if (this.close()) this.tellSuccess();
  }

  /** The call stays open, and so keeps its key, until the guest's handler has ended. */
  abort(): void {
    if (this.isOpen) this.calls.link.post({ kind: 'abort', re: this.header.id });
  }

  reply(value: unknown): void {
    this.context.reply(value);
    this.hasAnswered = this.header.ask === 'first';
  }

  fail(error: unknown): void {
    this.failure ??= { error };
  }

  resolve({ delivered }: Receipt): void {
    if (this.failure) return this.reject(this.failure.error);
    this.wasSkipped = delivered === 0;
    if (this.close()) this.tellSuccess();
  }

  /** The port ends. A guest says that it is done a moment after its reply, and has not failed if that is cut off. */
  endIfAnswered(): void {
    if (this.hasAnswered) this.release();
  }

  /** It is told later. By then a revoke has ended the invocation, with the error that says so. */
  reject(error: unknown): void {
    if (this.close()) this.tellLater((listener) => listener.failed(error));
  }

  private tellSuccess(): void {
    if (this.listener) this.listener.succeeded();
    else this.tellLater((listener) => listener.succeeded());
  }

  /** An observer's promise begins to listen in a microtask, so this waits for two. */
  private tellLater(tell: (listener: OutcomeListener) => void): void {
    queueMicrotask(() => queueMicrotask(() => tell(this.listener!)));
  }

  /** Returns false if it was closed already. */
  private close(): boolean {
    if (!this.isOpen) return false;
    this.isOpen = false;
    this.calls.forget(this.header.id);
    this.starts.delete(this);
    this.stopCounting?.();
    return true;
  }
}
