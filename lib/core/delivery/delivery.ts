import { Aborter, type Signal } from '../base/abort.js';
import { newId } from '../base/ids.js';
import type { Id } from '../base/types.js';
import type { RoutingKey } from '../message/routing-key.js';
import type { Limit } from '../pool/limit.js';
import type { Pool } from '../pool/pool.js';
import type { Task } from '../pool/task.js';
import type { Binding } from '../subscribers/binding.js';
import type { Registry, Targets } from '../subscribers/registry.js';
import type { Route } from '../subscribers/routing/routes.js';
import type { Member } from '../subscribers/subscriber.js';
import type { Method } from '../subscribers/wrappers.js';
import type { Holds } from './held-limits.js';
import type { Job } from './job.js';
import { policyOf, type JobLimits } from './member-policy.js';
import type { AsyncBroadcastOptions, BroadcastOptions, FailureInfo, Flow, Receipt } from './types.js';
import type { Waits } from './waits.js';

/** Is called once, with the value or the error of a request. */
export type ResultListener = (state: 'resolved' | 'rejected', result: unknown) => void;

/** Takes the replies to a message. This is how requests plug in. */
export interface ReplyCollector {
  /** Whether it wants every reply, not only the first. */
  readonly wantsAll: boolean;
  /** Whether it still waits. */
  readonly open: boolean;
  /** The collector that it passes everything on to, if it only stands before another. */
  readonly inner?: ReplyCollector;
  /** Only the collector of a caller in this center has it. A monitor learns so what that caller gets. */
  watchResult?(listener: ResultListener): void;
  /** Calls `listener` when it waits no longer. */
  onFinished(listener: () => void): void;
  /** Returns whether the reply was still wanted. `key` is given if the one who replies is held to its grants. */
  reply(value: unknown, key?: RoutingKey): boolean;
  /** A handler has failed. Unless that is `final`, the others may still reply. Returns whether it has taken the error. */
  fail(error: unknown, final: boolean): boolean;
  noMoreReplies(cause: 'handlersSettled' | 'noHandler'): void;
}

/** Is told of the handler calls that outlast a synchronous broadcast. This is how durable bridges wait for them. */
export interface CallWatcher {
  callBegan(): void;
  /** `delivery` has the call's outcome. */
  callEnded(delivery: Delivery): void;
}

/** A sender's checked options, and what the bus adds to them. */
export interface SendOptions extends Readonly<Omit<AsyncBroadcastOptions, 'signal'>>, Targets {
  readonly signal?: Signal;
  readonly replyCollector?: ReplyCollector;
  /** The key that it is routed by, if that is less than the message's own. */
  readonly routingKey?: RoutingKey;
  /** Failures are never thrown to the sender, whatever the center's `errors` says. */
  readonly isolatesFailures?: boolean;
  /** Set if it is no news when nobody takes the message, as for a replay. */
  readonly suppressesUnhandled?: boolean;
  /** Set on a message that is known outside the process. Its `id` is the context's `messageId`. */
  readonly trace?: { readonly id: string };
  readonly callWatcher?: CallWatcher | undefined;
  /** Is told of each handler that a pause, its `filter` or its end has kept from being called. */
  readonly onPassedOver?: ((binding: Binding) => void) | undefined;
  /** Lets the maker of a delivery know it, and its copies, again. */
  readonly tag?: object;
}

/** New options, with `changes` made. V8 takes microseconds to add a field to an object that a spread has made. */
export function mergeOptions(options: SendOptions, changes: SendOptions | undefined, more?: SendOptions): SendOptions {
  return Object.assign({}, options, changes, more);
}

/** Sends with one member's rights. `cause` is the delivery from whose context the call came; `added` is the bus's own. */
export interface Sender {
  broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery, added?: SendOptions): Receipt;
  broadcastAsync(
    message: unknown,
    options?: AsyncBroadcastOptions,
    cause?: Delivery,
    added?: SendOptions,
  ): Promise<Receipt>;
  /** Whether it may send to this id. */
  reaches(id: Id): boolean;
}

