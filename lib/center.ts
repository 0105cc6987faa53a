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
 * A center has a default channel, any number of public and private channels, and the pool that runs their async
 * broadcasts. Most programs create a channel, and then use the channel's handle.
 *
 * The center can also act on a channel without a handle. An id as the first argument means a public channel. For a
 * private channel, pass the owner or a member before the id, as proof of the caller's permission. To give options to a
 * broadcast or a subscriber, use a handle.
 */
export class BroadcastCenter {
  /**
   * The handle of the default channel, which the calls without a channel id use. This channel cannot be stopped or
   * terminated.
   */
  readonly defaultChannel: Channel;
  /** Subscribes a function on the default channel. It is the same as `defaultChannel.on`. */
  readonly on: Subscribable['on'];
  readonly #engine: Engine;
  readonly #channels = new Map<Id, PublicChannel | PrivateChannel>();
  readonly #default: Access;
  readonly #patterns: ChannelPatterns;

  /**
   * Creates a center with an open default channel. To share one center in the whole program, use `getBroadcastCenter`.
   *
   * @throws InvalidArgumentError if an option is unknown or invalid.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter({ concurrency: 4, onError: (error) => console.error(error) });
   * center.on('saved', ({ path }) => console.log(path)); // Prints: a.ts
   * center.broadcast({ type: 'saved', path: 'a.ts' });
   */
  constructor(options?: CenterOptions) {
    this.#engine = new Engine(options);
    this.#patterns = new ChannelPatterns(this.#engine, this.#channels);
    const { access, handle } = this.#createPublic(DEFAULT_CHANNEL_ID, 'default', undefined);
    this.#default = access;
    this.defaultChannel = handle;
    this.on = handle.on.bind(handle);
  }

  /**
   * Creates a channel that any code may use and control, and returns its handle. `M` is the union of the channel's
   * messages.
   *
   * @throws AlreadyExistsError if the center has a channel with this id. The default channel has the id `'default'`.
   * @throws InvalidArgumentError if the id or an option is invalid.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * type EditorMessage = { type: 'saved'; path: string } | { type: 'closed' };
   *
   * const editor = new BroadcastCenter().createPublicChannel<EditorMessage>('editor');
   * editor.on('saved', ({ path }) => console.log(path)); // Prints: a.ts
   * editor.broadcast({ type: 'saved', path: 'a.ts' });
   */
  createPublicChannel<M = AnyMessage>(id: Id, options?: CreateChannelOptions): Channel<M> {
    return this.#createPublic(id, 'public', options).handle as Channel<M>;
  }

  /**
   * Creates a channel that only its members may use, and returns the owner's handle. Any code that has this handle has
   * the owner's permissions. The handle keeps the owner alive, and the center does not.
   *
   * @param owner Any object. It controls the channel and is its first member. Its subscriber id is generated.
   * @throws AlreadyExistsError if the center has a channel with this id.
   * @throws InvalidArgumentError if `owner` is not an object, or the id or an option is invalid.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * const bank = {};
   * const teller = {};
   * const vault = center.createPrivateChannel(bank, 'vault');
   *
   * vault.on('open', (_, { senderId }) => console.log(senderId)); // Prints: teller
   * vault.addSubscriber(teller, { id: 'teller' });
   * center.broadcast(teller, 'vault', { type: 'open' });
   */
  createPrivateChannel<M = AnyMessage>(owner: object, id: Id, options?: CreateChannelOptions): OwnedChannel<M>;
  /**
   * Creates a private channel whose owner has the subscriber id `ownerSubscriberId`. Members can address the owner by
   * that id.
   *
   * @throws AlreadyExistsError if the center has a channel with this id.
   * @throws InvalidArgumentError if `owner` is not an object, or an id or an option is invalid.
   */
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

