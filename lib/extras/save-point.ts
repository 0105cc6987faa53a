import type { Access } from '../../channels/access.js';
import { objectRequest } from '../../channels/subscribe-requests.js';
import { behindSubscription, pauseRules, SubscriptionHandle } from '../../channels/subscription.js';
import { aBoolean, aSignal, check, checkOptions, describe, type Rule } from '../core/base/checks.js';
import { withDispose } from '../core/base/disposal.js';
import { AlreadyExistsError, InvalidSubscriberError } from '../core/base/errors.js';
import type { Id } from '../core/base/types.js';
import { PauseBuffer, type Pause } from '../core/channel/pause-buffer.js';
import { SavedDelivery } from '../core/channel/saved-delivery.js';
import type { Delivery } from '../core/delivery/delivery.js';
import { callWithOptions } from '../core/delivery/general-path.js';
import { ScheduledCall } from '../core/delivery/calls/scheduled-call.js';
import type { Binding } from '../core/subscribers/binding.js';
import { createSpec } from '../core/subscribers/handler-spec.js';
import type { Subscriber } from '../core/subscribers/subscriber.js';
import type { PauseOptions, SubscriberOptions, Subscription } from '../core/subscribers/types.js';

/** Holds a subscriber's id, and the messages that it misses, for a successor. Dropping it gives both up. */
export interface SavePoint extends Disposable {
  /** The id that it holds. */
  readonly id: Id;
  /** `false` once it was restored or discarded, or its channel or port has ended. */
  readonly active: boolean;
  /** Adds `subscriber` under the id, and delivers what was missed, in order. */
  restore(subscriber: object, options?: Omit<SubscriberOptions, 'id'>): Subscription;
  /** Frees the id, and drops what was missed. A second call does nothing. */
  discard(): void;
}

const onOneChannel: Rule = ['a subscription on one channel', (v) => behindSubscription(v)?.access !== undefined];

/** Ends `subscription`, and keeps its id and its messages. Each one past `buffer` fails with a `LimitError`. */
export function savePoint(subscription: Subscription, options?: PauseOptions): SavePoint {
  const { subscriber, access, pause } = behindSubscription(check('subscription', subscription, onOneChannel))!;
  const limit = checkOptions(options, pauseRules).buffer;
  if (!subscriber.active) throw gone(`The subscription ${describe(subscriber.id)} has ended`, access!);
  access!.checkBuffer(limit);

  const standIn = new StandIn(access!, limit);
  const discard = (): void => standIn.discard();
  const verbs: Omit<SavePoint, typeof Symbol.dispose> = {
    id: subscriber.id,
    get active() {
      return standIn.active;
    },
    restore: (successor, given) => standIn.restore(successor, given),
    discard,
  };
  const token = withDispose(verbs, discard);
  standIn.takeOver(subscriber, pause, token);
  return token;
}

function gone(what: string, access: Access): Error {
  return new InvalidSubscriberError(`${what} on ${access.description}. Add the subscriber anew.`);
}

/** A stand-in that lives as long as its token does. */
class StandIn {
  readonly #access: Access;
  readonly #buffer: PauseBuffer;
  /** A message is kept once, however many handlers it was for. */
  readonly #seen = new WeakSet<Delivery>();
  /** Calls that were meant for one handler, since the others have had the message. */
  readonly #meantFor = new WeakMap<SavedDelivery, string>();
  /** What the subscriber had yet to get when it was saved. */
  #earlier: SavedDelivery[] = [];
  #standIn!: Subscriber;
  #successor: Subscriber | undefined;

  constructor(access: Access, limit: number | undefined) {
    this.#access = access;
    this.#buffer = new PauseBuffer(limit);
  }

  get active(): boolean {
    return this.#standIn.active;
  }

  takeOver(old: Subscriber, pause: Pause | undefined, token: object): void {
    const { channel, engine } = this.#access;
    const scheduled = engine
      .jobs()
      .filter((job) => job instanceof ScheduledCall)
      .filter(({ binding, task }) => binding.subscriber === old && !task.hasStarted);
    this.#earlier = [
      ...scheduled.map(({ delivery, scope }) => new SavedDelivery(delivery, delivery.route.bindings, undefined, scope)),
      ...(pause?.take() ?? []),
    ];
    for (const saved of this.#earlier) this.#meantFor.set(saved, saved.delivery.route.bindings[0]!.spec.name);

    const taking = old.bindings().flatMap(({ spec }) => (spec.produces ? [] : [spec]));
    const method = {
      name: 'savePoint',
      identity: 0,
      types: taking.flatMap(({ types }) => types),
      methodOf: () => Object,
    };
    const priority = Math.max(...taking.map((spec) => spec.priority));
    const specs = taking.length > 0 ? [createSpec(method, { priority, receiveCancelled: true })] : [];
    const { id, group } = old;
    this.#standIn = channel.registry.replace(old, { id, group, target: token, weak: true, unique: false, specs });
    // The old one too, since jobs that were sent before this still have it on their routes.
    for (const subscriber of [old, this.#standIn]) subscriber.takeControl().intercept = this.#intercept.bind(this);
    for (const call of scheduled) call.drop();
  }

  restore(target: object, options: Omit<SubscriberOptions, 'id'> | undefined): Subscription {
    const access = this.#access;
    const { channel } = access;
    const checked = checkOptions(options, { weak: aBoolean, signal: aSignal });
    access.checkAdmits();
    const { id, group } = this.#standIn;
    if (!this.active) throw gone(`The save point ${describe(id)} was used up`, access);
    const request = { ...access.checkGrants(objectRequest(channel, target, { ...checked, id })), group };
    if (channel.registry.find(target)) throw new AlreadyExistsError(`This object is on ${access.description} already.`);

    const successor = (this.#successor = access.admit(request, this.#standIn));
    const missed = [...this.#earlier.splice(0), ...this.#buffer.take()];
    channel.replayInitialState(successor, 'sync', new Set(missed.map(({ delivery }) => delivery.message)));
    for (const saved of missed) {
      const all = successor.bindingsFor(saved.delivery.route.key);
      const meant = all.filter(({ spec }) => spec.name === this.#meantFor.get(saved));
      saved.deliverMissed(meant.length > 0 ? meant : all);
    }
    return new SubscriptionHandle(successor, access);
  }

  discard(): void {
    this.#standIn.end();
    this.#earlier = [];
    this.#buffer.take();
  }

  #intercept(binding: Binding, delivery: Delivery): boolean {
    if (this.#seen.has(delivery)) return true;
    this.#seen.add(delivery);
    if (this.#successor) {
      const bindings = this.#successor.bindingsFor(delivery.route.key);
      for (const next of bindings) if (!delivery.skips(next)) callWithOptions(next, delivery);
    } else if (this.active) {
      this.#buffer.keep(binding, delivery);
    }
    return true;
  }
}
