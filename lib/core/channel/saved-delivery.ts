import { captureScope, type AsyncScope } from '../base/async-scope.js';
import type { Delivery, SendOptions } from '../delivery/delivery.js';
import { Job } from '../delivery/job.js';
import { currentTask } from '../pool/current-task.js';
import type { Binding } from '../subscribers/binding.js';

/** A message that is kept for later: by a pause, by `latest`, or as a sticky one. It keeps its sender's async context. */
export class SavedDelivery {
  /** A copy of the original, from which each later delivery is made. */
  readonly delivery: Delivery;
  readonly #scope: AsyncScope;
  readonly #wasJob: boolean;

  constructor(original: Delivery, bindings: readonly Binding[], changes?: SendOptions, scope = captureScope()) {
    this.#scope = scope;
    this.delivery = original.copy(bindings, changes);
    this.#wasJob = original.job !== undefined;
  }

  /** Delivers it as a synchronous broadcast. */
  deliverNow(bindings: readonly Binding[]): void {
    this.#deliver(bindings, (copy) => copy.channel.engine.dispatcher.send(copy));
  }

  /** Delivers it as a new job. The caller has checked that there is room. */
  deliverThroughPool(bindings: readonly Binding[]): void {
    this.#deliver(bindings, (copy) => {
      const job = new Job(copy, currentTask());
      if (job.accept(true)) job.enqueue(undefined);
    });
  }

  /**
   * Makes calls that were accepted earlier. They start at once, with no slot, as they keep their order that way.
   * If they came as a job, or the center is shutting down, they are a job: the pool waits for them, and their key holds.
   */
  deliverMissed(bindings: readonly Binding[] = this.delivery.route.bindings): void {
    const { pool, dispatcher } = this.delivery.channel.engine;
    if (pool.state === 'closed' || (pool.state === 'open' && !this.#wasJob)) return this.deliverNow(bindings);
    const { key } = this.delivery.options;
    const start = (copy: Delivery): void => {
      const job = new Job(copy, undefined);
      // Only what may have to wait in the pool counts towards `maxPending`.
      job.accept(key !== undefined || bindings.some(({ spec }) => spec.options.runOn));
      const keyLimits = key === undefined ? [] : copy.limits.forKey(key);
      if (keyLimits.some(({ isFull }) => isFull)) job.enqueue(key);
      else pool.startNow(job.task, keyLimits);
    };
    // It is older than all that wait for its key.
    dispatcher.runInTurn(() => this.#deliver(bindings, start, key === undefined ? undefined : { priority: Infinity }));
  }

  #deliver(bindings: readonly Binding[], deliver: (copy: Delivery) => unknown, changes?: SendOptions): void {
    if (this.delivery.isWithdrawn) return;
    this.#scope.runInAsyncScope(() => deliver(this.delivery.copy(bindings, changes)));
  }
}
