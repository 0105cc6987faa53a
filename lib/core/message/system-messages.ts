import { inThisCopy, shareClasses } from '../base/copies.js';
import type { BroadcastError } from '../base/errors.js';
import type { Id } from '../base/types.js';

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
  /** Keeps the compiler from taking any class with a `message` for this one. */
  declare private readonly brand: never;

  constructor(
    /** The message that nobody took. */
    readonly message: unknown,
  ) {}
}

/** System message: the `ttl` of a retained message ran out, and nobody had got it. */
export class StickyExpired {
  /** Keeps the compiler from taking any class with a `message` for this one. */
  declare private readonly brand: never;

  constructor(
    /** The message that expired. */
    readonly message: unknown,
  ) {}
}

/** System message: a port tried what its grants or limits do not allow. */
export class PortRefused {
  constructor(
    /** The port's id. */
    readonly portId: Id,
    /** A `PermissionError` or a `LimitError`, like the one that the port got. */
    readonly error: BroadcastError,
    /** How many refusals this stands for. It is over 1 in the summary of a flood, whose `error` is the latest. */
    readonly count: number = 1,
  ) {}
}

const SYSTEM_CLASSES = { HandlerFailed, Unhandled, StickyExpired, PortRefused };
const SYSTEM_PROTOTYPES: readonly object[] = Object.values(SYSTEM_CLASSES).map(({ prototype }) => prototype);

shareClasses(SYSTEM_CLASSES);

/** Whether `type` is the prototype of one of these classes. */
export function isSystem(type: object | string): boolean {
  return typeof type !== 'string' && SYSTEM_PROTOTYPES.includes(inThisCopy(type));
}
