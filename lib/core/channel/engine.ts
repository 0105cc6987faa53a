import { aBoolean, aCount, aFunction, checkOptions, oneOf, type Rules } from '../base/checks.js';
import { startTimer } from '../base/clock.js';
import { NotRunningError, releaseStackFrames } from '../base/errors.js';
import type { Id } from '../base/types.js';
import type { DeliveryEngine } from '../delivery/delivery.js';
import { Dispatcher } from '../delivery/dispatcher.js';
import { Job } from '../delivery/job.js';
import { Waits } from '../delivery/waits.js';
import { currentTask } from '../pool/current-task.js';
import { Limit } from '../pool/limit.js';
import { Pool } from '../pool/pool.js';
import type { Slots } from '../pool/slots.js';
import { reportWhenCollected } from '../subscribers/collected.js';
import { ObjectRecords } from '../subscribers/object-records.js';
import type { RegistryEngine } from '../subscribers/registry.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { WeakSubscriberTracker } from '../subscribers/weak-subscriber-tracker.js';
import { warnOfStall } from './stall-warning.js';
import type { CenterOptions, PoolSnapshot, ShutdownOptions } from './types.js';

type Callback = 'onError' | 'onCollected';

/** The options of a center, with their defaults. */
export type CenterSettings = Required<Omit<CenterOptions, Callback>> & { [Name in Callback]: CenterOptions[Name] };

export const centerRules: Rules<CenterOptions> = {
  concurrency: aCount,
  maxPending: aCount,
  onError: aFunction,
  onCollected: aFunction,
  errors: oneOf('isolate', 'throw'),
  nested: oneOf('immediate', 'queue'),
  asyncLocalStorage: aBoolean,
};

export const DEFAULT_SETTINGS: Readonly<CenterSettings> = {
  concurrency: 16,
  maxPending: 1_000_000,
  onError: undefined,
  onCollected: undefined,
  errors: 'isolate',
  nested: 'immediate',
  asyncLocalStorage: true,
};

/** What the channels of one center share. */
export class Engine implements DeliveryEngine, RegistryEngine {
  readonly settings: Readonly<CenterSettings>;
  readonly dispatcher: Dispatcher;
  readonly pool: Pool;
  /** The slots of all channels that have none of their own. */
  readonly slots: Slots;
  readonly waits = new Waits();
  readonly objects = new ObjectRecords();
  readonly weakSubscribers = new WeakSubscriberTracker();
  /** Is told of each job that a sender adds. */
  onJob: ((job: Job) => void) | undefined = undefined;
  /** Is given the handle of each new public channel, before its first message. */
  onPublicChannel: ((handle: object) => void) | undefined = undefined;
  readonly #mailboxes = new WeakMap<object, Limit>();
  readonly #shutdownTimers = new Set<() => void>();

  constructor(options: CenterOptions | undefined) {
    this.settings = { ...DEFAULT_SETTINGS, ...checkOptions(options, centerRules) };
    const { nested, maxPending, concurrency, asyncLocalStorage } = this.settings;
    this.dispatcher = new Dispatcher(nested);
    this.pool = new Pool({ maxPending, tracksTasks: asyncLocalStorage, onStall: warnOfStall });
    this.slots = this.pool.createSlots(concurrency, () => 'a slot of the center');
  }

  /** The id of an object that was given none. */
  idOf(object: object): string {
    return this.objects.findOrCreate(object).id;
  }

  /** Call it for each subscriber that a user adds. */
  noteAdded(subscriber: Subscriber, channelId: Id): void {
    const { onCollected } = this.settings;
    if (onCollected !== undefined) reportWhenCollected(subscriber, channelId, onCollected);
  }

  mailboxOf(object: object): Limit {
    let mailbox = this.#mailboxes.get(object);
    if (!mailbox) this.#mailboxes.set(object, (mailbox = new Limit('exclusive', 1, describeMailbox)));
    return mailbox;
  }

  /** The unfinished jobs. It is a copy, since the listeners of an aborted signal may add jobs. */
  jobs(): Job[] {
    return this.pool.tasks().flatMap(({ work }) => (work instanceof Job ? work : []));
  }

  shutdown({ timeout = Infinity, waitForHandlers = false }: ShutdownOptions): Promise<void> {
    const { pool, waits } = this;
    const reason = shutDownError();
    const cancel = startTimer(timeout, () => this.halt());
    this.#shutdownTimers.add(cancel);
    pool.drain(waitForHandlers, () => waits.endAt('shutdownStart', reason));
    void pool.whenIdle(undefined, waitForHandlers).then(() => {
      cancel();
      this.#shutdownTimers.delete(cancel);
      if (pool.state === 'closed') waits.endAt('shutdownEnd', reason);
    });
    return pool.whenIdle(currentTask(), waitForHandlers);
  }

  halt(): void {
    const { pool } = this;
    const reason = new NotRunningError('The center was halted. Call reboot() to take async work again.');
    pool.close();
    // Twice: while the first jobs end, the listeners of their signals can still send from those that have not.
    for (let pass = 0; pass < 2; pass++) {
      for (const task of pool.tasks()) {
        if (task.work instanceof Job) task.work.halt(reason);
        else pool.finish(task);
      }
    }
    this.waits.endAt('halt', reason);
  }

  reboot(): void {
    this.pool.reopen();
    for (const cancel of this.#shutdownTimers) cancel();
  }

  inspectPool(): PoolSnapshot {
    const { state, waiting, active } = this.pool;
    const { concurrency, maxPending } = this.settings;
    return { accepting: state === 'open', concurrency, maxPending, waiting: waiting.size, running: active.size };
  }
}

export function shutDownError(): Error {
  const error = new NotRunningError('The center was shut down. Call reboot() to take async work again.');
  releaseStackFrames(error);
  return error;
}

/** Not a closure: a mailbox must not hold its object. */
function describeMailbox(): string {
  return 'its mailbox';
}
