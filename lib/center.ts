import type { Access } from '../channels/access.js';
import { ChannelPatterns } from '../channels/channel-pattern.js';
import { infoOf, snapshotOf } from '../channels/inspection.js';
import { notAllowed } from '../channels/member-access.js';
import { OwnerHandle } from '../channels/ports/owner-handle.js';
import { PrivateChannel } from '../channels/private-channel.js';
import { PublicChannel } from '../channels/public-channel.js';
import { EMITTER_HINT } from '../channels/send-options.js';
import type { CenterSnapshot, Channel, ChannelInfo, OwnedChannel, Subscribable } from '../channels/types.js';
import {
  aBoolean,
  aCount,
  aDuration,
  anId,
  anObject,
  check,
  checkOptions,
  describe,
  isObject,
  isOptionsObject,
  type Rule,
  type Rules,
} from './core/base/checks.js';
import { shareClasses } from './core/base/copies.js';
import { AlreadyExistsError, NoSuchChannelError } from './core/base/errors.js';
import { definePublicObject } from './core/base/public-object.js';
import type { Id } from './core/base/types.js';
import { Engine } from './core/channel/engine.js';
import type { CenterOptions, CreateChannelOptions, ShutdownOptions } from './core/channel/types.js';
import type { BroadcastOptions, Receipt } from './core/delivery/types.js';
import type { AnyMessage } from './core/message/types.js';
import { currentTask } from './core/pool/current-task.js';
import { DEFAULT_CHANNEL_ID } from './core/subscribers/declarations.js';
import type { Subscription } from './core/subscribers/types.js';
import { stableProxyOf } from './core/subscribers/vue-proxies.js';

const channelRules: Rules<CreateChannelOptions> = { concurrency: aCount };
const shutdownRules: Rules<ShutdownOptions> = { timeout: aDuration, waitForHandlers: aBoolean };

/** An object in the place of an id was most likely meant as options. */
const noOptions: Rule = [`${anId[0]} (only a handle, such as center.defaultChannel, takes options)`, anId[1]];

/**
 * Holds a default channel, public channels and private channels, and the pool that runs their async broadcasts.
 *
 * In its calls, an id in first place means a public channel. An object before the id is the caller's
 * proof that it owns a private channel, or is a member.
 */
export class BroadcastCenter {
  /** The channel that calls without an id use. It cannot be stopped or terminated. */
  readonly defaultChannel: Channel;
  /** Subscribes a function on the default channel. */
  readonly on: Subscribable['on'];
  readonly #engine: Engine;
  readonly #channels = new Map<Id, PublicChannel | PrivateChannel>();
  readonly #default: Access;
  readonly #patterns: ChannelPatterns;

  constructor(options?: CenterOptions) {
    this.#engine = new Engine(options);
    this.#patterns = new ChannelPatterns(this.#engine, this.#channels);
    const { access, handle } = this.#createPublic(DEFAULT_CHANNEL_ID, 'default', undefined);
    this.#default = access;
    this.defaultChannel = handle;
    this.on = handle.on.bind(handle);
  }

  /** Creates a channel that anybody may use. `M` is the union of its messages. */
  createPublicChannel<M = AnyMessage>(id: Id, options?: CreateChannelOptions): Channel<M> {
    return this.#createPublic(id, 'public', options).handle as Channel<M>;
  }

  /** Creates a channel that `owner` controls, as its first member. The returned handle has the owner's rights. */
  createPrivateChannel<M = AnyMessage>(owner: object, id: Id, options?: CreateChannelOptions): OwnedChannel<M>;
  createPrivateChannel<M = AnyMessage>(
    owner: object,
    id: Id,
    ownerSubscriberId?: Id,
    options?: CreateChannelOptions,
  ): OwnedChannel<M>;
  createPrivateChannel(
    givenOwner: object,
    id: Id,
    third?: Id | CreateChannelOptions,
    fourth?: CreateChannelOptions,
  ): OwnedChannel {
    const [ownerSubscriberId, options] =
      isObject(third) && fourth === undefined ? [undefined, third] : [third as Id, fourth];
    const owner = stableProxyOf(check('owner', givenOwner, anObject));
    this.#checkFree(id);
    const ownerId =
      ownerSubscriberId === undefined ? this.#engine.idOf(owner) : check('ownerSubscriberId', ownerSubscriberId, anId);
    const channel = new PrivateChannel(
      this.#engine,
      id,
      this.#forgetter(id),
      owner,
      ownerId,
      checkOptions(options, channelRules),
    );
    this.#channels.set(id, channel);
    return new OwnerHandle(channel, owner);
  }

