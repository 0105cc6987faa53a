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