  /**
   * Looks up a channel by its id. The compiler does not check that `M` is the type that the channel was created with.
   *
   * @returns The handle of a public or default channel, only `{ id, kind, state }` for a private channel, or `null` if
   * there is no such channel.
   * @throws InvalidArgumentError if `id` is not a string or a safe integer.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * center.createPublicChannel('editor');
   *
   * const channel = center.getChannel('editor');
   * if (channel?.kind === 'public') channel.broadcast({ type: 'saved' });
   * console.log(center.getChannel('mail')); // Prints: null
   */
  getChannel<M = AnyMessage>(
    id: Id,
  ): (Channel<M> & { readonly kind: 'default' | 'public' }) | (ChannelInfo & { readonly kind: 'private' }) | null;
  getChannel(id: Id): ChannelInfo | null {
    const channel = this.#channels.get(check('channelId', id, anId));
    if (!channel) return null;
    return channel instanceof PublicChannel ? channel.handle : Object.freeze(infoOf(channel));
  }

  /**
   * Returns an object that subscribes on all public channels whose id matches a wildcard pattern, including channels
   * that are created later. It never covers a private channel or the default channel.
   *
   * @param pattern Levels that are separated by dots. `*` stands for one level, and `**` for any number of levels.
   * @throws InvalidArgumentError if `pattern` is not a string, or a wildcard is only a part of a level, as in `chat*`.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * center.match('chat.*').on('joined', (_, { channelId }) => console.log(channelId)); // Prints: chat.garden
   * center.createPublicChannel('chat.garden').broadcast({ type: 'joined' });
   */
  match<M = AnyMessage>(pattern: string): Subscribable<M> {
    return this.#patterns.match(pattern) as Subscribable<M>;
  }

