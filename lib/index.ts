export { BroadcastCenter } from './center.js';
export { getBroadcastCenter, haltAndShutdown, reboot, shutdown } from './shared-center.js';
export { declareHandlers, Listener, OnMessage, OnUiThread, Produces, type HandlerDeclaration } from './decorators.js';
export { decoratorsFor } from './bound-decorators.js';
export { Priority } from './core/subscribers/priority.js';
export { HandlerFailed, PortRefused, StickyExpired, Unhandled } from './core/message/system-messages.js';
export {
  AlreadyExistsError,
  BroadcastError,
  EnvelopeError,
  IllegalChannelStateError,
  InvalidArgumentError,
  InvalidSubscriberError,
  LimitError,
  NoReplyError,
  NoSuchChannelError,
  NotRunningError,
  PermissionError,
  TimeoutError,
  TransportError,
} from './core/base/errors.js';

export { handlersOf, type DeclaredHandlerInfo } from './extras/handlers-of.js';
export { latest } from './extras/latest.js';
export { toMermaid } from './extras/mermaid.js';
export { messages, type MessagesOptions, type MessageStream } from './extras/messages.js';
export { collect, request, type RequestOptions } from './extras/request.js';
export { savePoint, type SavePoint } from './extras/save-point.js';
export { schedule, type Scheduled, type ScheduleOptions } from './extras/schedule.js';
export { StateMachine, type StateMachineOptions, type TraceStep } from './extras/state-machine.js';
export { publisherOf, subscriberOf } from './extras/views.js';
export { waitFor, type WaitForOptions } from './extras/wait-for.js';

export type {
  CenterSnapshot,
  Channel,
  ChannelInfo,
  ChannelSnapshot,
  Installed,
  InviteOptions,
  OwnedChannel,
  Port,
  Publisher,
  Subscribable,
} from '../channels/types.js';
export type {
  BoundDeclareHandlers,
  BoundDecorators,
  BoundHandlerDecorator,
  BoundOnMessage,
  BoundProducerDecorator,
  BoundProduces,
} from './bound-decorator-types.js';
export type { HandlerDecorator, ProducerDecorator } from './decorator-types.js';
export type { CollectedSubscriber } from './core/subscribers/collected.js';
export type { OnMessageOptions } from './core/subscribers/declarations.js';
export type { Id } from './core/base/types.js';
export type { Reply, ReplyOf } from './core/message/reply-types.js';
export type { MessageOf, MessageType } from './core/message/types.js';
export type {
  HandlerOptions,
  OnOptions,
  PauseOptions,
  RetryOptions,
  SubscriberOptions,
  Subscription,
} from './core/subscribers/types.js';
export type {
  AsyncBroadcastOptions,
  BroadcastOptions,
  Context,
  ContextOf,
  FailureInfo,
  Flow,
  Handler,
  Receipt,
} from './core/delivery/types.js';
export type {
  CenterOptions,
  CreateChannelOptions,
  HandlerCall,
  Middleware,
  Observer,
  ShutdownOptions,
} from './core/channel/types.js';