/** The center, as a delivery sees it. */
export interface DeliveryEngine {
  readonly pool: Pool;
  readonly waits: Waits;
  readonly dispatcher: {
    readonly current: Delivery | undefined;
    send(delivery: Delivery): Receipt;
    run(delivery: Delivery, call?: () => void): void;
    runInTurn(action: () => void): void;
  };
  readonly settings: {
    readonly errors: 'isolate' | 'throw';
    readonly onError: ((error: unknown, info: FailureInfo) => void) | undefined;
  };
  /** An object has one mailbox, on however many channels it is. */
  mailboxOf(object: object): Limit;
}

/**
 * Is told what becomes of the messages of one channel. This is how the inspector plugs in.
 * Unlike an observer, it adds no step to a handler's promise. It must change nothing, and throw nothing of its own.
 */
export interface Monitor {
  /** Wraps a handler, inside the observers. */
  readonly wrapHandler: (method: Method, binding: Binding) => Method;
  /** The delivery of a broadcast that would have taken the plain path, which reads less of a message. Else nothing. */
  createPlainDelivery(message: unknown, options: SendOptions): Delivery | undefined;
  /** A message has passed the middleware, or was blocked by it. No handler has run yet. */
  onSent(delivery: Delivery): void;
  /** The general loop has reached the end of the route, or was stopped. */
  onDispatched(delivery: Delivery): void;
  /** One handler call has become a job of its own, for `runOn` or for a retry. */
  onScheduled(call: Job): void;
  onJobSettled(job: Job): void;
  /** A handler that `latest` made has been called, and has not called the user's function. */
  onThrottled(delivery: Delivery, handler: Binding): void;
  /** A failure has gone into the receipt. */
  onFailure(delivery: Delivery, error: unknown, handler: Binding | undefined): void;
  /** There is a system message, whether a handler takes it or not. */
  onAnnounced(message: object): void;
}

/** The channel, as a delivery sees it. */
export interface DeliveryChannel {
  readonly id: Id;
  readonly isPrivate: boolean;
  readonly engine: DeliveryEngine;
  readonly registry: Registry;
  readonly limits: JobLimits;
  readonly deliveryMonitor: Monitor | undefined;
  /** Acts with the rights of `member`. */
  senderFor(member: Member | undefined): Sender;
  /** Delivers a system message at once. Returns whether a handler took it. */
  announce(message: object, cause: Delivery | undefined): boolean;
}

export const NO_ERRORS: readonly unknown[] = Object.freeze([]);
const COPY_OPTIONS: SendOptions = { isolatesFailures: true, suppressesUnhandled: true, signal: undefined };

/** One message on its way along one route, and what has become of it so far. */
export class Delivery {
  status: Receipt['status'] = 'done';
  /** True while handlers can simply be called one after the other. The dispatch loop tests only this. */
  isUninterrupted = true;
  /** Why no further handler may start, once that is so. */
  stopped: { readonly reason: unknown; readonly isThrown: boolean } | undefined = undefined;
  /** Where on the route it is. */
  index = 0;
  delivered = 0;
  errors: unknown[] | undefined = undefined;
  /** Set when the message has gone to somebody who is not in the counts, or not yet. */
  hasUncountedRecipient = false;
  /** The job that waits for its handlers, if it was sent through the pool. */
  job: Job | undefined = undefined;
  /** What that job keeps for its handlers. */
  holds: Holds | undefined = undefined;
  /** The task that its handlers run in: that of its own job, or of the handler that sent it. */
  task: Task | undefined = undefined;
  /** Set for a system message and all that follows from it: these cause no system messages. */
  isCausedBySystemMessage = false;
  /** Shared by a whole cascade, so whoever reads the flow first makes it for all. */
  private cascade: { flow?: Flow } | undefined = undefined;
  // Neither is #private: V8 sets those up in a call of their own, and no user ever holds a delivery.
  private lazyAborter: Aborter | undefined = undefined;

