import type { Subscribable } from '../../channels/types.js';
import type { Context, Handler } from '../core/delivery/types.js';
import type { MessageType } from '../core/message/types.js';
import { wrapping } from '../core/subscribers/wrappers.js';
import type { OnOptions, RunOn, Scheduler, Subscription } from '../core/subscribers/types.js';

/** What each render may give anew, with no new subscription. */
export interface RenderFunctions {
  readonly handler: Handler<unknown>;
  readonly filter: OnOptions['filter'];
  readonly runOn: RunOn | undefined;
}

/** The arguments of `on` that hold no function of a render. */
export interface SubscriptionTarget {
  readonly channel: Subscribable;
  readonly types: MessageType[];
  readonly options: Omit<OnOptions, keyof RenderFunctions>;
}

/** Those whose `on` has thrown in this commit. The same commit may yet remove the component that has their `id`. */
const waitingForId = new Set<ComponentSubscription>();

/** Those whose passive effect was cleaned up, and that end unless React runs it again at once. */
const ending = new Set<ComponentSubscription>();

/**
 * The subscription of one `useMessage` call. It starts in an insertion effect, since React runs those before the layout
 * and passive effects of all components, and cleans them up neither for StrictMode nor when it hides a tree.
 *
 * All its closures are made here. One that is made in the hook would keep the variables of that render alive.
 */
export class ComponentSubscription {
  #functions!: RenderFunctions;
  #target: SubscriptionTarget | undefined;
  #subscription: Subscription | undefined;
  #isSubscribing = false;
  readonly #heldReplays: (() => void)[] = [];

  readonly #handler: Handler<unknown> = (message, context) => {
    if (this.#isSubscribing) return this.#holdReplay(message, context);
    this.#deliverReplays();
    return this.#call(message, context);
  };

  /** Call it in each commit, before `start`. */
  setFunctions(functions: RenderFunctions): void {
    this.#functions = functions;
    wrapping(functions.handler, this.#handler);
  }

  /** The insertion effect. Returns its cleanup. */
  start(target: SubscriptionTarget): () => void {
    this.#target = target;
    this.#subscribeOrWait();
    return () => this.#unsubscribe();
  }

  /** The passive effect. It throws if the channel does not take the subscription, and then delivers the replays. */
  finishStart(): void {
    ending.delete(this);
    if (waitingForId.delete(this)) for (const other of this.#withSameId(ending)) other.#unsubscribe();
    if (!this.#subscription) this.#subscribe();
    this.#deliverReplays();
  }

  /** A cleanup for the passive effect. It lets StrictMode's trial pass, which runs the effect again before any microtask. */
  readonly endUnlessRestarted = (): void => {
    ending.add(this);
    void Promise.resolve().then(() => ending.has(this) && this.#unsubscribe());
  };

  #subscribeOrWait(): void {
    waitingForId.delete(this);
    try {
      this.#subscribe();
    } catch {
      waitingForId.add(this); // If the cause stays, `finishStart` throws.
    }
  }

  #subscribe(): void {
    const { channel, types, options } = this.#target!;
    const { filter, runOn } = this.#functions;
    this.#isSubscribing = true;
    try {
      this.#subscription = channel.on(types, this.#handler, {
        ...options,
        filter: filter && ((message) => this.#functions.filter?.(message!) ?? true),
        runOn: typeof runOn === 'function' ? (run) => (this.#functions.runOn as Scheduler)(run) : runOn,
      });
    } finally {
      this.#isSubscribing = false;
    }
  }

  #unsubscribe(): void {
    const subscription = this.#subscription;
    this.#subscription = undefined;
    ending.delete(this);
    waitingForId.delete(this);
    subscription?.unsubscribe();
    this.#deliverReplays();
    for (const other of this.#withSameId(waitingForId)) other.#subscribeOrWait();
  }

  #withSameId(others: Set<ComponentSubscription>): ComponentSubscription[] {
    const { id } = this.#target!.options;
    return id === undefined ? [] : [...others].filter((other) => other.#target!.options.id === id);
  }

  /**
   * Sticky messages and producers call the handler while it subscribes, and an insertion effect must not set state.
   * So the call is made later. The channel gets a promise of it, and treats its failure like any other.
   */
  #holdReplay(message: unknown, context: Context): Promise<unknown> {
    // A hidden <Activity> runs no passive effect.
    void Promise.resolve().then(() => this.#deliverReplays());
    return new Promise((resolve, reject) => {
      this.#heldReplays.push(() => {
        try {
          resolve(this.#subscription && this.#call(message, context));
        } catch (error) {
          reject(error);
        }
      });
    });
  }

  /** Once the subscription has ended, this only settles their promises. */
  #deliverReplays(): void {
    while (this.#heldReplays.length > 0) this.#heldReplays.shift()!();
  }

  #call(message: unknown, context: Context): unknown {
    const { handler } = this.#functions;
    return handler(message, context);
  }
}
