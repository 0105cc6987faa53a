import type { Id } from './types.js';

// The bus sends these itself. They stay on their channel (on a private one they go to the owner alone),
// reach only handlers that name their class, and never cause another of their kind.

/** System message: a handler threw or rejected. */
export class HandlerFailed {
  constructor(
    /** What the handler threw. */
    readonly error: unknown,
    /** The message that it was handling. */
    readonly message: unknown,
    /** Its subscriber. */
    readonly subscriberId: Id | undefined,
  ) {}
}

/** System message: a message reached no handler. */
export class Unhandled {
  constructor(
    /** The message that nobody took. */
    readonly message: unknown,
  ) {}
}
