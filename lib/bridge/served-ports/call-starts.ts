import { LinkedList } from '../../core/base/linked-list.js';

/** One call that the host has sent to a guest. */
export class GuestCall {
  older: GuestCall | undefined = undefined;
  newer: GuestCall | undefined = undefined;
  /** When the guest confirmed that it had read the call. */
  readAt: number | undefined = undefined;
  /** When the call before it left the mailbox. */
  firstInMailboxAt = 0;

  constructor(readonly hasMailbox: boolean) {}
}

/**
 * A port's timeout counts running time, and a guest times its own handlers. The host's timer is for a guest that is
 * stuck. So it counts from the latest moment at which a call can have started: a call waits only while the guest
 * gets on with the envelopes, or the mailbox calls, that are ahead of it.
 */
export class CallStarts {
  /** The host does not know which subscriptions share a mailbox, so it takes them all for one. */
  readonly #mailbox = new LinkedList<GuestCall>();
  #progressAt = 0;

  noteProgress(): void {
    this.#progressAt = performance.now();
  }

  open(hasMailbox: boolean): GuestCall {
    const call = new GuestCall(hasMailbox);
    if (hasMailbox) this.#mailbox.add(call);
    return call;
  }

  close(call: GuestCall): void {
    if (!call.hasMailbox) return;
    if (!call.older && call.newer) call.newer.firstInMailboxAt = performance.now();
    this.#mailbox.delete(call);
  }

  latestStartOf({ older, readAt, firstInMailboxAt }: GuestCall): number {
    return older ? performance.now() : Math.max(readAt ?? this.#progressAt, firstInMailboxAt);
  }
}
