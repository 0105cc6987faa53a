import type { Access } from '../../channels/access.js';
import { objectEntry } from '../../channels/entries.js';
import { behindSubscription, pauseRules, SubscriptionHandle } from '../../channels/subscription.js';
import type { Binding } from '../core/binding.js';
import { aBoolean, aSignal, check, checkOptions, describe, type Rule } from '../core/checks.js';
import type { Delivery } from '../core/delivery.js';
import { AlreadyExistsError, InvalidSubscriberError } from '../core/errors.js';
import { createSpec } from '../core/handler.js';
import { offer } from '../core/offer.js';
import { PauseBuffer } from '../core/pause.js';
import { selectBindings } from '../core/routes.js';
import type { Subscriber } from '../core/subscriber.js';
import type { Id, PauseOptions, SubscriberOptions, Subscription } from '../core/types.js';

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
  const { subscriber, access, buffer } = behindSubscription(check('subscription', subscription, onOneChannel))!;
  const limit = checkOptions(options, pauseRules).buffer;
  if (!subscriber.active) throw gone(`The subscription ${describe(subscriber.id)} has ended`, access!);
  access!.checkBuffer(limit);

  const place = new SavedPlace(access!, limit);
  const discard = (): void => place.discard();
  const token: SavePoint = {
    id: subscriber.id,
    get active() {
      return place.active;
    },
    restore: (successor, given) => place.restore(successor, given),
    discard,
    [Symbol.dispose]: discard,
  };
  place.takeOver(subscriber, buffer, token);
  return token;
}

function gone(what: string, access: Access): Error {
  return new InvalidSubscriberError(`${what} on ${access.place}. Add the subscriber anew.`);
}

/** A stand-in that lives as long as its token does. */
class SavedPlace {
  readonly #access: Access;
  readonly #buffer: PauseBuffer;
  /** A message is kept once, however many handlers it was for. */
  readonly #seen = new WeakSet<Delivery>();
  /** Calls that were meant for one handler, since the others have had the message. */
  readonly #meantFor = new WeakMap<Delivery, string>();
  /** What the subscriber had yet to get when it was saved. */
  #earlier: Delivery[] = [];
  #standIn!: Subscriber;
  #successor: Subscriber | undefined;

  constructor(access: Access, limit: number | undefined) {
    this.#access = access;
    this.#buffer = new PauseBuffer(limit);
  }

  get active(): boolean {
    return this.#standIn.active;
  }

  takeOver(old: Subscriber, paused: PauseBuffer | undefined, token: object): void {
    const { channel, engine } = this.#access;
    const putOff = engine.pool.jobs
      .toArray()
      .filter(
        ({ started, delivery }) => !started && delivery.terms.putOff && delivery.route.bindings[0]!.subscriber === old,
      )
      .map(({ delivery }) => delivery);
    this.#earlier = [...putOff, ...(paused?.take() ?? [])].map((delivery) => {
      const copy = delivery.copy([]);
      this.#seen.add(delivery);
      this.#meantFor.set(copy, delivery.route.bindings[0]!.spec.name);
      return copy;
    });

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
    for (const subscriber of [old, this.#standIn]) subscriber.takeControl().divert = this.#divert.bind(this);
  }

  restore(target: object, options: Omit<SubscriberOptions, 'id'> | undefined): Subscription {
    const access = this.#access;
    const { channel } = access;
    const checked = checkOptions(options, { weak: aBoolean, signal: aSignal });
    access.checkAdmits();
    const { id, group } = this.#standIn;
    if (!this.active) throw gone(`The save point ${describe(id)} was used up`, access);
    const request = { ...access.vet(objectEntry(channel, target, { ...checked, id })), group };
    if (channel.registry.find(target)) throw new AlreadyExistsError(`This object is on ${access.place} already.`);

    const successor = (this.#successor = access.admit(request, this.#standIn));
    const missed = [...this.#earlier.splice(0), ...this.#buffer.take()];
    channel.welcome(successor, false, new Set(missed.map(({ message }) => message)));
    for (const delivery of missed) {
      const all = selectBindings(successor.bindings(), delivery.route.kind);
      const meant = all.filter(({ spec }) => spec.name === this.#meantFor.get(delivery));
      channel.replay(delivery.copy(meant.length > 0 ? meant : all));
    }
    return new SubscriptionHandle(successor, access);
  }

  discard(): void {
    this.#standIn.end();
    this.#earlier = [];
    this.#buffer.take();
  }

  #divert(binding: Binding, delivery: Delivery): boolean {
    if (this.#seen.has(delivery)) return true;
    this.#seen.add(delivery);
    if (this.#successor) {
      const heirs = selectBindings(this.#successor.bindings(), delivery.route.kind);
      for (const heir of heirs) if (!delivery.skips(heir)) offer(heir, delivery);
    } else if (this.active) {
      this.#buffer.hold(binding, delivery);
    }
    return true;
  }
}
