import { captureScope } from '../base/async-scope.js';
import { describe } from '../base/checks.js';
import { LimitError, releaseStackFrames } from '../base/errors.js';
import type { Id } from '../base/types.js';
import { Delivery } from './delivery.js';
import { callHandlers } from './general-path.js';
import { reportFailure } from './failures.js';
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
  /** While the deferred run: how many there were at the start. */
  #firstDeferred: number | undefined;
  /** Set while a runaway cascade unwinds. It refuses every broadcast, so no other branch can take it up again. */
  #runaway: LimitError | undefined;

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
    if (this.#defersNested && this.current !== undefined) this.#deferred.push(action);
    else action();
  }

  /** Throws if the running handler may not broadcast again. Call it before anything is changed. */
  checkCascade(channelId: Id): void {
    if (this.#runaway) throw this.#runaway;
    const tooDeep = this.#nested.length >= MAX_DEPTH;
    if (!tooDeep && this.#deferred.length - (this.#firstDeferred ?? 0) < MAX_DEFERRED) return;
    const error = new LimitError(
      `A cascade on channel ${describe(channelId)} passed ${tooDeep ? `${MAX_DEPTH} levels` : `${MAX_DEFERRED} messages`}. ` +
        'Look for handlers that broadcast in a circle.',
    );
    releaseStackFrames(error);
    if (tooDeep || this.#firstDeferred !== undefined) {
      this.#runaway = error;
      this.#deferred.length = 0;
      for (const delivery of this.#nested) delivery.throwToSender(error);
    }
    throw error;
  }

  #runNested(delivery: Delivery, call: (delivery: Delivery) => void): void {
    const outer = this.running;
    this.#nested.push((this.running = delivery));
    try {
      call(delivery);
    } finally {
      this.running = outer;
      this.#nested.pop();
      if (this.#nested.length === 0 && this.#firstDeferred === undefined) this.#runaway = undefined;
    }
  }

  #defer(delivery: Delivery): Receipt {
    const scope = captureScope();
    this.#deferred.push(() => {
      if (delivery.isWithdrawn) return;
      scope.runInAsyncScope(() => callHandlers((this.running = delivery)));
      const { stopped, channel, message } = delivery;
      if (stopped) reportFailure(channel, stopped.reason, { message, cause: delivery });
    });
    return delivery.receipt('deferred');
  }

  #runDeferred(outermost: Delivery): void {
    this.#firstDeferred = this.#deferred.length;
    try {
      for (const run of this.#deferred) run();
      if (this.#runaway) (outermost.errors ??= []).push(this.#runaway);
    } finally {
      this.#deferred.length = 0;
      this.#firstDeferred = this.#runaway = undefined;
    }
  }
}

function outcomeOf(delivery: Delivery): Receipt {
  if (delivery.stopped !== undefined) throw delivery.stopped.reason;
  return delivery.receipt();
}
