import { isThenable } from '../../base/checks.js';
import type { Binding } from '../../subscribers/binding.js';
import type { HandlerContext } from '../context.js';
import type { Delivery } from '../delivery.js';
import { recordFailure } from '../failures.js';
import { HELD_FOR } from '../held-limits.js';
import type { Job } from '../job.js';

/**
 * Calls those async handlers of one job that have no option and no policy, and so need no `Invocation` each.
 * The job must be following its code across an `await` already.
 */
export class PlainAsyncCalls {
  private readonly succeed = (): void => {
    this.delivery.delivered++;
    this.job.release(HELD_FOR.handler);
  };

  constructor(
    private readonly job: Job,
    private readonly delivery: Delivery,
    private readonly context: HandlerContext,
  ) {}

  call(binding: Binding): void {
    const { job, delivery } = this;
    if (!binding.resolve()) return;
    job.hold(HELD_FOR.handler);
    try {
      const result: unknown = Reflect.apply(binding.method!, binding.target, [delivery.message, this.context]);
      if (!isThenable(result)) return this.succeed();
      Promise.resolve(result).then(this.succeed, (error: unknown) => this.fail(error, binding));
      delivery.channel.engine.pool.noteAsyncCode(job.task);
      delivery.hasUncountedRecipient = true;
    } catch (error) {
      this.fail(error, binding);
    }
  }

  private fail(error: unknown, binding: Binding): void {
    recordFailure(this.delivery, error, binding);
    this.job.release(HELD_FOR.handler);
  }
}
