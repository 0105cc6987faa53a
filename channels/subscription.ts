import { onAbort } from '../lib/core/base/abort.js';
import { aSize, checkOptions, isObject, type Rules } from '../lib/core/base/checks.js';
import { disposeKey, withDispose } from '../lib/core/base/disposal.js';
import { definePublicObject, fieldsNamed } from '../lib/core/base/public-object.js';
import type { Id } from '../lib/core/base/types.js';
import { Pause } from '../lib/core/channel/pause-buffer.js';
import { storeOn } from '../lib/core/subscribers/handler-spec.js';
import type { Subscriber } from '../lib/core/subscribers/subscriber.js';
import type { PauseOptions, Subscription } from '../lib/core/subscribers/types.js';
import type { Access } from './access.js';

/** What stands behind a subscription. One over a pattern of channels has no `access`. */
export interface Subscribed {
  readonly subscriber: Subscriber;
  readonly access: Access | undefined;
  readonly pause: Pause | undefined;
}

export const pauseRules: Rules<PauseOptions> = { buffer: aSize };

/** What stands behind a subscription, or `undefined` for anything else. Not a static method: ports can reach those. */
export let behindSubscription: (value: unknown) => Subscribed | undefined;

/** The user's view of a subscriber. */
export class SubscriptionHandle implements Subscription {
  declare [Symbol.dispose]: () => void;
  readonly #subscriber: Subscriber;
  readonly #access: Access | undefined;
  #pause: Pause | undefined;
  #wasEverPaused = false;

  static {
    behindSubscription = (value) =>
      isObject(value) && #subscriber in value
        ? { subscriber: value.#subscriber, access: value.#access, pause: value.#pause }
        : undefined;
  }

  constructor(subscriber: Subscriber, access?: Access) {
    this.#subscriber = subscriber;
    this.#access = access;
    if (knownDisposeKey !== disposeKey()) makeDisposable();
  }

  get id(): Id {
    return this.#subscriber.id;
  }

  get active(): boolean {
    return this.#subscriber.active;
  }

  get paused(): boolean {
    return this.#pause !== undefined && this.active;
  }

  pause(options?: PauseOptions): void {
    const limit = checkOptions(options, pauseRules).buffer;
    if (this.#pause || !this.active) return;
    this.#access?.checkBuffer(limit);
    this.#pause = new Pause(this.#subscriber, limit);
    if (!this.#wasEverPaused) this.#subscriber.onEnd(() => this.#pause?.take());
    this.#wasEverPaused = true;
  }

  resume(): void {
    const pause = this.active ? this.#pause : undefined;
    this.#pause = undefined;
    pause?.resume();
  }

  unsubscribe(): void {
    this.#subscriber.end();
  }
}

definePublicObject(SubscriptionHandle.prototype, 'Subscription', fieldsNamed('id', 'active', 'paused'));

/** The key under which subscriptions have their method for `using`. A polyfill can change it. */
let knownDisposeKey: symbol | undefined;

function makeDisposable(): void {
  knownDisposeKey = disposeKey();
  withDispose(SubscriptionHandle.prototype, function () {
    this.unsubscribe();
  });
}

/** Ends `subscriber` when `signal` aborts. */
export function endOnAbort(subscriber: Subscriber, signal: AbortSignal): void {
  if (signal.aborted) return subscriber.end();
  // A signal from `AbortSignal.timeout` or `any` may have no other holder, so the target keeps it alive.
  const kept = {
    signal: storeOn(subscriber.target()!, signal),
    stopListening: onAbort(signal, () => subscriber.end()),
  };
  subscriber.onEnd(() => kept.stopListening());
}
