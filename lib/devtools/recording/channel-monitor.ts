import type { BaseChannel } from '../../../channels/base-channel.js';
import { soleTargetOf } from '../../../channels/send-options.js';
import { NO_OPTIONS } from '../../core/base/checks.js';
import { Invocation } from '../../core/delivery/calls/invocation.js';
import { ScheduledCall } from '../../core/delivery/calls/scheduled-call.js';
import { behindContext } from '../../core/delivery/context.js';
import { Delivery, type Monitor, type SendOptions } from '../../core/delivery/delivery.js';
import type { Job } from '../../core/delivery/job.js';
import { PortRefused } from '../../core/message/system-messages.js';
import type { Binding } from '../../core/subscribers/binding.js';
import { EMPTY_ROUTE, RouteOfMessage } from '../../core/subscribers/routing/routes.js';
import type { Method } from '../../core/subscribers/wrappers.js';
import { errorSummary } from '../text/error-text.js';
import { thrownText } from '../text/thrown-text.js';
import { messageTypeText, valueText } from '../text/value-text.js';
import {
  Attempt,
  callOf,
  findCall,
  noteDropped,
  noteFailure,
  noteSkippedHandlers,
  noteThrottled,
} from './call-recording.js';
import { idText, nameOfMember, type MemberName } from './member-names.js';
import { MessageRecord, type Origin, type OutcomeCounter } from './message-record.js';
import { followRequest } from './request-recording.js';
import { noteSendOptions } from './send-remarks.js';

/** Takes the records of one channel for one inspector. */
export interface RecordListener extends OutcomeCounter {
  addRecord(record: MessageRecord): void;
}

/** A delivery's record, and how far the monitor has followed it. */
interface Tracked {
  readonly messageRecord: MessageRecord;
  /** Whether the record waits for this delivery's job, or else for its dispatch. */
  isAwaited: boolean;
  /** Whether the message came over a bridge. */
  readonly hadTrace: boolean;
  isDispatched: boolean;
  /** The place on the route of the last handler that was called before a cancel. */
  lastUncancelled: number;
}

/** Turns what happens on one channel into records. A channel has one monitor, which all of its inspectors share. */
export class ChannelMonitor implements Monitor {
  readonly #channel: BaseChannel;
  readonly #channelText: string;
  readonly #tracked = new WeakMap<Delivery, Tracked>();
  readonly #refusals = new WeakMap<object, MessageRecord>();
  /** The nested broadcasts that wait for their turn. */
  readonly #deferred = new Set<Tracked>();
  #willCheckDeferred = false;
  #listeners: readonly RecordListener[] = [];

  private constructor(channel: BaseChannel) {
    this.#channel = channel;
    this.#channelText = idText(channel.id);
  }

