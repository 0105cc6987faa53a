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

/**
 * The result of `savePoint`. It reserves a subscriber id, and buffers the messages for a successor. If the save point
 * is garbage collected, the id is freed and the messages are dropped.
 */
export interface SavePoint extends Disposable {
  /** The subscriber id that the save point reserves. */
  readonly id: Id;
  /** `false` once the save point was restored or discarded, or its channel or plugin port has ended. */
  readonly active: boolean;
  /**
   * Subscribes an object with declared handlers under the reserved id, and delivers the buffered messages to it in
   * order.
   *
   * @throws InvalidSubscriberError if the save point was restored or discarded already, or the object has no handler
   * for a public or default channel.
   * @throws AlreadyExistsError if the object is subscribed on the channel already.
   * @throws IllegalChannelStateError if the channel is stopped or terminated.
   */
  restore(subscriber: object, options?: Omit<SubscriberOptions, 'id'>): Subscription;
  /** Frees the id, and drops the buffered messages. A second call does nothing. */
  discard(): void;
}

const onOneChannel: Rule = ['a subscription on one channel', (v) => behindSubscription(v)?.access !== undefined];

/**
 * Ends a subscription, but reserves its id and buffers its messages until a new object takes over. Use it when a
 * subscriber is replaced, such as a view that is rebuilt. When the buffer is full, each further delivery fails with a
 * `LimitError`.
 *
 * @throws InvalidSubscriberError if the subscription has ended.
 * @throws InvalidArgumentError if `subscription` is not a subscription on one channel, as one from `center.match` is
 * not, or if an option is invalid.
 * @example
 * import { BroadcastCenter, OnMessage, savePoint } from 'broadcast-center';
 *
 * class View {
 *   constructor(readonly name: string) {}
 *
 *   \@OnMessage(String)
 *   show(text: string): void {
 *     console.log(`${this.name} shows ${text}`);
 *   }
 * }
 *
 * const center = new BroadcastCenter();
 * export let view = new View('old');
 * const saved = savePoint(center.addSubscriber(view));
 *
 * center.broadcast('news');
 * view = new View('new');
 * saved.restore(view); // Prints: new shows news
 */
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
