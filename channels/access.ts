import type { Sender } from '../lib/core/channel-core.js';
import {
  aBoolean,
  aMessage,
  anId,
  aPriority,
  aSignal,
  check,
  checkOptions,
  describe,
  isObject,
  listOf,
  NO_OPTIONS,
  type Rules,
} from '../lib/core/checks.js';
import type { Delivery, Terms } from '../lib/core/delivery.js';
import { InvalidSubscriberError } from '../lib/core/errors.js';
import { kindOfType, toTypeKeys } from '../lib/core/kind.js';
import type { Member, Subscriber } from '../lib/core/subscriber.js';
import { endOnAbort, SubscriptionHandle } from '../lib/core/subscription.js';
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
import type { BaseChannel } from './base-channel.js';
import { functionEntry, objectEntry, type Request } from './entries.js';
import type { ChannelState } from './types.js';

const broadcastRules: Rules<BroadcastOptions> = { to: listOf(anId), except: listOf(anId) };
const asyncRules: Rules<AsyncBroadcastOptions> = {
  ...broadcastRules,
  signal: aSignal,
  priority: aPriority,
  serial: aBoolean,
  key: anId,
};

/**
 * A channel as one caller may use it. Handles, contexts and the center's calls all act through one.
 * This class allows everything, as the default and public channels do; its subclasses allow less.
 */
export class Access implements Sender {
  constructor(
    readonly channel: BaseChannel,
    readonly member?: Member,
  ) {}

  broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery): Receipt {
    return this.channel.send(message, this.#terms(message, options, broadcastRules), this.member, cause);
  }

  broadcastAsync(message: unknown, options?: AsyncBroadcastOptions, cause?: Delivery): Promise<Receipt> {
    // Not an async function: that would put a second promise around each job's.
    try {
      return this.channel.sendAsync(message, this.#terms(message, options, asyncRules), this.member, cause);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  on(type: OneOrMany<MessageType>, handler: object, options?: OnOptions): Subscription {
    this.#checkAdmits();
    return this.subscribe(functionEntry(type, handler, options));
  }

  addSubscriber(subscriber: object, options?: SubscriberOptions): Subscription {
    this.#checkAdmits();
    return this.subscribe(objectEntry(this.channel, subscriber, options));
  }

  /** The subscriber takes its place at once, so it gets all that is sent after the call. */
  addSubscriberAsync(subscriber: object, options?: SubscriberOptions): Promise<Subscription> {
    const { dispatcher, pool } = this.channel.engine;
    this.#checkAdmits();
    pool.checkRoom(this.channel.id, dispatcher.current?.within);
    const subscription = this.addSubscriber(subscriber, options);
    return this.channel.takeTurn().then(() => subscription);
  }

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
      .some(({ prototype, name }) => routes.find(prototype, name).bindings.some(({ subscriber }) => subscriber.active));
  }

  weakRefs(): WeakRef<object>[] {
    this.checkOwner('list its members');
    return this.channel.registry.subscribers().map((subscriber) => new WeakRef(this.#shownAs(subscriber)));
  }

  moveTo(state: ChannelState): void {
    this.checkOwner('change its state');
    this.channel.moveTo(state);
  }

  /** Throws unless the caller may send. */
  protected checkMember(): void {}

  /** Throws unless the caller controls the channel. */
  protected checkOwner(_action: string): void {}

  /** Throws unless the caller may remove `member`. */
  protected checkRemoval(_member: Member): void {}

  protected subscribe(request: Request): Subscription {
    const subscriber = this.channel.registry.add(request);
    if (request.signal) endOnAbort(subscriber, request.signal);
    return new SubscriptionHandle(subscriber);
  }

  #terms<Options extends Terms>(message: unknown, options: Options | undefined, rules: Rules<Options>): Terms {
    this.channel.checkOpen();
    this.checkMember();
    if (message == null) check('message', message, aMessage);
    return options === undefined ? NO_OPTIONS : checkOptions(options, rules);
  }

  #checkAdmits(): void {
    this.checkOwner('admit members');
    this.channel.checkOpen();
  }

  #find(subscriberOrId: object | Id): Member[] {
    const { registry } = this.channel;
    const found = isObject(subscriberOrId)
      ? registry.find(subscriberOrId)
      : registry.get(check('subscriber', subscriberOrId, [`an object, ${anId[0]}`, anId[1]]));
    if (found) return [found];
    if (typeof subscriberOrId !== 'function') return [];
    return registry.subscribers().filter((subscriber) => this.#shownAs(subscriber) === subscriberOrId);
  }

  /** The object that was added, or the function that was given to `on`. */
  #shownAs(subscriber: Subscriber): object {
    const target = subscriber.target()!;
    return this.channel.registry.find(target) === subscriber ? target : subscriber.first!.spec.methodOf(target);
  }
}
