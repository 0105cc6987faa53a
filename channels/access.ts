import { report } from '../lib/core/failures.js';
import type { Hooks } from '../lib/core/channel-core.js';
import { aMessage, anId, check, checkOptions, describe, isObject, NO_OPTIONS, type Rules } from '../lib/core/checks.js';
import { amend, type Delivery, type Terms } from '../lib/core/delivery.js';
import type { Engine } from '../lib/core/engine.js';
import { InvalidSubscriberError } from '../lib/core/errors.js';
import { kindOfType, toTypeKeys } from '../lib/core/kind.js';
import { isStaffed } from '../lib/core/routes.js';
import { FUNCTION, type Member, type Subscriber } from '../lib/core/subscriber.js';
import type {
  AsyncBroadcastOptions,
  BroadcastOptions,
  Id,
  MessageType,
  OneOrMany,
  OnOptions,
  Receipt,
  SubscriberOptions,
  Subscription,
} from '../lib/core/types.js';
import type { Wait } from '../lib/core/waits.js';
import type { BaseChannel } from './base-channel.js';
import { functionEntry, objectEntry, type Request } from './entries.js';
import { asyncRules, broadcastRules } from './send-options.js';
import type { Sending } from './sources.js';
import { endOnAbort, SubscriptionHandle } from './subscription.js';
import type { ChannelState } from './types.js';

/**
 * A channel as one caller may use it. Handles, ports, contexts and the center's calls all act through one.
 * This class allows everything, as the default and public channels do; its subclasses allow less.
 */
export class Access implements Sending {
  constructor(
    readonly channel: BaseChannel,
    readonly member?: Member,
  ) {}

  get engine(): Engine {
    return this.channel.engine;
  }

  get place(): string {
    return `channel ${describe(this.channel.id)}`;
  }

  broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery, added?: Terms): Receipt {
    return this.channel.send(message, this.checkSend(message, options, broadcastRules, added), this.member, cause);
  }

  broadcastAsync(message: unknown, options?: AsyncBroadcastOptions, cause?: Delivery, added?: Terms): Promise<Receipt> {
    // Not an async function: that would put a second promise around each job's.
    try {
      return this.channel.sendAsync(message, this.checkSend(message, options, asyncRules, added), this.member, cause);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Throws unless the caller may send this now. Returns the terms on which it goes. */
  checkSend<Options extends Terms>(
    message: unknown,
    options: Options | undefined,
    rules: Rules<Options>,
    added?: Terms,
  ): Terms {
    this.channel.checkOpen();
    this.checkMember();
    if (message == null) check('message', message, aMessage);
    const terms = options === undefined ? NO_OPTIONS : checkOptions(options, rules);
    return added === undefined ? terms : amend(terms, added);
  }

  reaches(_id: Id): boolean {
    return true;
  }

  on(type: OneOrMany<MessageType>, handler: object, options?: OnOptions<never>): Subscription {
    this.checkAdmits();
    return this.#subscribe(functionEntry(type, handler, options));
  }

  addSubscriber(subscriber: object, options?: SubscriberOptions): Subscription {
    this.checkAdmits();
    return this.#subscribe(objectEntry(this.channel, subscriber, options));
  }

  /** The subscriber takes its place at once, so it gets all that is sent after the call. Its replays are jobs. */
  addSubscriberAsync(subscriber: object, options?: SubscriberOptions): Promise<Subscription> {
    const { dispatcher, pool } = this.engine;
    this.checkAdmits();
    pool.checkRoom(this.channel.id, dispatcher.current?.within);
    const subscription = this.#subscribe(objectEntry(this.channel, subscriber, options), true);
    return this.channel.takeTurn().then(() => subscription);
  }

  /** Throws unless the caller may add a subscriber now. */
  checkAdmits(): void {
    const { dispatcher } = this.engine;
    this.checkOwner('admit members');
    this.channel.checkOpen();
    if (dispatcher.current) dispatcher.checkCascade(this.channel.id); // Its replays are broadcasts.
  }

  /** Throws unless the caller may subscribe this. Returns the entry as it goes on the channel. */
  vet(request: Request): Request {
    return request;
  }

  /** Puts a vetted entry on the channel, in place of `old` if that is given. */
  admit(request: Request, old?: Subscriber): Subscriber {
    const { registry } = this.channel;
    const subscriber = old ? registry.replace(old, request) : registry.add(request);
    if (request.signal) endOnAbort(subscriber, request.signal);
    return subscriber;
  }

  /** Throws unless the caller may have so many messages kept for it. */
  checkBuffer(_size: number | undefined): void {}

  removeSubscriber(subscriberOrId: object | Id): void {
    this.channel.checkAlive();
    this.checkMember();
    const members = this.#find(subscriberOrId);
    if (members.length === 0) {
      throw new InvalidSubscriberError(
        `Channel ${describe(this.channel.id)} cannot remove ${describe(subscriberOrId)}: it is not there. ` +
          'Use the subscription to end it without this check.',
      );
    }
    for (const member of members) this.checkRemoval(member);
    for (const member of members) this.channel.registry.remove(member);
  }

  hasSubscribers(type: OneOrMany<MessageType>): boolean {
    const { routes } = this.channel.registry;
    return toTypeKeys(type)
      .map(kindOfType)
      .map((kind) => (kind.system ? routes.build(kind) : routes.find(kind.prototype, kind.name)))
      .some(isStaffed);
  }

  weakRefs(): WeakRef<object>[] {
    this.checkOwner('list its members');
    return this.channel.registry.subscribers().map((subscriber) => new WeakRef(shownAs(subscriber)));
  }

  moveTo(state: ChannelState): void {
    this.checkOwner('change its state');
    this.channel.moveTo(state);
  }

  install<Sort extends keyof Hooks>(sort: Sort, hook: Hooks[Sort][number]): () => void {
    this.checkOwner('install middleware, observers and bridges');
    this.channel.checkAlive();
    return this.channel.install(sort, hook);
  }

  report(error: unknown, message: unknown): void {
    report(this.channel, error, message, this.member?.id);
  }

  track({ afterJobs, lasting, end }: Wait): () => void {
    return this.engine.waits.add({ afterJobs, lasting, end, channel: this.channel, member: this.member });
  }

  /** Throws unless the caller controls the channel. */
  checkOwner(_action: string): void {}

  /** Throws unless the caller may send. */
  protected checkMember(): void {}

  /** Throws unless the caller may remove `member`. */
  protected checkRemoval(_member: Member): void {}

  #subscribe(request: Request, async = false): Subscription {
    const subscriber = this.admit(this.vet(request));
    this.channel.welcome(subscriber, async);
    return new SubscriptionHandle(subscriber, this);
  }

  #find(subscriberOrId: object | Id): Member[] {
    const { registry } = this.channel;
    const found = isObject(subscriberOrId)
      ? registry.find(subscriberOrId)
      : registry.get(check('subscriber', subscriberOrId, [`an object, ${anId[0]}`, anId[1]]));
    if (found) return [found];
    if (typeof subscriberOrId !== 'function') return [];
    return registry.subscribers().filter((subscriber) => shownAs(subscriber) === subscriberOrId);
  }
}

/** The object that was added, or the function that was given to `on`. */
function shownAs(subscriber: Subscriber): object {
  const target = subscriber.target()!;
  const spec = subscriber.first?.spec;
  return spec?.identity === FUNCTION ? spec.methodOf(target) : target;
}
