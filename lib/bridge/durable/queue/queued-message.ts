import type { Id } from '../../../core/base/types.js';
import { ScheduledCall } from '../../../core/delivery/calls/scheduled-call.js';
import type { Job } from '../../../core/delivery/job.js';
import type { QueueClaim } from '../../../transports/common/transport.js';
import type { Arrival } from '../../wire/codec.js';
import type { Envelope } from '../../wire/envelope.js';
import { progressOf, type Progress } from './progress.js';

/** A message that a queue holds, from its arrival until its claim has ended. */
export class QueuedMessage {
  progress: Progress;
  /** Set when it is to go back to the transport, and not to be started here. */
  mustReturn = false;
  /** Its job, while that is in the pool. */
  job: Job | undefined = undefined;
  /** Set while it waits for a timer or for its turn to run alone. Ends that wait. */
  stopWaiting: (() => void) | undefined = undefined;
  /** Called when its job has settled. */
  onSettled: (() => void) | undefined = undefined;
  /** Called when the queue is done with it. */
  onEnded: (() => void)[] | undefined = undefined;
  /** The key whose turn it holds in this process, once it does. */
  heldKey: Id | undefined = undefined;

  constructor(
    readonly envelope: Envelope,
    readonly claim: QueueClaim,
    /** For the first attempt. Each further one decodes anew, since a handler may have changed the message. */
    public arrival: Arrival | undefined,
  ) {
    this.progress = progressOf(claim);
  }

  whenEnded(): Promise<void> {
    return new Promise((resolve) => (this.onEnded ??= []).push(resolve));
  }

  /** Aborts its job, if no handler has been called. With `runOn`, a job may have started, and its calls still wait. */
  withdrawJob(): void {
    const { job } = this;
    if (!job) return;
    if (!job.task.hasStarted) return job.abort(undefined);
    const calls = (job.task.relations?.parts.first(Infinity) ?? []).flatMap(({ work, hasStarted }) =>
      work instanceof ScheduledCall && !hasStarted && !work.retry ? work : [],
    );
    if (calls.length === 0 || calls.length < job.delivery.route.bindings.length) return;
    job.abort(undefined);
    for (const call of calls) call.drop();
  }
}
