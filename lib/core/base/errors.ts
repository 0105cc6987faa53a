import { shareClasses } from './copies.js';

/**
 * The base class of the bus's errors. Tell the errors apart with `instanceof`, or by their `code`.
 *
 * @example
 * import { BroadcastCenter, BroadcastError } from 'broadcast-center';
 *
 * try {
 *   new BroadcastCenter().broadcast('editor', { type: 'saved' });
 * } catch (error) {
 *   if (!(error instanceof BroadcastError)) throw error;
 *   console.log(error.code); // Prints: ERR_NO_SUCH_CHANNEL
 * }
 */
export abstract class BroadcastError extends Error {
  /** A stable string that identifies the kind of error, such as `'ERR_TIMEOUT'`. */
  abstract readonly code: string;
}

/** A channel id or a subscriber id is in use already, or the object is subscribed already. */
export class AlreadyExistsError extends BroadcastError {
  override readonly name = 'AlreadyExistsError';
  readonly code = 'ERR_ALREADY_EXISTS';
}

/** The center has no channel of this id and kind. */
export class NoSuchChannelError extends BroadcastError {
  override readonly name = 'NoSuchChannelError';
  readonly code = 'ERR_NO_SUCH_CHANNEL';
}

/**
 * The caller has no permission for the call. For example, the caller is not a member or not the owner of a private
 * channel, a plugin port lacks a grant, or a handler may not cancel the message.
 */
export class PermissionError extends BroadcastError {
  override readonly name = 'PermissionError';
  readonly code = 'ERR_PERMISSION';
}

/**
 * The channel is stopped or terminated, and that state does not allow the call. A `StateMachine` throws this error for
 * a call that comes before or after `start` when it must not.
 */
export class IllegalChannelStateError extends BroadcastError {
  override readonly name = 'IllegalChannelStateError';
  readonly code = 'ERR_ILLEGAL_CHANNEL_STATE';
}

/** The subscriber has no handler for the channel, or is not on the channel. */
export class InvalidSubscriberError extends BroadcastError {
  override readonly name = 'InvalidSubscriberError';
  readonly code = 'ERR_INVALID_SUBSCRIBER';
}

/** An argument or an option is invalid, or an option is unknown. */
export class InvalidArgumentError extends BroadcastError {
  override readonly name = 'InvalidArgumentError';
  readonly code = 'ERR_INVALID_ARGUMENT';
}

/** The center was shut down or halted. It accepts no async work until `reboot()` is called. */
export class NotRunningError extends BroadcastError {
  override readonly name = 'NotRunningError';
  readonly code = 'ERR_NOT_RUNNING';
}

/** A limit was reached: the size of a queue or a buffer, a plugin port's rate, or the depth of nested broadcasts. */
export class LimitError extends BroadcastError {
  override readonly name = 'LimitError';
  readonly code = 'ERR_LIMIT';
}

/** A request, a wait, a handler or a bridge took longer than its `timeout`. */
export class TimeoutError extends BroadcastError {
  override readonly name = 'TimeoutError';
  readonly code = 'ERR_TIMEOUT';
}

/** A request got no reply: it had no handler, or every handler settled without calling `context.reply`. */
export class NoReplyError extends BroadcastError {
  override readonly name = 'NoReplyError';
  readonly code = 'ERR_NO_REPLY';
}

/** A bridge cannot serialize a message into an envelope, or has received an envelope that it cannot accept. */
export class EnvelopeError extends BroadcastError {
  override readonly name = 'EnvelopeError';
  readonly code = 'ERR_ENVELOPE';
}

/** A transport has failed or has closed, or does not support the call. */
export class TransportError extends BroadcastError {
  override readonly name = 'TransportError';
  readonly code = 'ERR_TRANSPORT';
}

const ERROR_CLASSES: Record<string, new (message: string) => Error> = {
  AlreadyExistsError,
  NoSuchChannelError,
  PermissionError,
  IllegalChannelStateError,
  InvalidSubscriberError,
  InvalidArgumentError,
  NotRunningError,
  LimitError,
  TimeoutError,
  NoReplyError,
  EnvelopeError,
  TransportError,
};

shareClasses({ BroadcastError, ...ERROR_CLASSES });

/** All of an error that may reach a port. */
export interface ErrorText {
  readonly name: string;
  readonly message: string;
}

export function toErrorText(error: unknown): ErrorText {
  const { name, message = error } = Object(error) as Record<string, unknown>;
  return {
    name: typeof name === 'string' ? name : 'Error',
    message: typeof message === 'string' ? message : 'Something that is not an error was thrown.',
  };
}

/** A new error with this name and message. It has the bus's own class where the name is one of those. */
export function fromErrorText({ name, message }: ErrorText): Error {
  const type = busErrorClass(name);
  return type ? new type(message) : Object.assign(new Error(message), { name });
}

/** The bus's own class of this name. */
export function busErrorClass(name: string): (new (message: string) => Error) | undefined {
  return Object.hasOwn(ERROR_CLASSES, name) ? ERROR_CLASSES[name] : undefined;
}

const MAX_LINKED_ERRORS = 32;

/**
 * Until its `stack` is first read, an error holds the `this` and the function of every frame, and so may hold a weak
 * subscriber. This reads it, and those of its causes, before the bus keeps the error.
 */
export function releaseStackFrames(error: unknown): void {
  const errors = new Set([error]);
  try {
    for (const each of errors) {
      const { stack: _formatted, cause, errors: parts } = Object(each) as Partial<AggregateError>;
      const linked: unknown[] = Array.isArray(parts) ? [cause, ...parts.slice(0, MAX_LINKED_ERRORS)] : [cause];
      if (errors.size < MAX_LINKED_ERRORS) for (const other of linked) errors.add(other);
    }
  } catch {
    // Anything can be thrown, an object with a getter that throws too.
  }
}
