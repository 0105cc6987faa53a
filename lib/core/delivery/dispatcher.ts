import { captureScope } from '../base/async-scope.js';
import { describe } from '../base/checks.js';
import { LimitError, releaseStackFrames } from '../base/errors.js';
import type { Id } from '../base/types.js';
import type { Member } from '../subscribers/subscriber.js';
import { CascadeCount } from './cascade-count.js';
import { Delivery } from './delivery.js';
import { callHandlers } from './general-path.js';
import { reportFailure } from './failures.js';
import { policyOf } from './member-policy.js';
import type { Receipt } from './types.js';

const MAX_DEPTH = 100;
const MAX_DEFERRED = 100_000;

/** A broadcast that is running, and may have no delivery yet. */
export interface PlainRun {
  /** What the messages descend from that its handlers send. */
  asCause(): Delivery;
}

/** Decides when a delivery runs, given those under way, and ends cascades that run away. One per center. */
export class Dispatcher {
  /** The delivery whose handler is running now, or the plain path while that calls one. */
  running: Delivery | PlainRun | undefined = undefined;
  /** The deliveries under way inside the outermost one. */
  readonly #nested: Delivery[] = [];
  readonly #defersNested: boolean;
  readonly #deferred: (() => void)[] = [];
  /** Counts what the outermost delivery's handlers defer, and then again what follows from that. */
  #deferredCount: CascadeCount | undefined;
  #isRunningDeferred = false;
  /** Set while a runaway cascade unwinds. It refuses every broadcast, so no other branch can take it up again. */
  #runaway: Error | undefined;
  /** The isolated members that have run away. Until the cascade ends, their broadcasts are refused, and no others. */
  #runawayMembers: Set<Member | undefined> | undefined;

  constructor(nested: 'immediate' | 'queue') {
    this.#defersNested = nested === 'queue';
  }

  /** Whether no handler is running. */
  get isIdle(): boolean {
    return this.running === undefined;
  }

  /** The delivery whose handler is running now. */
  get current(): Delivery | undefined {
    const { running } = this;
    return running === undefined || running instanceof Delivery ? running : running.asCause();
  }

  /** Delivers for a sender that waits. */
  send(delivery: Delivery, call?: (delivery: Delivery) => void): Receipt {
    if (this.#defersNested && this.current !== undefined) return this.#defer(delivery);
    this.run(delivery, call);
    return outcomeOf(delivery);
  }

  /** Delivers now: along the route, unless it is given another way to call the handlers. */
  run(delivery: Delivery, call: (delivery: Delivery) => void = callHandlers): void {
    if (this.current !== undefined) return this.#runNested(delivery, call);
    this.running = delivery;
    try {
      call(delivery);
      if (this.#defersNested) this.#runDeferred(delivery);
    } finally {
      this.running = undefined;
    }
  }

  /** Runs `action` when a broadcast would be delivered: now, or after the current one. */
  runInTurn(action: () => void): void {
    if (this.#defersNested && this.current !== undefined) this.#addDeferred(action, undefined);
    else action();
  }

  /** Throws if the running handler may not broadcast again as `sender`. Call it before anything is changed. */
  checkCascade(channelId: Id, sender: Member | undefined): void {
    if (this.#runaway) throw this.#runaway;
    const isTooDeep = this.#nested.length >= MAX_DEPTH && this.#depthCount().isFullFor(sender);
    if (!isTooDeep && !this.#deferredCount?.isFullFor(sender) && !this.#runawayMembers?.has(sender)) return;
    const isRunaway = isTooDeep || this.#isRunningDeferred;
    const limit = isTooDeep || !this.#defersNested ? `${MAX_DEPTH} levels` : `${MAX_DEFERRED} messages`;
    const policy = policyOf(sender);
    if (isRunaway && policy.isIsolated) (this.#runawayMembers ??= new Set()).add(sender);
    const error =
      policy.refuse?.(`broadcast in a circle: its cascade passed ${limit}`, LimitError) ??
      new LimitError(
        `A cascade on channel ${describe(channelId)} passed ${limit}. Look for handlers that broadcast in a circle.`,
      );
    releaseStackFrames(error);
    if (!isRunaway) throw error;
    for (const delivery of this.#nested) {
      if (!policy.isIsolated || delivery.sender === sender) delivery.throwToSender(error);
    }
    if (policy.isIsolated) throw error;
    this.#deferred.length = 0;
    throw (this.#runaway = error);
  }

  #depthCount(): CascadeCount {
    const count = new CascadeCount(MAX_DEPTH);
    for (const { sender } of this.#nested) count.add(sender);
    return count;
  }

  #runNested(delivery: Delivery, call: (delivery: Delivery) => void): void {
    const outer = this.running;
    this.#nested.push((this.running = delivery));
    try {
      call(delivery);
    } finally {
      this.running = outer;
      this.#nested.pop();
      if (this.#nested.length === 0 && !this.#isRunningDeferred) this.#runaway = this.#runawayMembers = undefined;
    }
  }

  #defer(delivery: Delivery): Receipt {
    const scope = captureScope();
    const run = (): void => {
      if (delivery.isWithdrawn || this.#runawayMembers?.has(delivery.sender)) return;
      scope.runInAsyncScope(() => callHandlers((this.running = delivery)));
      const { stopped, channel, message } = delivery;
      if (stopped) reportFailure(channel, stopped.reason, { message, cause: delivery });
    };
    this.#addDeferred(run, delivery.sender);
    return delivery.receipt('deferred');
  }

  #addDeferred(run: () => void, sender: Member | undefined): void {
    this.#deferred.push(run);
    (this.#deferredCount ??= new CascadeCount(MAX_DEFERRED)).add(sender);
  }

  #runDeferred(outermost: Delivery): void {
    this.#isRunningDeferred = true;
    this.#deferredCount = undefined;
    try {
      for (const run of this.#deferred) run();
      if (this.#runaway) (outermost.errors ??= []).push(this.#runaway);
    } finally {
      this.#deferred.length = 0;
      this.#isRunningDeferred = false;
      this.#deferredCount = this.#runaway = this.#runawayMembers = undefined;
    }
  }
}

function outcomeOf(delivery: Delivery): Receipt {
  if (delivery.stopped !== undefined) throw delivery.stopped.reason;
  return delivery.receipt();
}
