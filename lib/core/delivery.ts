import type { ChannelCore } from './channel-core.js';
import type { Job } from './job.js';
import type { Route } from './routes.js';
import type { Member } from './subscriber.js';
import type { AsyncBroadcastOptions, Receipt } from './types.js';

/** A sender's checked options, and what the bus adds to them. */
export type Terms = Readonly<AsyncBroadcastOptions>;

const NO_ERRORS: readonly unknown[] = Object.freeze([]);

/** One message on its way along one route, and what has become of it so far. */
export class Delivery {
  status: Receipt['status'] = 'done';
  /** True while handlers can simply be called one after the other. The fast path tests only this. */
  smooth = true;
  /** Why no further handler may start, once that is so. */
  stopped: { readonly reason: unknown; readonly thrown: boolean } | undefined;
  /** Where on the route a serial job goes on. */
  next = 0;
  delivered = 0;
  errors: unknown[] | undefined;
  /** Set when a handler took the message and is not in the counts yet. */
  taken = false;
  /** The job that waits for its handlers, if it was sent through the pool. */
  job: Job | undefined;
  /** That job, or the one from whose handler it was sent. */
  within: Job | undefined;
  /** Set for a system message and all that follows from it: these cause no system messages. */
  quiet: boolean;
  #controller: AbortController | undefined;

  constructor(
    readonly channel: ChannelCore,
    readonly message: unknown,
    readonly route: Route,
    readonly terms: Terms,
    readonly sender: Member | undefined,
    cause: Delivery | undefined,
  ) {
    this.within = cause?.within;
    this.quiet = cause !== undefined && cause.quiet;
  }

  /** Made on first use: an `AbortController` costs more than a whole broadcast. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.stopped && !this.stopped.thrown) this.#controller.abort(this.stopped.reason);
    return this.#controller.signal;
  }

  cancel(): void {
    if (this.status === 'done') this.status = 'cancelled';
    this.smooth = false;
  }

  /** Starts no further handler, and has `error` thrown to the sender. */
  throwToSender(error: unknown): void {
    this.stopped ??= { reason: error, thrown: true };
    this.smooth = false;
  }

  /** Starts no further handler, and aborts the signal of those that run. */
  abort(status: 'aborted' | 'halted', reason: unknown): void {
    this.status = status;
    this.stopped = { reason, thrown: false };
    this.smooth = false;
    this.#controller?.abort(reason);
  }

  receipt(status: Receipt['status'] = this.status): Receipt {
    const errors = this.errors === undefined ? NO_ERRORS : [...this.errors];
    return { status, delivered: this.delivered, failed: errors.length, errors };
  }
}
