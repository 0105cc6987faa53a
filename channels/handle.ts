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
import type { Access } from './access.js';
import type { Channel, ChannelKind, ChannelState } from './types.js';

/** What users hold of a channel. It shows the verbs and hides all else. */
export class Handle implements Channel {
  readonly #access: Access;

  constructor(access: Access) {
    this.#access = access;
  }

  get id(): Id {
    return this.#access.channel.id;
  }

  get kind(): ChannelKind {
    return this.#access.channel.kind;
  }

  get state(): ChannelState {
    return this.#access.channel.state;
  }

  broadcast(message: unknown, options?: BroadcastOptions): Receipt {
    return this.#access.broadcast(message, options);
  }

  broadcastAsync(message: unknown, options?: AsyncBroadcastOptions): Promise<Receipt> {
    return this.#access.broadcastAsync(message, options);
  }

  on(type: OneOrMany<MessageType>, handler: object, options?: OnOptions): Subscription {
    return this.#access.on(type, handler, options);
  }

  addSubscriber(subscriber: object, options?: SubscriberOptions): Subscription {
    return this.#access.addSubscriber(subscriber, options);
  }

  removeSubscriber(subscriberOrId: object | Id): void {
    this.#access.removeSubscriber(subscriberOrId);
  }

  hasSubscribers(type: OneOrMany<MessageType>): boolean {
    return this.#access.hasSubscribers(type);
  }

  stop(): void {
    this.#access.moveTo('stopped');
  }

  reopen(): void {
    this.#access.moveTo('open');
  }

  terminate(): void {
    this.#access.moveTo('terminated');
  }
}
