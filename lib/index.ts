export { BroadcastCenter, type ShutdownOptions } from './center.js';
export { getBroadcastCenter, haltAndShutdown, reboot, shutdown } from './shared-center.js';
export { declareHandlers, OnMessage, type HandlerDeclaration } from './decorators.js';
export { HandlerFailed, Unhandled } from './core/system-messages.js';
export {
  AlreadyExistsError,
  BroadcastError,
  IllegalChannelStateError,
  InvalidArgumentError,
  InvalidSubscriberError,
  LimitError,
  NoSuchChannelError,
  NotRunningError,
  PermissionError,
  TimeoutError,
} from './core/errors.js';

export type { Channel, ChannelInfo, Publisher, Subscribable } from '../channels/types.js';
export type { OnMessageOptions } from './core/declarations.js';
export type {
  AsyncBroadcastOptions,
  BroadcastOptions,
  CenterOptions,
  Context,
  FailureInfo,
  Handler,
  HandlerOptions,
  Id,
  MessageOf,
  MessageType,
  OnOptions,
  Receipt,
  SubscriberOptions,
  Subscription,
} from './core/types.js';
