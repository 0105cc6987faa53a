import { shareClasses } from './copies.js';

/** The base of every error that the bus raises. Tell them apart by class or by the stable `code`. */
export abstract class BroadcastError extends Error {
  abstract readonly code: string;
}

/** A channel id, subscriber id or subscriber object is in use already. */
export class AlreadyExistsError extends BroadcastError {
  override readonly name = 'AlreadyExistsError';
  readonly code = 'ERR_ALREADY_EXISTS';
}

/** The center has no channel of that id and kind. */
export class NoSuchChannelError extends BroadcastError {
  override readonly name = 'NoSuchChannelError';
  readonly code = 'ERR_NO_SUCH_CHANNEL';
}

/** The caller lacks the right to do this. */
export class PermissionError extends BroadcastError {
  override readonly name = 'PermissionError';
  readonly code = 'ERR_PERMISSION';
}

/** The channel's state, stopped or terminated, does not allow this. */
export class IllegalChannelStateError extends BroadcastError {
  override readonly name = 'IllegalChannelStateError';
  readonly code = 'ERR_ILLEGAL_CHANNEL_STATE';
}

/** The subscriber has no handler for the channel, or is not on it. */
export class InvalidSubscriberError extends BroadcastError {
  override readonly name = 'InvalidSubscriberError';
  readonly code = 'ERR_INVALID_SUBSCRIBER';
}

/** An argument or option is not what the call takes. */
export class InvalidArgumentError extends BroadcastError {
  override readonly name = 'InvalidArgumentError';
  readonly code = 'ERR_INVALID_ARGUMENT';
}

/** The center was shut down or halted, and takes no async work until `reboot()`. */
export class NotRunningError extends BroadcastError {
  override readonly name = 'NotRunningError';
  readonly code = 'ERR_NOT_RUNNING';
}

/** A queue, buffer, rate or cascade reached its bound. */
export class LimitError extends BroadcastError {
  override readonly name = 'LimitError';
  readonly code = 'ERR_LIMIT';
}

/** What was awaited did not come in time. */
export class TimeoutError extends BroadcastError {
  override readonly name = 'TimeoutError';
  readonly code = 'ERR_TIMEOUT';
}

/** Every handler of a request has settled, and none has replied. */
export class NoReplyError extends BroadcastError {
  override readonly name = 'NoReplyError';
  readonly code = 'ERR_NO_REPLY';
}

/** A message cannot be put in an envelope, or an envelope that came was refused. */
export class EnvelopeError extends BroadcastError {
  override readonly name = 'EnvelopeError';
  readonly code = 'ERR_ENVELOPE';
}

/** A transport could not do its work, or has closed. */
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
