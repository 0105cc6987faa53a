// A handler that awaits `waitFor`, or reads `messages`, holds its slot for a message that may itself need a slot.
// So the pool is told what the handler waits for.
import type { Source } from '../../channels/sources.js';
import { behindSubscription } from '../../channels/subscription.js';
import type { Subscribable } from '../../channels/types.js';
import { Fifo } from '../core/base/collections/fifo.js';
import type { OneOrMany } from '../core/base/types.js';
import { shutDownError, type Engine } from '../core/channel/engine.js';
import type { Job } from '../core/delivery/job.js';
import type { TrackedWait } from '../core/delivery/waits.js';
import type { MessageType } from '../core/message/types.js';
import { currentTask } from '../core/pool/current-task.js';
import type { Pool } from '../core/pool/pool.js';
import type { Task } from '../core/pool/task.js';
import type { Subscriber } from '../core/subscribers/subscriber.js';
import type { OnOptions } from '../core/subscribers/types.js';
import { PendingWait } from './pending-wait.js';

const MAX_CARRIERS = 100_000;

const ofEngine = new WeakMap<Engine, HandlerWaits>();

/** How many waits each task is blocked on. */
const blockedCounts = new WeakMap<Task, number>();

export function isBlockedOnMessage(task: Task): boolean {
  return blockedCounts.has(task);
}

/** The waits of one center that a handler has made, or is blocked on. */
class HandlerWaits {
  readonly #pool: Pool;
  readonly #bySubscriber = new Map<Subscriber, MessageWait>();

  static of(engine: Engine): HandlerWaits {
    if (!ofEngine.has(engine)) ofEngine.set(engine, new HandlerWaits(engine));
    return ofEngine.get(engine)!;
  }

  private constructor(engine: Engine) {
    this.#pool = engine.pool;
    engine.onJob = (job) => this.#bySubscriber.size > 0 && this.#announce(job);
  }

  /** Tells `wait` of each job that carries a message for it, until it closes. */
  follow(wait: MessageWait): void {
    const { subscriber } = wait;
    if (!subscriber || this.#bySubscriber.has(subscriber)) return;
    this.#bySubscriber.set(subscriber, wait);
    wait.onClose(() => this.#bySubscriber.delete(subscriber));
  }

  /** Returns the function to call when the task is blocked no longer. */
  noteBlocked(task: Task): () => void {
    const stopAwaiting = task.awaitAnyChild();
    blockedCounts.set(task, (blockedCounts.get(task) ?? 0) + 1);
    return () => {
      const count = blockedCounts.get(task)! - 1;
      if (count > 0) blockedCounts.set(task, count);
      else blockedCounts.delete(task);
      stopAwaiting();
    };
  }

  /** Resolves when a shutdown has nothing left to run that could bring a message. */
  whenNoMessageCanCome(): Promise<void> {
    return this.#pool.whenOnlyDependentsLeft(isBlockedOnMessage);
  }

  #announce({ sent, task }: Job): void {
    for (const { subscriber } of sent.route.bindings)
      this.#bySubscriber.get(subscriber.control?.lead ?? subscriber)?.noteCarrier(task);
  }
}

/**
 * One `waitFor` or stream. A shutdown lets the accepted jobs bring its message, and ends it after them. But a job whose
 * handler is blocked on it would never finish, so then it ends as soon as only such jobs are left.
 */
export abstract class MessageWait<T = never> extends PendingWait {
  subscriber: Subscriber | undefined = undefined;
  private readonly createdBy = currentTask();
  /** The tasks that are blocked on it, each with the function that undoes that. */
  private blocked: Map<Task, () => void> | undefined = undefined;
  /** The jobs with a message for it that came while nobody was blocked on it, oldest first. */
  private carriers: Fifo<Task> | undefined = undefined;

  constructor(protected readonly source: Source) {
    super(source, 'shutdownEnd');
    const { pool } = source.engine;
    // It may come from a handler that cannot be followed. Then only a stall shows that a job is blocked on it.
    if (!this.createdBy && pool.untrackedCount > 0) this.onClose(this.endInShutdown(() => pool.whenStalled()));
  }

  protected abstract take(message: T): void;

  /** Its subscription has ended, for whatever cause. */
  protected abstract unsubscribed(): void;

  /** Subscribes for as long as it is open. */
  listen(channel: object, type: OneOrMany<MessageType>, options: OnOptions<never>): void {
    const subscription = (channel as Subscribable).on(
      type,
      (message) => void this.take(message as T),
      options as OnOptions<unknown>,
    );
    // A sticky message may have closed it already.
    if (!this.open) return subscription.unsubscribe();
    this.subscriber = behindSubscription(subscription)!.subscriber;
    // A field that is in the literal takes less memory than one that is added.
    if (this.subscriber.control) this.subscriber.control.onlyWatches = true;
    else this.subscriber.control = { lead: this.subscriber, onlyWatches: true };
    if (this.createdBy) HandlerWaits.of(this.source.engine).follow(this);
    if (subscription.active) this.subscriber.onEnd(() => this.unsubscribed());
    else this.unsubscribed();
  }

  override close(): boolean {
    if (!super.close()) return false;
    this.unblock();
    this.subscriber?.end();
    this.subscriber = this.carriers = undefined;
    return true;
  }

  /** A job that carries what a handler waits for is awaited by that handler, whoever sent it. */
  noteCarrier(carrier: Task): void {
    if (this.blocked) return this.blocked.forEach((_, task) => task.await(carrier));
    const carriers = (this.carriers ??= new Fifo());
    while (carriers.size >= MAX_CARRIERS || carriers.peek()?.isFinished) carriers.shift();
    carriers.push(carrier);
  }

  /** The running code begins to wait for a message. */
  block(): void {
    const { engine } = this.source;
    const task = currentTask() ?? (this.createdBy?.code === 'tracked' ? undefined : this.createdBy);
    if (!this.open || !task || task.isFinished || this.blocked?.has(task)) return;
    const waits = HandlerWaits.of(engine);
    waits.follow(this);
    while (this.carriers?.size) task.await(this.carriers.shift()!);
    const remove = waits.noteBlocked(task);
    const stopWaiting = this.endInShutdown(() => waits.whenNoMessageCanCome());
    (this.blocked ??= new Map()).set(task, () => (remove(), stopWaiting()));
  }

  /** A message has come. */
  unblock(): void {
    const { blocked } = this;
    this.blocked = undefined;
    blocked?.forEach((undo) => undo());
  }

  /** In a shutdown, ends it once the promise of `when` has resolved. Returns the function that calls that off. */
  private endInShutdown(when: () => Promise<void>): () => void {
    const { pool, waits } = this.source.engine;
    let isCalledOff = false;
    const watchShutdown = (): void =>
      void when().then(() => {
        if (isCalledOff) return;
        if (pool.state === 'open') wait = waitForShutdown();
        else this.end(shutDownError());
      });
    const waitForShutdown = (): TrackedWait => waits.add({ endsAt: 'shutdownStart', end: watchShutdown });
    let wait = waitForShutdown();
    if (pool.state === 'draining') watchShutdown();
    return () => ((isCalledOff = true), wait.untrack());
  }
}