  /** Gives `listener` the records of `channel`. Returns the function that ends that. */
  static listenTo(channel: BaseChannel, listener: RecordListener): () => void {
    if (!channel.deliveryMonitor) channel.setMonitor(new ChannelMonitor(channel));
    const monitor = channel.deliveryMonitor as ChannelMonitor;
    monitor.#listeners = [...monitor.#listeners, listener];
    return () => {
      monitor.#listeners = monitor.#listeners.filter((other) => other !== listener);
      if (monitor.#listeners.length === 0) channel.setMonitor(undefined);
    };
  }

  readonly wrapHandler = (method: Method, binding: Binding): Method => {
    const begin = (context: object): [Attempt, Delivery, Tracked] => this.#beginAttempt(binding, context);
    return function (message, context) {
      const [attempt, delivery, { messageRecord }] = begin(context);
      const wasCancelled = delivery.status === 'cancelled';
      try {
        return attempt.followResult(Reflect.apply(method, this, [message, context]));
      } catch (error) {
        attempt.endWithError(error);
        throw error;
      } finally {
        if (!wasCancelled && delivery.status === 'cancelled') noteCanceller(messageRecord, binding, delivery);
      }
    };
  };

  createPlainDelivery(message: unknown, options: SendOptions): Delivery | undefined {
    const { registry } = this.#channel;
    const id = soleTargetOf(options);
    if (options !== NO_OPTIONS && id === undefined) return undefined;
    const { routes } = registry;
    const bindings = id === undefined ? routes.of(message).use() : registry.bindingsOf(id, routes.routedKeyOf(message));
    return new Delivery(this.#channel, message, new RouteOfMessage(message, bindings), options, undefined, undefined);
  }

  onSent(delivery: Delivery): void {
    const { message, job, options, route } = delivery;
    // `addSubscriberAsync` waits for its turn as a job with no message.
    if (message === undefined) return;
    const origin = options.replyCollector ? 'request' : job ? 'broadcastAsync' : 'broadcast';
    const tracked = this.#track(delivery, this.#createRecordOf(delivery, origin), true);
    const record = tracked.messageRecord;
    if (options.replyCollector) followRequest(record, options.replyCollector);
    if (route === EMPTY_ROUTE) {
      record.fixedOutcome = 'blocked';
      record.remarks.push('A middleware returned null, so no handler was called.');
    } else {
      noteSendOptions(record, delivery);
    }
    const { settings, dispatcher } = this.#channel.engine;
    if (!job && settings.nested === 'queue' && !dispatcher.isIdle) this.#noteDeferred(tracked);
    record.noteChange();
  }

  onDispatched(delivery: Delivery): void {
    const tracked = this.#tracked.get(delivery);
    if (!tracked) return;
    this.#deferred.delete(tracked);
    noteEndOfRoute(tracked, delivery);
    if (!delivery.job) finish(tracked, delivery);
    tracked.messageRecord.noteChange();
  }

  onScheduled(job: Job): void {
    const { binding, retry, delivery } = job as ScheduledCall;
    const record = this.#findOrTrack(delivery).messageRecord;
    callOf(record, binding, delivery).stateText = retry ? 'waiting for a retry' : 'scheduled';
    record.noteChange();
  }

  onJobSettled(job: Job): void {
    const { sent } = job;
    const tracked = sent instanceof Delivery ? this.#tracked.get(sent) : undefined;
    if (!tracked) return;
    const { delivery } = job;
    if (job instanceof ScheduledCall) {
      const record = tracked.messageRecord;
      if (!tracked.isDispatched) noteDropped(record, findCall(record, job.binding), job.retry !== undefined);
    } else {
      noteEndOfRoute(tracked, delivery);
    }
    finish(tracked, delivery);
    tracked.messageRecord.noteChange();
  }

  onThrottled(delivery: Delivery, handler: Binding): void {
    const record = this.#findOrTrack(delivery).messageRecord;
    noteThrottled(record, findCall(record, handler));
  }

  onFailure(delivery: Delivery, error: unknown, handler: Binding | undefined): void {
    noteFailure(this.#findOrTrack(delivery).messageRecord, delivery, error, handler);
  }

  /** A port's refusal gets a row even if the owner does not listen for it, since the port's message gets none. */
  onAnnounced(message: object): void {
    if (!(message instanceof PortRefused)) return;
    const port = idText(message.portId);
    const record = this.#createRecord(message, 'system message', { idText: port, shortName: port });
    record.fixedOutcome = 'refused';
    record.remarks.push(errorSummary(message.error) ?? '');
    record.noteChange();
    this.#refusals.set(message, record);
  }

  #beginAttempt(binding: Binding, context: object): [Attempt, Delivery, Tracked] {
    const { delivery, recipient } = behindContext(context)!;
    const tracked = this.#findOrTrack(delivery);
    const record = tracked.messageRecord;
    if (delivery.status !== 'cancelled') tracked.lastUncancelled = delivery.index;
    if (delivery.job instanceof ScheduledCall) tracked.isDispatched = true;
    const invocation = recipient instanceof Invocation ? recipient : undefined;
    const attempt = new Attempt(record, callOf(record, binding, delivery), invocation?.retry !== undefined);
    if (invocation) attempt.endOnTimeout(invocation);
    return [attempt, delivery, tracked];
  }

  /** A delivery that no sender has just made gets its row when it first reaches a handler. */
  #findOrTrack(delivery: Delivery): Tracked {
    const known = this.#tracked.get(delivery);
    if (known) return known;
    const { job, message } = delivery;
    const record =
      job instanceof ScheduledCall
        ? this.#findOrTrack(job.origin).messageRecord
        : (this.#refusals.get(message as object) ?? this.#createRecordOf(delivery, originOfUnsent(delivery)));
    const isAwaited = job !== undefined && !job.task.isFinished && !delivery.stopped;
    return this.#track(delivery, record, isAwaited);
  }

  #track(delivery: Delivery, messageRecord: MessageRecord, isAwaited: boolean): Tracked {
    const hadTrace = delivery.options.trace !== undefined;
    const tracked = { messageRecord, isAwaited, hadTrace, isDispatched: false, lastUncancelled: -1 };
    if (isAwaited) messageRecord.openSteps++;
    this.#tracked.set(delivery, tracked);
    return tracked;
  }

  #createRecordOf({ message, sender, route }: Delivery, origin: Origin): MessageRecord {
    const record = this.#createRecord(message, origin, sender && nameOfMember(sender, this.#channel));
    record.routeLength = route.bindings.length;
    return record;
  }

