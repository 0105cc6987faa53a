/** What a job keeps for the sake of one thing that it waits for. Each field is 1 or 0, so that they add up. */
export interface HeldLimits {
  readonly slot: 0 | 1;
  /** Its place within `maxPending`. */
  readonly place: 0 | 1;
  /** Its key or mailbox. */
  readonly key: 0 | 1;
  /** It is a handler call whose outcome the receipt waits for. */
  readonly call: 0 | 1;
}

/** The things that a job can wait for, each with its `HeldLimits`. */
export const HELD_FOR = {
  handler: { slot: 1, place: 1, key: 1, call: 1 },
  /** A call that `runOn` or `retry` has scheduled. It has a slot of its own, if it needs one. */
  scheduledCall: { slot: 0, place: 1, key: 1, call: 1 },
  isolatedCall: { slot: 0, place: 0, key: 1, call: 1 },
  /** A handler that still runs, though its member or channel has gone. */
  dismissedCall: { slot: 0, place: 0, key: 1, call: 0 },
  /** Word that the message has left the process. */
  confirmation: { slot: 0, place: 1, key: 0, call: 0 },
} as const;

/** The sums of `HeldLimits` over all that one job waits for. */
export class Holds {
  slots = 0;
  places = 0;
  keys = 0;
  calls = 0;
  /** Set while a serial job has handlers left to start. */
  isSuspended = false;

  change({ slot, place, key, call }: HeldLimits, times: 1 | -1): void {
    this.slots += times * slot;
    this.places += times * place;
    this.keys += times * key;
    this.calls += times * call;
  }
}
