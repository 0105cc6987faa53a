import { aFunction, anId, anObject, check, isId, listOf, oneOf, type Rule } from '../lib/core/base/checks.js';
import { WATCH_STICKY } from '../lib/core/base/copies.js';
import { withDispose } from '../lib/core/base/disposal.js';
import { InvalidArgumentError } from '../lib/core/base/errors.js';
import { IdMap } from '../lib/core/base/collections/id-map.js';
import { definePublicObject, fieldsNamed } from '../lib/core/base/public-object.js';
import type { Id, OneOrMany } from '../lib/core/base/types.js';
import { StickyMessages } from '../lib/core/channel/sticky-messages.js';
import type { Observer } from '../lib/core/channel/types.js';
import type { PlainPath } from '../lib/core/delivery/plain-path.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Receipt } from '../lib/core/delivery/types.js';
import { toTypeKeys } from '../lib/core/message/routing-key.js';
import type { MessageType } from '../lib/core/message/types.js';
import type { OnOptions, SubscriberOptions, Subscription } from '../lib/core/subscribers/types.js';
import type { Access } from './access.js';
import { snapshotOf } from './inspection.js';
import { BoundSender, createPublisher } from './publisher.js';
import { sources } from './sources.js';
import type { Channel, ChannelKind, ChannelSnapshot, ChannelState, Installed, Publisher } from './types.js';

/** A handle keeps as many publishers as its channel has members, and so many more. */
const SPARE_PUBLISHERS = 64;

/**
 * Fits `before`, `after` and their misspellings, such as `afer`. Other names are allowed: an observer is not a set of
 * options, and may have fields and methods of its own.
 */
const LIKE_A_HOOK = /^(b[efor]{4,6}|a[fter]{3,5})$/i;

const isIdList = listOf(anId)[1];
const oneOrManyIds: Rule = [`${anId[0]}, or an array of those`, (v) => isId(v) || isIdList(v)];

/** What users hold of a channel. It shows the verbs and hides all else. */
export class Handle implements Channel {
  readonly #access: Access;
  readonly #plainPath: PlainPath;
  /** What `to` has returned for one id. Making a publisher takes longer than twenty sends. */
  #publishers: IdMap<Publisher> | undefined;

  constructor(access: Access) {
    this.#access = access;
    this.#plainPath = access.channel.plainPath;
    sources.set(this, access);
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
    // `Access` would find the plain path too, but the step saved lets V8 inline the whole broadcast.
    if (options === undefined && this.#plainPath.takes(message)) return this.#plainPath.send(message);
    return this.#access.broadcast(message, options);
  }

  broadcastAsync(message: unknown, options?: AsyncBroadcastOptions): Promise<Receipt> {
    return this.#access.broadcastAsync(message, options);
  }

  to(idOrIds: OneOrMany<Id>, ...more: unknown[]): Publisher {
    if (more.length > 0)
      throw new InvalidArgumentError(`Expected one id or one array of ids, got ${more.length + 1} arguments.`);
    return this.#publishers?.get(idOrIds) ?? this.#createPublisher(idOrIds);
  }

  on(type: OneOrMany<MessageType>, handler: object, options?: OnOptions<never>): Subscription {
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

  getSticky(type: OneOrMany<MessageType>): never {
    return this.#sticky(type, false);
  }

  takeSticky(type: OneOrMany<MessageType>): never {
    return this.#sticky(type, true);
  }

  clearSticky(...type: [type?: OneOrMany<MessageType>]): void {
    // Counting the arguments keeps a type that is undefined by mistake from clearing everything.
    const types = type.length > 0 ? toTypeKeys(type[0]!) : undefined;
    this.#access.channel.sticky?.clear(types);
  }

  use(middleware: (message: never, info: never) => unknown): Installed {
    check('middleware', middleware, aFunction);
    // Wrapped, here and in `observe`, so that each installation of one function is removed on its own.
    return installed(
      this.#access.install('middleware', (message, info) => middleware(message as never, info as never)),
    );
  }

  observe(observer: Observer<never>): Installed {
    const { before, after } = check('observer', observer, anObject) as Observer<unknown>;
    for (const name in observer) if (LIKE_A_HOOK.test(name)) check('a hook', name, oneOf('before', 'after'));
    const hooks = {
      before: (before === undefined && after ? before : check('observer.before', before, aFunction))?.bind(observer),
      after: (after === undefined ? after : check('observer.after', after, aFunction))?.bind(observer),
    };
    return installed(this.#access.install('observers', hooks));
  }

  inspect(): ChannelSnapshot {
    return snapshotOf(this.#access.channel);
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

  /** Calls `listener` when a sticky message comes or goes. Returns the function that stops that. */
  [WATCH_STICKY](listener: () => void): () => void {
    const { channel } = this.#access;
    const { watchers } = (channel.sticky ??= new StickyMessages(channel));
    watchers.add(listener);
    return () => void watchers.delete(listener);
  }

  #createPublisher(idOrIds: OneOrMany<Id>): Publisher {
    const ids = [check('idOrIds', idOrIds, oneOrManyIds)].flat() as Id[];
    const sender = new BoundSender(this.#access, { to: ids });
    if (!isId(idOrIds)) return createPublisher(sender);
    const plainPath = this.#plainPath;
    const publisher = createPublisher(sender, (message, options) =>
      options === undefined && plainPath.takes(message)
        ? plainPath.sendTo(idOrIds, message)
        : sender.broadcast(message, options),
    );
    const limit = this.#access.channel.registry.size + SPARE_PUBLISHERS;
    if (!this.#publishers || this.#publishers.size >= limit) this.#publishers = new IdMap();
    this.#publishers.add(idOrIds, publisher);
    return publisher;
  }

  /** Typed as `never` so that it fits whichever message type `Channel` promises. */
  #sticky(type: OneOrMany<MessageType>, take: boolean): never {
    const { channel, member } = this.#access;
    const types = toTypeKeys(type);
    return channel.sticky?.get(types, member?.id, take) as never;
  }
}

definePublicObject(Handle.prototype, 'Channel', fieldsNamed('id', 'kind', 'state'));

export const aHandle: Rule = ['a handle such as center.defaultChannel', (v) => v instanceof Handle && sources.has(v)];

function installed(remove: () => void): Installed {
  return withDispose({ remove }, remove);
}
