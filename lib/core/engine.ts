import { Gate } from './backlog.js';
import { Census } from './census.js';
import { aCount, aFunction, checkOptions, oneOf, type Rules } from './checks.js';
import { Dispatcher } from './dispatcher.js';
import { NotRunningError } from './errors.js';
import { newId } from './ids.js';
import { Pool } from './pool.js';
import type { CenterOptions } from './types.js';
import { Waits } from './waits.js';

const centerRules: Rules<CenterOptions> = {
  concurrency: aCount,
  maxPending: aCount,
  onError: aFunction,
  errors: oneOf('isolate', 'throw'),
  nested: oneOf('immediate', 'queue'),
};

/** What the channels of one center share. */
export class Engine {
  readonly dispatcher: Dispatcher;
  readonly pool: Pool;
  readonly waits = new Waits();
  readonly onError: CenterOptions['onError'];
  readonly errors: CenterOptions['errors'];
  readonly census = new Census();
  readonly #ids = new WeakMap<object, string>();
  readonly #mailboxes = new WeakMap<object, Gate>();

  constructor(options: CenterOptions | undefined) {
    const checked = checkOptions(options, centerRules);
    this.dispatcher = new Dispatcher(checked.nested ?? 'immediate');
    this.pool = new Pool(checked.concurrency ?? 16, checked.maxPending ?? 1_000_000);
    this.onError = checked.onError;
    this.errors = checked.errors;
  }

  /** The id of an object that was given none. */
  idOf(object: object): string {
    let id = this.#ids.get(object);
    if (id === undefined) this.#ids.set(object, (id = newId()));
    return id;
  }

  /** An object has one mailbox, on however many channels it is. */
  mailboxOf(object: object): Gate {
    let mailbox = this.#mailboxes.get(object);
    if (!mailbox) this.#mailboxes.set(object, (mailbox = new Gate()));
    return mailbox;
  }

  whenIdle(): Promise<void> {
    return this.pool.whenIdle(this.dispatcher.current?.within);
  }

  shutdown(timeout: number): Promise<void> {
    const { pool, waits } = this;
    const reason = new NotRunningError('The center was shut down. Call reboot() to take async work again.');
    pool.close();
    waits.end(reason, (wait) => !wait.afterJobs && !wait.lasting, true);
    void pool.whenIdle(undefined).then(() => waits.end(reason, (wait) => !pool.running && !wait.lasting, true));
    return pool.shutdown(timeout, this.dispatcher.current?.within, () => this.halt());
  }

  halt(): void {
    this.pool.close();
    const reason = new NotRunningError('The center was halted. Call reboot() to take async work again.');
    this.waits.end(reason, (wait) => !wait.lasting);
    // Twice: while the first jobs end, the listeners of their signals can still send from those that have not.
    for (let pass = 0; pass < 2; pass++) this.pool.haltJobs(reason, () => true);
  }
}
