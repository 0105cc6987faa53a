import { LinkedList, type Linked } from '../../core/base/collections/linked-list.js';

/** One call that the host has sent to a guest. */
export interface TimedCall extends Linked<TimedCall> {
  readonly hasMailbox: boolean;
  /** When the guest confirmed that it had read the call. */
  readonly readAt: number | undefined;
  /** When the call before it left the mailbox. */
  firstInMailboxAt: number;
}

/**
 * A port's timeout counts running time, and a guest times its own handlers. The host's timer is for a guest that is
 * stuck. So it counts from the latest moment at which a call can have started: a call waits only while the guest
 * gets on with the envelopes, or the mailbox calls, that are ahead of it.
 */
export class CallStarts {
  /** The host does not know which subscriptions share a mailbox, so it takes them all for one. */
  readonly #mailbox = new LinkedList<TimedCall>();
  /** When the guest was last known to have read something. */
  progressAt = 0;

  noteProgress(): void {
    this.progressAt = performance.now();
  }

  add(call: TimedCall): void {
    if (call.hasMailbox) this.#mailbox.add(call);
  }

  delete(call: TimedCall): void {
    if (!call.hasMailbox) return;
    if (!call.older && call.newer) call.newer.firstInMailboxAt = performance.now();
    this.#mailbox.delete(call);
  }

  latestStartOf({ older, readAt, firstInMailboxAt }: TimedCall): number {
    return older ? performance.now() : Math.max(readAt ?? this.progressAt, firstInMailboxAt);
  }
}
