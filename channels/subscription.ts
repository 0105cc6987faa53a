import { onAbort } from '../lib/core/abort.js';
import { aSize, checkOptions, isObject, type Rules } from '../lib/core/checks.js';
import { tie } from '../lib/core/handler.js';
import { PauseBuffer } from '../lib/core/pause.js';
import type { Subscriber } from '../lib/core/subscriber.js';
import type { Id, PauseOptions, Subscription } from '../lib/core/types.js';
import type { Access } from './access.js';

/** What stands behind a subscription. One over a pattern of channels has no `access`. */
export interface Subscribed {
  readonly subscriber: Subscriber;
  readonly access: Access | undefined;
  readonly buffer: PauseBuffer | undefined;
}

export const pauseRules: Rules<PauseOptions> = { buffer: aSize };

/** What stands behind a subscription, or `undefined` for anything else. Not a static method: ports can reach those. */
export let behindSubscription: (value: unknown) => Subscribed | undefined;

/** The user's view of a subscriber. */
export class SubscriptionHandle implements Subscription {
  readonly #subscriber: Subscriber;
  readonly #access: Access | undefined;
  #buffer: PauseBuffer | undefined;

  static {
    behindSubscription = (value) =>
      isObject(value) && #subscriber in value
        ? { subscriber: value.#subscriber, access: value.#access, buffer: value.#buffer }
        : undefined;
  }

  constructor(subscriber: Subscriber, access?: Access) {
    this.#subscriber = subscriber;
    this.#access = access;
  }

  get id(): Id {
    return this.#subscriber.id;
  }

  get active(): boolean {
    return this.#subscriber.active;
  }

  get paused(): boolean {
    return this.#buffer !== undefined && this.active;
  }

  pause(options?: PauseOptions): void {
    const limit = checkOptions(options, pauseRules).buffer;
    if (this.#buffer || !this.active) return;
    this.#access?.checkBuffer(limit);
    const buffer = (this.#buffer = new PauseBuffer(limit));
    this.#subscriber.takeControl().divert = (binding, delivery) => {
      // A call that was put off before the pause is older than all in the buffer, so it goes ahead.
      if (delivery.terms.putOff || !binding.subscriber.active) return false;
      buffer.hold(binding, delivery);
      return true;
    };
  }

  resume(): void {
    const buffer = this.#buffer;
    this.#buffer = undefined;
    if (!buffer || !this.active) return;
    this.#subscriber.takeControl().divert = undefined;
    for (const delivery of buffer.take()) delivery.channel.replay(delivery);
  }

  unsubscribe(): void {
    this.#subscriber.end();
    this.#buffer?.take();
  }

  [Symbol.dispose](): void {
    this.unsubscribe();
  }
}

/** Ends `subscriber` when `signal` aborts. */
export function endOnAbort(subscriber: Subscriber, signal: AbortSignal): void {
  if (signal.aborted) return subscriber.end();
  // A signal from `AbortSignal.timeout` or `any` may have no other holder, so the target keeps it alive.
  const kept = { signal: tie(subscriber.target()!, signal), stopListening: onAbort(signal, () => subscriber.end()) };
  subscriber.onEnd(() => kept.stopListening());
}