  /** The handle of a public channel; the id, kind and state of a private one; else `null`. */
  getChannel<M = AnyMessage>(
    id: Id,
  ): (Channel<M> & { readonly kind: 'default' | 'public' }) | (ChannelInfo & { readonly kind: 'private' }) | null;
  getChannel(id: Id): ChannelInfo | null {
    const channel = this.#channels.get(check('channelId', id, anId));
    if (!channel) return null;
    return channel instanceof PublicChannel ? channel.handle : Object.freeze(infoOf(channel));
  }

  /** Subscribes on all public channels whose id fits `pattern`, those made later too. */
  match<M = AnyMessage>(pattern: string): Subscribable<M> {
    return this.#patterns.match(pattern) as Subscribable<M>;
  }

  /** The channels, their handlers in order, and the pool's figures, as plain data. */
  inspect(): CenterSnapshot {
    const channels = [...this.#channels.values()].map((channel) => (channel.isPrivate ? infoOf : snapshotOf)(channel));
    return { channels, pool: this.#engine.inspectPool() };
  }

  /** Makes a channel refuse broadcasts and new subscribers. */
  stopChannel(...args: [id: Id] | [owner: object, id: Id]): void {
    this.#access(args).moveTo('stopped');
  }

  /** Opens a stopped channel again. */
  reopenChannel(...args: [id: Id] | [owner: object, id: Id]): void {
    this.#access(args).moveTo('open');
  }

  /** Ends a channel for good, and frees its id. */
  terminateChannel(...args: [id: Id] | [owner: object, id: Id]): void {
    this.#access(args).moveTo('terminated');
  }

  /** Delivers a message now: on the default channel, or on the one named, to all or to the subscriber ids given. */
  broadcast(message: AnyMessage): Receipt;
  broadcast(id: Id, message: AnyMessage, ...subscriberIds: Id[]): Receipt;
  broadcast(member: object, id: Id, message: AnyMessage, ...subscriberIds: Id[]): Receipt;
  broadcast(...args: unknown[]): Receipt {
    if (args.length < 2) return this.#default.broadcast(args[0]);
    const at = afterId(args);
    return this.#access(args, EMITTER_HINT).broadcast(args[at], targets(args, at + 1));
  }

  /** Delivers a message through the pool. Resolves when every handler has settled. */
  broadcastAsync(message: AnyMessage): Promise<Receipt>;
  broadcastAsync(id: Id, message: AnyMessage, ...subscriberIds: Id[]): Promise<Receipt>;
  broadcastAsync(member: object, id: Id, message: AnyMessage, ...subscriberIds: Id[]): Promise<Receipt>;
  broadcastAsync(...args: unknown[]): Promise<Receipt> {
    if (args.length < 2) return this.#default.broadcastAsync(args[0]);
    const at = afterId(args);
    return rejecting(() => this.#access(args, EMITTER_HINT).broadcastAsync(args[at], targets(args, at + 1)));
  }

  /** Adds an object with declared handlers. It is held weakly: once nobody else holds it, it is gone. */
  addSubscriber(subscriber: object): Subscription;
  addSubscriber(id: Id, subscriber: object, subscriberId?: Id): Subscription;
  addSubscriber(owner: object, id: Id, subscriber: object, subscriberId?: Id): Subscription;
  addSubscriber(...args: unknown[]): Subscription {
    const [access, subscriber, id, surplus] = this.#split(args);
    return access.addSubscriber(subscriber as object, naming(id, surplus));
  }

  /** Adds a subscriber, and resolves when the pool has reached it. It gets all that is sent after this call. */
  addSubscriberAsync(subscriber: object): Promise<Subscription>;
  addSubscriberAsync(id: Id, subscriber: object, subscriberId?: Id): Promise<Subscription>;
  addSubscriberAsync(owner: object, id: Id, subscriber: object, subscriberId?: Id): Promise<Subscription>;
  addSubscriberAsync(...args: unknown[]): Promise<Subscription> {
    return rejecting(() => {
      const [access, subscriber, id, surplus] = this.#split(args);
      return access.addSubscriberAsync(subscriber as object, naming(id, surplus));
    });
  }

  /** Removes a subscriber. The second form also lets a member leave a private channel. */
  removeSubscriber(subscriber: object): void;
  removeSubscriber(id: Id, subscriber: object): void;
  removeSubscriber(member: object, id: Id, subscriberId: Id): void;
  removeSubscriber(...args: unknown[]): void {
    const [first, second] = args;
    const leaves = isObject(second) && this.#channels.get(first as Id)?.isPrivate;
    const [access, subscriber] = this.#split(leaves ? [second, first, second] : args);
    access.removeSubscriber(subscriber as object | Id);
  }

  /** A `WeakRef` to each live subscriber of a channel: its object, or the function given to `on`. */
  getAllSubscribersWeakRef(...args: [] | [id: Id] | [owner: object, id: Id]): WeakRef<object>[] {
    return (args.length === 0 ? this.#default : this.#access(args)).weakRefs();
  }

  /** Refuses new async work, and resolves when what was accepted is done. Synchronous broadcasts go on working. */
  shutdown(options?: ShutdownOptions): Promise<void> {
    return rejecting(() => this.#engine.shutdown(checkOptions(options, shutdownRules)));
  }

  /** Refuses new async work, settles all jobs as `'halted'`, and aborts the `context.signal` of those that run. */
  haltAndShutdown(): Promise<void> {
    this.#engine.halt();
    return Promise.resolve();
  }

  /** Takes async work again after a shutdown or a halt. */
  reboot(): void {
    this.#engine.reboot();
  }

  /** Resolves when no job is waiting or running. */
  whenIdle(): Promise<void> {
    return this.#engine.pool.whenIdle(currentTask());
  }

  /** Resolves when the pool has room for one more job. */
  whenReady(): Promise<void> {
    return this.#engine.pool.places.whenFree(currentTask());
  }

  #createPublic(id: Id, kind: 'default' | 'public', options: CreateChannelOptions | undefined): PublicChannel {
    this.#checkFree(id);
    const channel = new PublicChannel(this.#engine, id, kind, this.#forgetter(id), checkOptions(options, channelRules));
    this.#channels.set(id, channel);
    this.#engine.onPublicChannel?.(channel.handle);
    this.#patterns.cover(channel);
    return channel;
  }

  #forgetter(id: Id): () => void {
    return () => {
      this.#channels.delete(id);
      this.#patterns.forget(id);
    };
  }

  #checkFree(id: Id): void {
    if (this.#channels.has(check('channelId', id, anId))) {
      throw new AlreadyExistsError(`Channel ${describe(id)} exists already. Use getChannel(), or choose another id.`);
    }
  }

  /** The channel that `(id, …)` or `(proof, id, …)` means, with the caller's rights. `hint` is for an unknown id in first place. */
  #access(args: unknown[], hint?: string): Access {
    const proof = isObject(args[0]) ? args[0] : undefined;
    const id = args[proof ? 1 : 0] as Id;
    const channel = this.#channels.get(id);
    if (channel instanceof PrivateChannel) {
      if (proof) return channel.accessFor(proof);
      throw notAllowed(channel, 'the call names no member', 'Pass the owner or a member before the channel id.');
    }
    if (channel && !proof) return channel.access;
    checkId('channelId', id);
    // A caller with a proof expects privacy, so a public channel of that id must not serve.
    const wayOut = channel ? 'That id is a public channel: pass it in first place.' : 'Create it first.';
    const text = `There is no ${proof ? 'private ' : ''}channel ${describe(id)}. ${wayOut}`;
    throw new NoSuchChannelError(hint && !proof ? `${text} ${hint}` : text);
  }

  /** The channel that a call means, then its remaining arguments. One argument alone means the default channel. */
  #split(args: unknown[]): [Access, ...unknown[]] {
    return args.length < 2 ? [this.#default, args[0]] : [this.#access(args), ...args.slice(afterId(args))];
  }
}

shareClasses({ BroadcastCenter });
definePublicObject(BroadcastCenter.prototype, 'BroadcastCenter', (center) => {
  const { channels, pool } = center.inspect();
  return { channels: channels.map(({ id, kind, state }) => ({ id, kind, state })), pool };
});

function afterId(args: unknown[]): number {
  return isObject(args[0]) ? 2 : 1;
}

function targets(args: unknown[], from: number): BroadcastOptions | undefined {
  return args.length > from ? { to: args.slice(from).map((id) => checkId('subscriberId', id)) } : undefined;
}

/** Options after the id must not be ignored: `{ weak: false }` would leave the subscriber weak. */
function naming(id: unknown, surplus: unknown): { id: Id } | undefined {
  if (isOptionsObject(surplus)) checkId('subscriberId', surplus);
  return id === undefined ? undefined : { id: checkId('subscriberId', id) };
}

function checkId(name: string, id: unknown): Id {
  return check(name, id as Id, isObject(id) ? noOptions : anId);
}

/** A function that returns a promise rejects; it never throws. */
function rejecting<T>(call: () => Promise<T>): Promise<T> {
  try {
    return call();
  } catch (error) {
    return Promise.reject(error);
  }
}
