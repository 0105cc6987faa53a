import { check, describe } from '../lib/core/base/checks.js';
import { MultiMap } from '../lib/core/base/collections/multi-map.js';
import type { Id } from '../lib/core/base/types.js';
import type { Engine } from '../lib/core/channel/engine.js';
import { reportFailure } from '../lib/core/delivery/failures.js';
import { NameSet } from '../lib/core/message/name-set.js';
import { PatternSet } from '../lib/core/message/pattern-set.js';
import { aPattern, matches } from '../lib/core/message/pattern.js';
import { declaredHandlers, handlersOn } from '../lib/core/subscribers/declarations.js';
import type { HandlerSpec } from '../lib/core/subscribers/handler-spec.js';
import { Registry } from '../lib/core/subscribers/registry.js';
import type { Subscriber } from '../lib/core/subscribers/subscriber.js';
import type { Subscription } from '../lib/core/subscribers/types.js';
import type { BaseChannel } from './base-channel.js';
import { checkedObjectRequest, functionRequest, noHandler, type SubscribeRequest } from './subscribe-requests.js';
import { endOnAbort, SubscriptionHandle } from './subscription.js';
import type { Subscribable } from './types.js';
import { createView, subscribablePrototype } from './view.js';

let created = 0;

/** One subscription over a pattern of channels: a subscriber on each, and a lead whose end is the end of all. */
class PatternSubscription {
  readonly order: number = created++;
  /** It is on no channel. It holds the target as the user asked, weakly or not. */
  readonly lead: Subscriber;
  readonly #specs: readonly HandlerSpec[];
  readonly #placed = new Set<Subscriber>();

  constructor(
    engine: Engine,
    readonly pattern: string,
    request: SubscribeRequest,
  ) {
    this.#specs = request.specs;
    this.lead = new Registry(pattern, engine).add({ ...request, specs: [] });
    this.lead.onEnd(() => this.#placed.forEach((subscriber) => subscriber.end()));
  }

  /** Throws if it cannot go on `channel`. Else returns the function that puts it there, if it has handlers for it. */
  prepare(channel: BaseChannel): (() => Subscriber) | undefined {
    const target = this.lead.target();
    if (!target) return undefined;
    const { id, weak, unique, record } = this.lead;
    const entry = { id, target, weak, unique, specs: unique ? handlersOn(channel.id, target) : this.#specs };
    if (entry.specs.length === 0) return undefined;
    channel.registry.checkFree(entry, record);
    return () => this.#adopt(channel.registry.add(entry));
  }

  /** A method of its own, so that the listener's scope holds no target. */
  #adopt(subscriber: Subscriber): Subscriber {
    subscriber.takeControl(this.lead.takeControl());
    subscriber.onEnd(() => this.#placed.delete(subscriber));
    this.#placed.add(subscriber);
    return subscriber;
  }
}

function fits(pattern: string, id: Id): boolean {
  return typeof id === 'string' && matches(pattern, id);
}

/** The subscriptions of one center that cover public channels by pattern, those made later too. */
export class ChannelPatterns {
  readonly #byPattern = new MultiMap<string, PatternSubscription>();
  readonly #patterns = new PatternSet();
  /** The ids that a pattern can fit: those of public channels that are strings. */
  readonly #channelIds = new NameSet();

  constructor(
    readonly engine: Engine,
    readonly channels: ReadonlyMap<Id, BaseChannel>,
  ) {}

  match(pattern: string): Subscribable {
    const { engine } = this;
    check('pattern', pattern, aPattern);
    const verbs: Subscribable = {
      on: (type: never, handler: object, options?: object) =>
        this.#subscribe(pattern, functionRequest(type, handler, options)),
      addSubscriber: (target, options) => {
        const request = checkedObjectRequest(target, options);
        const fitting = declaredHandlers(target).some(
          ({ channelId }) => channelId === undefined || fits(pattern, channelId),
        );
        if (!fitting) throw noHandler(target, `The pattern ${describe(pattern)}`, 'an id that it matches');
        return this.#subscribe(pattern, request);
      },
    };
    return createView(subscribablePrototype, verbs, {
      engine,
      description: `channels ${describe(pattern)}`,
      track: (wait) => engine.waits.add(wait),
      checkBuffer() {},
    });
  }

  /** Puts the subscriptions that match it on a new channel. */
  cover(channel: BaseChannel): void {
    if (channel.kind !== 'public' || typeof channel.id !== 'string') return;
    this.#channelIds.add(channel.id);
    const subscriptions = this.#patterns.matching(channel.id).flatMap((pattern) => [...this.#byPattern.get(pattern)]);
    for (const subscription of subscriptions.sort((a, b) => a.order - b.order)) {
      try {
        const subscriber = subscription.prepare(channel)?.();
        if (subscriber) channel.replayInitialState(subscriber, 'sync');
      } catch (error) {
        reportFailure(channel, error, { subscriberId: subscription.lead.id });
      }
    }
  }

  /** A channel has ended. */
  forget(id: Id): void {
    if (typeof id === 'string') this.#channelIds.delete(id);
  }

  #subscribe(pattern: string, request: SubscribeRequest): Subscription {
    const subscription = new PatternSubscription(this.engine, pattern, request);
    const { lead } = subscription;
    const channels = this.#channelIds.matching(pattern).map((id) => this.channels.get(id)!);
    // All are checked before one is changed, and all are placed before a replay can send on one of them.
    const steps = channels.map((channel) => ({ channel, add: subscription.prepare(channel) }));
    const placed = steps.map(({ add }) => add?.());
    this.#keep(subscription);
    if (request.signal) endOnAbort(lead, request.signal);
    this.engine.noteAdded(lead, pattern);
    for (const [index, subscriber] of placed.entries())
      if (subscriber) steps[index]!.channel.replayInitialState(subscriber, 'sync');
    return new SubscriptionHandle(lead);
  }

  #keep(subscription: PatternSubscription): void {
    const { pattern, lead } = subscription;
    this.#patterns.add(pattern);
    this.#byPattern.add(pattern, subscription);
    lead.onEnd(() => {
      this.#byPattern.delete(pattern, subscription);
      if (this.#byPattern.get(pattern).size === 0) this.#patterns.delete(pattern);
    });
  }
}