  /**
   * Returns a snapshot of the channels, their handlers and the pool's load, as plain data. For a private channel, the
   * snapshot has only the id, kind and state.
   *
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * center.createPublicChannel('editor');
   *
   * const { channels, pool } = center.inspect();
   * console.log(channels.map(({ id }) => id).join(), pool.running); // Prints: default,editor 0
   */
  inspect(): CenterSnapshot {
    const channels = [...this.#channels.values()].map((channel) => (channel.isPrivate ? infoOf : snapshotOf)(channel));
    return { channels, pool: this.#engine.inspectPool() };
  }

  /**
   * Stops a channel, as its handle's `stop` does. Broadcasts and new subscriptions throw until the channel is reopened.
   *
   * @throws NoSuchChannelError if there is no channel of this id and kind.
   * @throws PermissionError if the channel is private, and the call does not pass its owner.
   * @throws IllegalChannelStateError for the default channel.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * const editor = center.createPublicChannel('editor');
   * center.stopChannel('editor');
   * console.log(editor.state); // Prints: stopped
   */
  stopChannel(...args: [id: Id] | [owner: object, id: Id]): void {
    this.#access(args).moveTo('stopped');
  }

  /**
   * Opens a stopped channel again. It does nothing if the channel is open.
   *
   * @throws NoSuchChannelError if there is no channel of this id and kind, as after the channel was terminated.
   * @throws PermissionError if the channel is private, and the call does not pass its owner.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * const bank = {};
   * const vault = center.createPrivateChannel(bank, 'vault');
   * center.stopChannel(bank, 'vault');
   * center.reopenChannel(bank, 'vault');
   * console.log(vault.state); // Prints: open
   */
  reopenChannel(...args: [id: Id] | [owner: object, id: Id]): void {
    this.#access(args).moveTo('open');
  }

  /**
   * Ends a channel permanently, as its handle's `terminate` does. A new channel can then have the same id.
   *
   * @throws NoSuchChannelError if there is no channel of this id and kind.
   * @throws PermissionError if the channel is private, and the call does not pass its owner.
   * @throws IllegalChannelStateError for the default channel.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * center.createPublicChannel('editor');
   * center.terminateChannel('editor');
   * console.log(center.getChannel('editor')); // Prints: null
   */
  terminateChannel(...args: [id: Id] | [owner: object, id: Id]): void {
    this.#access(args).moveTo('terminated');
  }

  /**
   * Delivers a message on the default channel, before the call returns.
   *
   * @throws InvalidArgumentError if the message is `null` or `undefined`.
   */
  broadcast(message: AnyMessage): Receipt;
  /**
   * Delivers a message on a public channel, before the call returns. With `subscriberIds`, only those subscribers get
   * the message.
   *
   * @throws NoSuchChannelError if there is no channel with this id.
   * @throws PermissionError if the channel is private.
   * @throws IllegalChannelStateError if the channel is stopped.
   * @throws InvalidArgumentError if an id is invalid, or the message is `null` or `undefined`.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * const editor = center.createPublicChannel('editor');
   * editor.on('saved', () => console.log('left'), { id: 'left' });
   * editor.on('saved', () => console.log('right'), { id: 'right' }); // Prints: right
   * center.broadcast('editor', { type: 'saved' }, 'right');
   */
  broadcast(id: Id, message: AnyMessage, ...subscriberIds: Id[]): Receipt;
  /**
   * Delivers a message on a private channel, before the call returns. `member` is the sender. With `subscriberIds`,
   * only those subscribers get the message.
   *
   * @throws NoSuchChannelError if there is no private channel with this id.
   * @throws PermissionError if `member` is not a member of the channel.
   * @throws IllegalChannelStateError if the channel is stopped.
   * @throws InvalidArgumentError if an id is invalid, or the message is `null` or `undefined`.
   */
  broadcast(member: object, id: Id, message: AnyMessage, ...subscriberIds: Id[]): Receipt;
  broadcast(...args: unknown[]): Receipt {
    if (args.length < 2) return this.#default.broadcast(args[0]);
    const at = afterId(args);
    return this.#access(args, EMITTER_HINT).broadcast(args[at], targets(args, at + 1));
  }

  /**
   * Sends a message on the default channel as a job of the pool. Resolves with the receipt when every handler has
   * settled.
   *
   * @throws NotRunningError if the center was shut down or halted.
   * @throws LimitError if the pool has `maxPending` jobs.
   * @throws InvalidArgumentError if the message is `null` or `undefined`.
   */
  broadcastAsync(message: AnyMessage): Promise<Receipt>;
  /**
   * Sends a message on a public channel as a job. With `subscriberIds`, only those subscribers get the message. The
   * call rejects for the same causes as on the default channel, and with the errors of `broadcast`.
   *
   * @example
   * import { setTimeout } from 'node:timers/promises';
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * center.createPublicChannel('mail').on('send', () => setTimeout(10));
   *
   * const receipt = await center.broadcastAsync('mail', { type: 'send' });
   * console.log(receipt.status, receipt.delivered); // Prints: done 1
   */
  broadcastAsync(id: Id, message: AnyMessage, ...subscriberIds: Id[]): Promise<Receipt>;
  /**
   * Sends a message on a private channel as a job. `member` is the sender. With `subscriberIds`, only those subscribers
   * get the message. The call rejects for the same causes as on the default channel, and with the errors of
   * `broadcast`.
   */
  broadcastAsync(member: object, id: Id, message: AnyMessage, ...subscriberIds: Id[]): Promise<Receipt>;
  broadcastAsync(...args: unknown[]): Promise<Receipt> {
    if (args.length < 2) return this.#default.broadcastAsync(args[0]);
    const at = afterId(args);
    return rejecting(() => this.#access(args, EMITTER_HINT).broadcastAsync(args[at], targets(args, at + 1)));
  }

  /**
   * Subscribes an object with declared handlers on the default channel. The channel references the object weakly: keep
   * a reference to the object, or it stops receiving when it is garbage collected.
   *
   * @throws InvalidSubscriberError if the object has no handler for the default channel.
   * @throws AlreadyExistsError if the object is subscribed on the channel already.
   * @example
   * import { BroadcastCenter, OnMessage } from 'broadcast-center';
   *
   * class Logger {
   *   \@OnMessage(String)
   *   log(text: string): void {
   *     console.log(text); // Prints: started
   *   }
   * }
   *
   * const center = new BroadcastCenter();
   * export const logger = new Logger(); // The export keeps the object alive.
   * center.addSubscriber(logger);
   * center.broadcast('started');
   */
  addSubscriber(subscriber: object): Subscription;
  /**
   * Subscribes an object on a public channel, with a weak reference. By default, `subscriberId` is generated.
   *
   * @throws NoSuchChannelError if there is no channel with this id.
   * @throws PermissionError if the channel is private.
   * @throws IllegalChannelStateError if the channel is stopped.
   * @throws InvalidSubscriberError if the object has no handler for this channel.
   * @throws AlreadyExistsError if the channel has this object or this subscriber id already.
   */
  addSubscriber(id: Id, subscriber: object, subscriberId?: Id): Subscription;
  /**
   * Makes an object a member of a private channel, with a weak reference. A member that only sends needs no handler. By
   * default, `subscriberId` is generated.
   *
   * @throws NoSuchChannelError if there is no private channel with this id.
   * @throws PermissionError if `owner` is not the channel's owner.
   * @throws IllegalChannelStateError if the channel is stopped.
   * @throws AlreadyExistsError if the channel has this object or this subscriber id already.
   */
  addSubscriber(owner: object, id: Id, subscriber: object, subscriberId?: Id): Subscription;
  addSubscriber(...args: unknown[]): Subscription {
    const [access, subscriber, id, surplus] = this.#split(args);
    return access.addSubscriber(subscriber as object, naming(id, surplus));
  }

  /**
   * Subscribes an object on the default channel, with a weak reference. The object gets every message that is sent
   * after this call. The promise resolves when the pool has started the jobs that were sent before the call. The call
   * rejects with the errors of `addSubscriber` too.
   *
   * @throws NotRunningError if the center was shut down or halted.
   * @throws LimitError if the pool has `maxPending` jobs.
   * @example
   * import { BroadcastCenter, declareHandlers } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * export const logger = declareHandlers({ log: (text: string) => console.log(text) }, { log: String });
   *
   * await center.addSubscriberAsync(logger);
   * await center.broadcastAsync('started'); // Prints: started
   */
  addSubscriberAsync(subscriber: object): Promise<Subscription>;
  /**
   * Subscribes an object on a public channel as `addSubscriber` does, and resolves when the pool has started the
   * earlier jobs.
   */
  addSubscriberAsync(id: Id, subscriber: object, subscriberId?: Id): Promise<Subscription>;
  /**
   * Adds a member to a private channel as `addSubscriber` does, and resolves when the pool has started the earlier
   * jobs.
   */
  addSubscriberAsync(owner: object, id: Id, subscriber: object, subscriberId?: Id): Promise<Subscription>;
  addSubscriberAsync(...args: unknown[]): Promise<Subscription> {
    return rejecting(() => {
      const [access, subscriber, id, surplus] = this.#split(args);
      return access.addSubscriberAsync(subscriber as object, naming(id, surplus));
    });
  }

  /**
   * Removes an object or a function from the default channel.
   *
   * @throws InvalidSubscriberError if the subscriber is not on the channel.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * const log = (text: string) => console.log(text);
   * center.on(String, log);
   * center.removeSubscriber(log);
   * console.log(center.broadcast('started').delivered); // Prints: 0
   */
  removeSubscriber(subscriber: object): void;
  /**
   * Removes a subscriber from a public channel. On a private channel, the member `subscriber` leaves.
   *
   * @throws NoSuchChannelError if there is no channel with this id.
   * @throws InvalidSubscriberError if the subscriber is not on the public channel.
   * @throws PermissionError if the channel is private, and `subscriber` is its owner or is not a member.
   */
  removeSubscriber(id: Id, subscriber: object): void;
  /**
   * Removes the member with the id `subscriberId` from a private channel. `member` is the caller.
   *
   * @throws NoSuchChannelError if there is no private channel with this id.
   * @throws InvalidSubscriberError if no member has this subscriber id.
   * @throws PermissionError if `member` is not a member, or the subscriber id belongs to the owner or to a plugin port.
   */
  removeSubscriber(member: object, id: Id, subscriberId: Id): void;
  removeSubscriber(...args: unknown[]): void {
    const [first, second] = args;
    const leaves = isObject(second) && this.#channels.get(first as Id)?.isPrivate;
    const [access, subscriber] = this.#split(leaves ? [second, first, second] : args);
    access.removeSubscriber(subscriber as object | Id);
  }

  /**
   * Returns a `WeakRef` to each live subscriber of a channel: to its object, or to the function that was given to `on`.
   * With no argument, it lists the subscribers of the default channel.
   *
   * @throws NoSuchChannelError if there is no channel of this id and kind.
   * @throws PermissionError if the channel is private, and the call does not pass its owner.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * const log = (text: string) => console.log(text);
   * center.on(String, log);
   * console.log(center.getAllSubscribersWeakRef()[0]?.deref() === log); // Prints: true
   */
  getAllSubscribersWeakRef(...args: [] | [id: Id] | [owner: object, id: Id]): WeakRef<object>[] {
    return (args.length === 0 ? this.#default : this.#access(args)).weakRefs();
  }

  /**
   * Starts a graceful shutdown, and resolves when the accepted jobs have finished. From now on, new async work is
   * rejected with a `NotRunningError`, except for nested jobs. Schedules, waits and message streams end. Synchronous
   * broadcasts still work.
   *
   * @throws InvalidArgumentError if an option is unknown or invalid.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * center.on('send', async () => console.log('sent')); // Prints: sent
   * void center.broadcastAsync({ type: 'send' });
   *
   * await center.shutdown({ timeout: 10_000 });
   * console.log('shut down'); // Prints: shut down
   */
  shutdown(options?: ShutdownOptions): Promise<void> {
    return rejecting(() => this.#engine.shutdown(checkOptions(options, shutdownRules)));
  }

  /**
   * Ends all jobs now, and resolves without waiting for their handlers. Each job resolves with the status `'halted'`,
   * and the `context.signal` of a running handler aborts. From now on, new async work is rejected with a
   * `NotRunningError`.
   *
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * center.on('send', () => new Promise(() => {}));
   * const job = center.broadcastAsync({ type: 'send' });
   *
   * await center.haltAndShutdown();
   * console.log((await job).status); // Prints: halted
   */
  haltAndShutdown(): Promise<void> {
    this.#engine.halt();
    return Promise.resolve();
  }

  /**
   * Makes the center accept async work again after a shutdown or a halt.
   *
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * await center.shutdown();
   * center.reboot();
   * console.log((await center.broadcastAsync('started')).status); // Prints: done
   */
  reboot(): void {
    this.#engine.reboot();
  }

  /**
   * Resolves when no job is waiting or running.
   *
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter();
   * let total = 0;
   * center.on(Number, async (amount) => (total += amount));
   *
   * for (const amount of [1, 2, 3]) void center.broadcastAsync(amount);
   * await center.whenIdle();
   * console.log(total); // Prints: 6
   */
  whenIdle(): Promise<void> {
    return this.#engine.pool.whenIdle(currentTask());
  }

  /**
   * Resolves when the pool has room for one more job. Await it before each send to get back-pressure instead of a
   * `LimitError`.
   *
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const center = new BroadcastCenter({ maxPending: 10 });
   * let count = 0;
   * center.on('row', async () => count++);
   *
   * for (let row = 0; row < 100; row++) {
   *   await center.whenReady();
   *   void center.broadcastAsync({ type: 'row', row });
   * }
   * await center.shutdown();
   * console.log(count); // Prints: 100
   */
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
