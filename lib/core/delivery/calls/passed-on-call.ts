/** Is told once how a call has ended. */
export interface OutcomeListener {
  succeeded(): void;
  failed(error: unknown): void;
}

/**
 * What a handler of the bus's own returns in place of a promise, when it has passed its call on to another thread.
 * None of its code runs here later, so nothing has to be followed across an `await`, and its outcome counts at once.
 */
export abstract class PassedOnCall implements PromiseLike<void> {
  /** Set if it has ended with no handler having taken it. */
  wasSkipped = false;

  /** `listener` is not called before this has returned. */
  abstract onOutcome(listener: OutcomeListener): void;

  /** The latest moment, by `performance.now()`, at which it can have begun to run. */
  abstract latestStart(): number;

  /** Nothing waits for it any more. */
  abstract release(): void;

  /** For an observer, which waits for it as for any promise. */
  then<Fulfilled, Rejected = never>(
    onFulfilled?: (() => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((error: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    return new Promise<void>((succeeded, failed) => this.onOutcome({ succeeded, failed })).then(
      onFulfilled,
      onRejected,
    );
  }
}