  #createRecord(message: unknown, origin: Origin, senderName: MemberName | undefined): MessageRecord {
    const facts = {
      channelText: this.#channelText,
      typeText: messageTypeText(message),
      payloadText: valueText(message),
      origin,
      senderName,
    };
    const record = new MessageRecord(facts, this.#listeners);
    for (const listener of this.#listeners) listener.addRecord(record);
    return record;
  }

  /** The dispatcher can drop a deferred broadcast, and tells nobody. By the next microtask all others have run. */
  #noteDeferred(tracked: Tracked): void {
    this.#deferred.add(tracked);
    if (this.#willCheckDeferred) return;
    this.#willCheckDeferred = true;
    void Promise.resolve().then(() => {
      for (const { messageRecord: record } of this.#deferred) {
        record.fixedOutcome ??= 'halted';
        record.remarks.push('It was deferred and then dropped: its port had gone, or its cascade passed the limit.');
        record.openSteps--;
        record.noteChange();
      }
      this.#deferred.clear();
      this.#willCheckDeferred = false;
    });
  }
}

function originOfUnsent({ options, isCausedBySystemMessage }: Delivery): Origin {
  if (options.suppressesUnhandled) return 'replay';
  return isCausedBySystemMessage ? 'system message' : 'sent before mounting';
}

function noteCanceller(record: MessageRecord, binding: Binding, delivery: Delivery): void {
  record.remarks.push(`Cancelled by ${nameOfMember(binding.subscriber.member, delivery.channel).shortName}.`);
}

function noteEndOfRoute(tracked: Tracked, delivery: Delivery): void {
  if (tracked.isDispatched) return;
  tracked.isDispatched = true;
  const record = tracked.messageRecord;
  const { options, route, hasUncountedRecipient } = delivery;
  const isUncalled = record.callRecords.length === 0;
  const isPaused = isUncalled && route.bindings.some(({ subscriber }) => subscriber.control?.intercept);
  // A bridge gives a trace to a message that has none. For one that it relays, only the flag shows it.
  const isRelayed = hasUncountedRecipient && isUncalled && !isPaused && route !== EMPTY_ROUTE;
  if (options.trace && (!tracked.hadTrace || isRelayed)) {
    record.outcomeIfUncalled = 'forwarded';
    record.remarks.push('It was passed to a bridge.');
  } else if (isPaused || options.sticky) {
    record.outcomeIfUncalled = 'kept';
  }
  // Some handlers of an earlier message may have run unseen.
  if (record.facts.origin !== 'sent before mounting') noteSkippedHandlers(record, delivery, tracked.lastUncancelled);
}

function finish(tracked: Tracked, { status, stopped }: Delivery): void {
  const record = tracked.messageRecord;
  if (tracked.isAwaited) record.openSteps--;
  tracked.isAwaited = false;
  if (record.fixedOutcome) return;
  if (status !== 'done' && status !== 'deferred') record.fixedOutcome = status;
  else if (stopped && record.failureCount === 0) record.fixedOutcome = 'halted';
  if (record.fixedOutcome && stopped) record.remarks.push(`Stopped by ${thrownText(stopped.reason)}`);
}
