import { currentTaskOr } from '../../pool/current-task.js';
import type { Pool } from '../../pool/pool.js';
import { Task, type Work } from '../../pool/task.js';
import type { Delivery } from '../delivery.js';

const ofDelivery = new WeakMap<Delivery, BackgroundCalls>();

/**
 * The async handlers that one synchronous broadcast has started. They hold no limit. The pool knows of them as
 * one background task, so that `shutdown({ waitForHandlers: true })` can wait for them and take their nested jobs.
 * It refers to no message, since a handler may never settle.
 */
export class BackgroundCalls implements Work {
  readonly task: Task;
  readonly #pool: Pool;
  #count = 0;

  private constructor(pool: Pool, parent: Task | undefined) {
    this.#pool = pool;
    this.task = new Task(this, 0, parent);
    pool.addBackground(this.task);
  }

  static of(delivery: Delivery): BackgroundCalls {
    let calls = ofDelivery.get(delivery);
    if (!calls || calls.task.isFinished) {
      calls = new BackgroundCalls(delivery.channel.engine.pool, currentTaskOr(delivery.task));
      ofDelivery.set(delivery, calls);
      delivery.task = calls.task;
    }
    return calls;
  }

  hold(): void {
    this.#count++;
  }

  release(): void {
    if (--this.#count === 0) this.#pool.finish(this.task);
  }

  start(): void {}

  describe(): string {
    return 'a handler of a synchronous broadcast';
  }
}
