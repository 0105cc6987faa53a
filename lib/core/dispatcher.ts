import { describe } from './checks.js';
import type { Delivery } from './delivery.js';
import { LimitError } from './errors.js';
import { report } from './failures.js';
import { captureScope } from './platform.js';
import type { Id, Receipt } from './types.js';
import { walk } from './walk.js';

const MAX_DEPTH = 100;
const MAX_DEFERRED = 100_000;

/** Decides when a delivery runs, given those under way, and ends cascades that run away. One per center. */
export class Dispatcher {
  /** The delivery whose handler is running now. */
  current: Delivery | undefined = undefined;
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

  /** Throws if the running handler may not broadcast again. Call it before anything is changed. */
  checkCascade(channelId: Id): void {
    if (this.#runaway) throw this.#runaway;
    const tooDeep = this.#nested.length >= MAX_DEPTH;
    if (!tooDeep && this.#deferred.length - (this.#firstDeferred ?? 0) < MAX_DEFERRED) return;
    const error = new LimitError(
      `A cascade on channel ${describe(channelId)} passed ${tooDeep ? `${MAX_DEPTH} levels` : `${MAX_DEFERRED} messages`}. ` +
        'Look for handlers that broadcast in a circle.',
    );
    if (tooDeep || this.#firstDeferred !== undefined) {
      this.#runaway = error;
      this.#deferred.length = 0;
      for (const delivery of this.#nested) delivery.throwToSender(error);
    }
    throw error;
  }

  /** Delivers for a sender that waits. */
  send(delivery: Delivery): Receipt {
    if (this.#defersNested && this.current !== undefined) return this.#defer(delivery);
    this.run(delivery);
    if (delivery.stopped !== undefined) throw delivery.stopped.reason;
    return delivery.receipt();
  }

  /** Delivers now. */
  run(delivery: Delivery): void {
    if (this.current !== undefined) return this.#runNested(delivery);
    this.current = delivery;
    try {
      walk(delivery);
      if (this.#defersNested) this.#runDeferred(delivery);
    } finally {
      this.current = undefined;
    }
  }

  #runNested(delivery: Delivery): void {
    const outer = this.current;
    this.#nested.push((this.current = delivery));
    try {
      walk(delivery);
    } finally {
      this.current = outer;
      this.#nested.pop();
      if (this.#nested.length === 0 && this.#firstDeferred === undefined) this.#runaway = undefined;
    }
  }

  #defer(delivery: Delivery): Receipt {
    const scope = captureScope();
    this.#deferred.push(() => {
      if (delivery.withdrawn) return;
      scope.runInAsyncScope(() => walk((this.current = delivery)));
      if (delivery.stopped) report(delivery.channel, delivery.stopped.reason, delivery.message, undefined, delivery);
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
