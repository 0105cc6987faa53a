// Writes the handler calls of a message into its record.
import { isThenable } from '../../core/base/checks.js';
import { now } from '../../core/base/clock.js';
import { PassedOnCall } from '../../core/delivery/calls/passed-on-call.js';
import type { Recipient } from '../../core/delivery/context.js';
import type { Delivery } from '../../core/delivery/delivery.js';
import type { Binding } from '../../core/subscribers/binding.js';
import { thrownDetails, thrownText } from '../text/thrown-text.js';
import { handlerName, nameOfMember } from './member-names.js';
import { CallRecord, MAX_CALLS, MAX_FAILURES, type MessageRecord } from './message-record.js';

export function findCall(record: MessageRecord, { order }: Binding): CallRecord | undefined {
  return record.callRecords.find(({ bindingOrder }) => bindingOrder === order);
}

/** The record of one handler. It is listed if there is room. */
export function callOf(record: MessageRecord, binding: Binding, { channel }: Delivery): CallRecord {
  let call = findCall(record, binding);
  if (call) return call;
  const { order, spec, subscriber } = binding;
  call = new CallRecord(order, spec.priority, nameOfMember(subscriber.member, channel), handlerName(spec.name));
  if (record.callRecords.length < MAX_CALLS) record.callRecords.push(call);
  return call;
}

/** One run of a handler. It refers to no message and no subscriber, since a promise that never settles may hold it. */
export class Attempt {
  readonly #record: MessageRecord;
  readonly #call: CallRecord;
  readonly #number: number;

  constructor(record: MessageRecord, call: CallRecord, isRetry: boolean) {
    this.#record = record;
    this.#call = call;
    this.#number = ++call.attemptCount;
    call.stateText = 'running';
    call.runningSince = now();
    record.firstCallAt ??= call.runningSince;
    if (!isRetry) record.calledCount++;
    record.openSteps++;
    record.runningCalls++;
    record.noteChange();
  }

  /** Has a timeout end it. An observer may be listening for that already. */
  endOnTimeout(recipient: Recipient): void {
    const earlier = recipient.onAbandoned;
    recipient.onAbandoned = (error) => (this.endWithError(error), earlier?.(error));
  }

  /**
   * Ends it now or when `result` settles, and returns what the bus is to follow. The bus gets the very promise that it
   * would have made, so the handler ends in the same order, and the `then` of a lazy thenable is called once.
   */
  followResult(result: unknown): unknown {
    if (result === undefined || !isThenable(result)) return this.#end('done');
    if (result instanceof PassedOnCall) return (this.#end('passed on to a remote port'), result);
    const promise = Promise.resolve(result);
    this.#endWhenSettled(promise);
    return promise;
  }

  endWithError(error: unknown): void {
    if (!this.#isRunning) return;
    this.#call.lastErrorText = thrownText(error);
    this.#end('failed');
  }

  get #isRunning(): boolean {
    return this.#call.attemptCount === this.#number && this.#call.runningSince !== undefined;
  }

  #endWhenSettled(promise: Promise<unknown>): void {
    promise.then(
      () => this.#end('done'),
      (error: unknown) => this.endWithError(error),
    );
  }

  #end(stateText: string): void {
    if (!this.#isRunning) return;
    endCall(this.#record, this.#call, stateText);
    this.#record.noteChange();
  }
}

function endCall(record: MessageRecord, call: CallRecord, stateText: string): void {
  call.stateText = stateText;
  if (call.runningSince === undefined) return;
  call.timeTaken += now() - call.runningSince;
  call.runningSince = undefined;
  record.openSteps--;
  record.runningCalls--;
}

/** Notes a failure that has gone into a receipt. Without a handler, it is that of a bridge. */
export function noteFailure(record: MessageRecord, delivery: Delivery, error: unknown, handler?: Binding): void {
  const call = handler && callOf(record, handler, delivery);
  const isListed = ++record.failureCount <= MAX_FAILURES;
  if (isListed)
    record.failureRecords.push({ culprit: call?.memberName.shortName ?? 'a bridge', ...thrownDetails(error) });
  if (call) {
    call.lastErrorText = isListed ? undefined : thrownText(error);
    endCall(record, call, 'failed');
  }
  record.noteChange();
}

/** Takes back the attempt that has just begun, since the user's function does not run. `call` is missing if not listed. */
export function noteThrottled(record: MessageRecord, call: CallRecord | undefined): void {
  record.calledCount--;
  record.outcomeIfUncalled = 'throttled';
  if (call) {
    endCall(record, call, 'throttled: it gets only the newest message, later');
    call.attemptCount--;
  }
  record.noteChange();
}

/** A scheduled call, or a retry, has ended before it began. `call` is missing if not listed. */
export function noteDropped(record: MessageRecord, call: CallRecord | undefined, isRetry: boolean): void {
  if (record.outcomeIfUncalled === 'unhandled') record.outcomeIfUncalled = 'dropped';
  if (call && call.stateText !== 'failed')
    call.stateText = isRetry ? 'its retry was dropped' : 'dropped before its call';
}

/** Says of each handler on the route that was neither called nor scheduled why that is. */
export function noteSkippedHandlers(record: MessageRecord, delivery: Delivery, lastUncancelled: number): void {
  const { bindings } = delivery.route;
  if (record.calledCount === bindings.length) return;
  for (const [index, binding] of bindings.entries()) {
    if (record.callRecords.length === MAX_CALLS) return;
    if (findCall(record, binding)) continue;
    let reason = binding.spec.options.filter
      ? 'skipped by its filter'
      : 'skipped: it has left, or was garbage collected';
    if (delivery.stopped && index >= delivery.index) reason = 'skipped: the delivery was stopped';
    else if (index > lastUncancelled && delivery.skips(binding)) reason = 'skipped: the message was cancelled';
    else if (binding.subscriber.control?.intercept) reason = 'paused: the call is kept for later';
    callOf(record, binding, delivery).stateText = reason;
  }
}
