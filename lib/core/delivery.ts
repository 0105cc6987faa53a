import { Aborter, type Signal } from './abort.js';
import type { Gate } from './backlog.js';
import type { Binding } from './binding.js';
import type { ChannelCore } from './channel-core.js';
import { newId } from './ids.js';
import type { Job } from './job.js';
import type { Kind } from './kind.js';
import type { Route } from './routes.js';
import type { Member, Subscriber } from './subscriber.js';
import type { AsyncBroadcastOptions, Flow, Receipt } from './types.js';

/** The one who waits for the replies to a request. */
export interface Asker {
  /** Whether it wants every reply, not only the first. */
  readonly wantsAll: boolean;
  /** Calls `listener` when it waits no longer. */
  onFinished(listener: () => void): void;
  /** Returns whether the reply was still wanted. */
  reply(value: unknown): boolean;
  /** A handler has failed. Unless that is `final`, the others may still reply. Returns whether it has taken the error. */
  fail(error: unknown, final: boolean): boolean;
  /** No more replies will come. `unheard` is set if it is known that there was no handler. */
  close(unheard?: boolean): void;
}

/** A sender's checked options, and what the bus adds to them. */
export interface Terms extends Readonly<Omit<AsyncBroadcastOptions, 'signal'>> {
  readonly signal?: Signal;
  readonly asker?: Asker;
  /** The part of the message's kind that its sender has a grant for. It is routed by that alone. */
  readonly granted?: Kind;
  /** The gate that its job passes, in place of its key's. */
  readonly gate?: Gate;
  /** The one subscriber that it is for. */
  readonly only?: Subscriber;
  /** Failures are never thrown to the sender, whatever the center's `errors` says. */
  readonly isolated?: boolean;
  /** It is the call of one handler that `runOn` put off, and that handler's options have had their say. */
  readonly putOff?: boolean;
  /** Lets the maker of a copy know it again. */
  readonly tag?: object;
  /** Set on a message that came over a bridge, or has left by one. */
  readonly journey?: Journey;
}

/** Where a message that crosses bridges has been. */
export interface Journey {
  readonly id: string;
  /** The channel end that first sent it, and those that have passed it on. */
  readonly origin: string;
  readonly via: readonly string[];
  /** The outlet of the bridge that it came by. */
  readonly from?: Outlet;
}

/** Takes a message out of the process. Returns nothing if it is not its business; else resolves when that is confirmed. */
export type Outlet = (delivery: Delivery) => Promise<unknown> | undefined;

/** New terms, with `changes` made. V8 takes microseconds to add a field to an object that a spread has made. */
export function amend(terms: Terms, changes: Terms | undefined, more?: Terms): Terms {
  return Object.assign({}, terms, changes, more);
}

const NO_ERRORS: readonly unknown[] = Object.freeze([]);

/** One message on its way along one route, and what has become of it so far. */
export class Delivery {
  status: Receipt['status'] = 'done';
  /** True while handlers can simply be called one after the other. The fast path tests only this. */
  smooth = true;
  /** Why no further handler may start, once that is so. */
  stopped: { readonly reason: unknown; readonly thrown: boolean } | undefined = undefined;
  /** Where on the route it is. */
  index = 0;
  delivered = 0;
  errors: unknown[] | undefined = undefined;
  /** Set when somebody took the message who is not in the counts. */
  taken = false;
  /** The job that waits for its handlers, if it was sent through the pool. */
  job: Job | undefined = undefined;
  /** That job, or the one from whose handler it was sent. */
  within: Job | undefined = undefined;
  /** Set for a system message and all that follows from it: these cause no system messages. */
  quiet = false;
  /** Shared by a whole cascade, so whoever reads the flow first makes it for all. */
  private trail: { flow?: Flow } | undefined = undefined;
  // Neither is #private: V8 sets those up in a call of their own, and no user ever holds a delivery.
  private madeAborter: Aborter | undefined = undefined;

  constructor(
    readonly channel: ChannelCore,
    readonly message: unknown,
    readonly route: Route,
    public terms: Terms,
    readonly sender: Member | undefined,
    cause: Delivery | undefined,
  ) {
    if (cause === undefined) return;
    this.within = cause.within;
    this.quiet = cause.quiet;
    this.trail = cause.trail ??= {};
  }

  /** Aborts with the delivery. Made on first use. */
  get aborter(): Aborter {
    this.madeAborter ??= new Aborter();
    if (this.stopped && !this.stopped.thrown) this.madeAborter.abort(this.stopped.reason);
    return this.madeAborter;
  }

  get flow(): Flow {
    return this.trail?.flow ?? this.flowOr(newId());
  }

  /** Whether some handler got the message. */
  get reached(): boolean {
    return this.delivered > 0 || this.taken || this.errors !== undefined;
  }

  /** Whether it came from a port that has ended since. What such a port left in a queue is dropped. */
  get withdrawn(): boolean {
    return this.sender?.guard !== undefined && !this.sender.active;
  }

  /** Its flow. If it has none yet, that gets this id. */
  flowOr(id: string): Flow {
    return ((this.trail ??= {}).flow ??= Object.freeze({ id, parent: undefined, data: undefined }));
  }

  /** Goes on in the flow given. One with no id is a new flow, inside the one that it was sent from. */
  enterFlow({ id, parent, data }: Partial<Flow>): void {
    const enclosing = id === undefined && this.trail ? this.flow.id : undefined;
    this.trail = { flow: Object.freeze({ id: id ?? newId(), parent: parent ?? enclosing, data }) };
  }

  /** The same message, from the same sender and in the same flow, for other handlers or a later time. */
  copy(bindings: readonly Binding[], changes?: Terms): Delivery {
    const terms = amend(this.terms, { isolated: true, putOff: false, signal: undefined }, changes);
    const copy = new Delivery(
      this.channel,
      this.message,
      { kind: this.route.kind, bindings },
      terms,
      this.sender,
      this,
    );
    copy.taken = true;
    if (this.status === 'cancelled') copy.status = 'cancelled';
    return copy;
  }

  cancel(): void {
    if (this.status === 'done') this.status = 'cancelled';
    this.smooth = false;
  }

  /** Whether a cancellation keeps it from this handler. */
  skips(binding: Binding): boolean {
    const { onCancel = 'skip' } = this.terms;
    if (this.status !== 'cancelled' || onCancel === 'ignore') return false;
    return onCancel === 'stop' || !binding.spec.options.receiveCancelled;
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
    this.madeAborter?.abort(reason);
  }

  receipt(status: Receipt['status'] = this.status): Receipt {
    const errors = this.errors === undefined ? NO_ERRORS : [...this.errors];
    return { status, delivered: this.delivered, failed: errors.length, errors };
  }
}