  constructor(
    readonly channel: DeliveryChannel,
    readonly message: unknown,
    readonly route: Route,
    public options: SendOptions,
    readonly sender: Member | undefined,
    cause: Delivery | undefined,
  ) {
    if (cause === undefined) return;
    this.task = cause.task;
    this.isCausedBySystemMessage = cause.isCausedBySystemMessage;
    this.cascade = cause.cascade ??= {};
  }

  /** Aborts with the delivery. Made on first use. */
  get aborter(): Aborter {
    this.lazyAborter ??= new Aborter();
    if (this.stopped && !this.stopped.isThrown) this.lazyAborter.abort(this.stopped.reason);
    return this.lazyAborter;
  }

  get flow(): Flow {
    return this.cascade?.flow ?? this.flowOr(newId());
  }

  /** The limits of its jobs: those of its sender, or else of its channel. */
  get limits(): JobLimits {
    return policyOf(this.sender).limits ?? this.channel.limits;
  }

  /** Whether the handler at `index` is known to be async. */
  get isAtAsyncHandler(): boolean {
    const { bindings } = this.route;
    return this.index < bindings.length && bindings[this.index]!.spec.timing === 'async';
  }

  /** Whether some handler got the message. */
  get hasReachedAnybody(): boolean {
    return this.delivered > 0 || this.hasUncountedRecipient || this.errors !== undefined;
  }

  /** Whether it came from an isolated member that has gone since. */
  get isWithdrawn(): boolean {
    return policyOf(this.sender).isIsolated && !this.sender!.active;
  }

  /** Its flow. If it has none yet, that gets this id. */
  flowOr(id: string): Flow {
    return ((this.cascade ??= {}).flow ??= Object.freeze({ id, parent: undefined, data: undefined }));
  }

  /** Goes on in the flow given. One with no id is a new flow, inside the one that it was sent from. */
  enterFlow({ id, parent, data }: Partial<Flow>): void {
    const enclosing = id === undefined && this.cascade ? this.flow.id : undefined;
    this.cascade = { flow: Object.freeze({ id: id ?? newId(), parent: parent ?? enclosing, data }) };
  }

  /** The same message, from the same sender and in the same flow, for other handlers or a later time. */
  copy(bindings: readonly Binding[], changes?: SendOptions): Delivery {
    const options = mergeOptions(this.options, COPY_OPTIONS, changes);
    const copy = new Delivery(
      this.channel,
      this.message,
      { key: this.route.key, bindings },
      options,
      this.sender,
      this,
    );
    if (this.status === 'cancelled') copy.status = 'cancelled';
    return copy;
  }

  cancel(): void {
    if (this.status === 'done') this.status = 'cancelled';
    this.isUninterrupted = false;
  }

  /** Whether a cancellation keeps it from this handler. */
  skips(binding: Binding): boolean {
    const { onCancel = 'skip' } = this.options;
    if (this.status !== 'cancelled' || onCancel === 'ignore') return false;
    return onCancel === 'stop' || !binding.spec.options.receiveCancelled;
  }

  /** Starts no further handler, and has `error` thrown to the sender. */
  throwToSender(error: unknown): void {
    this.stopped ??= { reason: error, isThrown: true };
    this.isUninterrupted = false;
  }

  /** Starts no further handler, and aborts the signal of those that run. */
  abort(status: 'aborted' | 'halted', reason: unknown): void {
    this.status = status;
    this.stopped = { reason, isThrown: false };
    this.isUninterrupted = false;
    this.lazyAborter?.abort(reason);
  }

  receipt(status: Receipt['status'] = this.status): Receipt {
    const errors = this.errors === undefined ? NO_ERRORS : [...this.errors];
    return { status, delivered: this.delivered, failed: errors.length, errors };
  }
}
