import { aMessage, anId, check, describe, isObject, NO_OPTIONS, type Rules } from '../lib/core/base/checks.js';
import { InvalidSubscriberError } from '../lib/core/base/errors.js';
import type { Id, OneOrMany } from '../lib/core/base/types.js';
import type { Hooks } from '../lib/core/channel/channel-core.js';
import type { Engine } from '../lib/core/channel/engine.js';
import { mergeOptions, type Delivery, type SendOptions } from '../lib/core/delivery/delivery.js';
import { reportFailure } from '../lib/core/delivery/failures.js';
import { checkPoolAccepts, type Job } from '../lib/core/delivery/job.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Receipt } from '../lib/core/delivery/types.js';
import type { TrackedWait, Wait } from '../lib/core/delivery/waits.js';
import { routingKeyOfType, toTypeKeys } from '../lib/core/message/routing-key.js';
import type { MessageType } from '../lib/core/message/types.js';
import { currentTask } from '../lib/core/pool/current-task.js';
import { thenWithoutAwaiting } from '../lib/core/pool/watched-promise.js';
import { FUNCTION } from '../lib/core/subscribers/handler-spec.js';
import { hasLiveSubscriber } from '../lib/core/subscribers/routing/routes.js';
import type { Member, Subscriber } from '../lib/core/subscribers/subscriber.js';
import type { OnOptions, SubscriberOptions, Subscription } from '../lib/core/subscribers/types.js';
import type { BaseChannel } from './base-channel.js';
import { asyncRules, broadcastRules, checkSendOptions, soleTargetOf } from './send-options.js';
import type { SendingSource } from './sources.js';
import { functionRequest, objectRequest, type SubscribeRequest } from './subscribe-requests.js';
import { endOnAbort, SubscriptionHandle } from './subscription.js';
import type { ChannelState } from './types.js';

/**
 * A channel as one caller may use it. Handles, ports, contexts and the center's calls all act through one.
 * This class allows everything, as the default and public channels do; its subclasses allow less.
 */
export class Access implements SendingSource {
  constructor(
    readonly channel: BaseChannel,
    readonly member?: Member,
  ) {}

  get engine(): Engine {
    return this.channel.engine;
  }

  get description(): string {
    return `channel ${describe(this.channel.id)}`;
  }

  broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery, added?: SendOptions): Receipt {
    const { plainPath } = this.channel;
    if (cause === undefined && added === undefined && plainPath.takes(message)) {
      if (options === undefined) return plainPath.send(message);
      const id = soleTargetOf(options);
      if (id !== undefined) return plainPath.sendTo(id, message);
    }
    return this.channel.send(message, this.checkSend(message, options, broadcastRules, added), this.member, cause);
  }

  broadcastAsync(
    message: unknown,
    options?: AsyncBroadcastOptions,
    cause?: Delivery,
    added?: SendOptions,
  ): Promise<Receipt> {
    // Not an async function: that would put a second promise around each job's.
    try {
      return this.channel.sendAsync(message, this.checkSend(message, options, asyncRules, added), this.member, cause);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  sendRequest(
    message: unknown,
    options: AsyncBroadcastOptions | undefined,
    cause: Delivery | undefined,
    added: SendOptions,
  ): Job | Promise<Receipt> {
    return this.channel.addJob(message, this.checkSend(message, options, asyncRules, added), this.member, cause);
  }

  /** Throws unless the caller may send this now. Returns the options with which it goes. */
  checkSend<Options extends AsyncBroadcastOptions>(
    message: unknown,
    given: Options | undefined,
    rules: Rules<Options>,
    added?: SendOptions,
  ): SendOptions {
    this.channel.checkOpen();
    this.checkMember();
    if (message == null) check('message', message, aMessage);
    if (given === undefined) return added ?? NO_OPTIONS;
    const options = checkSendOptions(message, given, rules);
    return added === undefined ? options : mergeOptions(options, added);
  }

  reaches(_id: Id): boolean {
    return true;
  }

  on(type: OneOrMany<MessageType>, handler: object, options?: OnOptions<never>): Subscription {
    this.checkAdmits();
    return this.#subscribe(functionRequest(type, handler, options), 'sync');
  }

  addSubscriber(subscriber: object, options?: SubscriberOptions): Subscription {
    this.checkAdmits();
    return this.#subscribe(objectRequest(this.channel, subscriber, options), 'sync');
  }

  /** The subscriber takes its place at once, so it gets all that is sent after the call. Its replays are jobs. */
  addSubscriberAsync(subscriber: object, options?: SubscriberOptions): Promise<Subscription> {
    this.checkAdmits();
    checkPoolAccepts(this.channel, currentTask());
    const subscription = this.#subscribe(objectRequest(this.channel, subscriber, options), 'async');
    return thenWithoutAwaiting(this.channel.takeTurn(), () => subscription);
  }

  /** Throws unless the caller may add a subscriber now. */
  checkAdmits(): void {
    const { dispatcher } = this.engine;
    this.checkOwner('admit members');
    this.channel.checkOpen();
    if (!dispatcher.isIdle) dispatcher.checkCascade(this.channel.id, this.member); // Its replays are broadcasts.
  }

  /** Throws unless the caller may subscribe this. Returns the request as it goes on the channel. */
  checkGrants(request: SubscribeRequest): SubscribeRequest {
    return request;
  }

  /** Puts a checked request on the channel, in place of `old` if that is given. */
  admit(request: SubscribeRequest, old?: Subscriber): Subscriber {
    const { registry } = this.channel;
    const subscriber = old ? registry.replace(old, request) : registry.add(request);
    if (request.signal) endOnAbort(subscriber, request.signal);
    this.engine.noteAdded(subscriber, this.channel.id);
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
          'A proxy does not stand for its object. Use the subscription to end it without this check.',
      );
    }
    for (const member of members) this.checkRemoval(member);
    for (const member of members) this.channel.registry.remove(member);
  }

  hasSubscribers(type: OneOrMany<MessageType>): boolean {
    const { routes } = this.channel.registry;
    return toTypeKeys(type)
      .map(routingKeyOfType)
      .map((key) => (key.isSystem ? routes.build(key) : routes.find(key.prototype, key.name).bindings))
      .some(hasLiveSubscriber);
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
    reportFailure(this.channel, error, { message, subscriberId: this.member?.id });
  }

  track(wait: Wait): TrackedWait {
    return this.engine.waits.add(wait, this.channel, this.member);
  }

  /** Throws unless the caller controls the channel. */
  checkOwner(_action: string): void {}

  /** Throws unless the caller may send. */
  protected checkMember(): void {}

  /** Throws unless the caller may remove `member`. */
  protected checkRemoval(_member: Member): void {}

  #subscribe(request: SubscribeRequest, timing: 'sync' | 'async'): Subscription {
    const subscriber = this.admit(this.checkGrants(request));
    this.channel.replayInitialState(subscriber, timing);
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
