import { inThisCopy, shareClasses } from '../base/copies.js';
import type { BroadcastError } from '../base/errors.js';
import type { Id } from '../base/types.js';

// The bus sends these itself. They stay on their channel (on a private one they go to the owner alone),
// reach only handlers that name their class, and never cause another of their kind.

/**
 * The system message that says that a handler threw or rejected.
 *
 * The bus sends a system message on the channel where the event happened. Only handlers that name its class receive it.
 * On a private channel, only the owner receives it.
 *
 * @example
 * import { BroadcastCenter, HandlerFailed } from 'broadcast-center';
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * editor.on(HandlerFailed, ({ subscriberId, error }) => console.log(`${subscriberId}: ${error}`));
 * editor.on('saved', () => Promise.reject(new Error('disk full')), { id: 'backup' });
 * await editor.broadcastAsync({ type: 'saved' }); // Prints: backup: Error: disk full
 */
export class HandlerFailed {
  constructor(
    /** The value that the handler threw or rejected with. */
    readonly error: unknown,
    /** The message that the handler was called with. */
    readonly message: unknown,
    /** The id of the handler's subscriber, if it is known. */
    readonly subscriberId: Id | undefined,
  ) {}
}

/**
 * The system message that says that a message reached no handler.
 *
 * @example
 * import { BroadcastCenter, Unhandled } from 'broadcast-center';
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * editor.on(Unhandled, ({ message }) => console.log(message));
 * editor.broadcast({ type: 'svaed' }); // Prints: { type: 'svaed' }
 */
export class Unhandled {
  /** Keeps the compiler from taking any class with a `message` for this one. */
  declare private readonly brand: never;

  constructor(
    /** The message that no handler received. */
    readonly message: unknown,
  ) {}
}

/**
 * The system message that says that the `ttl` of a sticky message ran out before any subscriber received the message.
 */
export class StickyExpired {
  /** Keeps the compiler from taking any class with a `message` for this one. */
  declare private readonly brand: never;

  constructor(
    /** The sticky message that expired. */
    readonly message: unknown,
  ) {}
}

/**
 * The system message that tells the owner that a plugin port tried something that its grants or limits do not allow.
 */
export class PortRefused {
  constructor(
    /** The id of the plugin port. */
    readonly portId: Id,
    /** A `PermissionError` or a `LimitError`, like the error that the port got. */
    readonly error: BroadcastError,
    /**
     * How many failed calls this message stands for. A flood of failures is summarized in one message, whose `count` is
     * above 1 and whose `error` is the latest error.
     */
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
