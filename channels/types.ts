import type { Inferring } from '../lib/core/base/mistake-types.js';
import type { Id, OneOrMany } from '../lib/core/base/types.js';
import type { Middleware, Observer, PoolSnapshot } from '../lib/core/channel/types.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Handler, Receipt } from '../lib/core/delivery/types.js';
import type { WellSpelt } from '../lib/core/message/spelling-types.js';
import type { AnyMessage, Asked, Class, MessageOf, MessageType, TakesAny, TypeOf } from '../lib/core/message/types.js';
import type { OnOptions, SubscriberOptions, Subscription } from '../lib/core/subscribers/types.js';

/**
 * Says who may use a channel. Any code may use the default channel and public channels. Only members may use a private
 * channel.
 */
export type ChannelKind = 'default' | 'public' | 'private';

/** An open channel delivers messages. A stopped channel can be reopened, and a terminated channel cannot. */
export type ChannelState = 'open' | 'stopped' | 'terminated';

/** The facts about a channel that any code may read, even if the channel is private. */
export interface ChannelInfo {
  /** The id that the channel was created with. The default channel has the id `'default'`. */
  readonly id: Id;
  /** `'default'`, `'public'` or `'private'`. */
  readonly kind: ChannelKind;
  /** `'open'`, `'stopped'` or `'terminated'`. */
  readonly state: ChannelState;
}

/** The sending methods of a channel whose messages have the type `M`. Handles, plugin ports and contexts have them. */
export interface Publisher<M = AnyMessage> {
  /**
   * Calls the handlers of `message` before it returns, by priority and then in the order of subscription. It starts
   * async handlers, but does not wait for them.
   *
   * A handler that throws does not stop the other handlers: its error goes into the receipt. If the center has
   * `errors: 'throw'`, the call throws the first such error instead. It also throws an error that middleware throws.
   *
   * @param message Any value except `null` and `undefined`. It is not copied.
   * @throws IllegalChannelStateError if the channel is stopped or terminated.
   * @throws InvalidArgumentError if the message is `null` or `undefined`, or an option is unknown or invalid.
   * @throws PermissionError if a plugin port has no grant for the message, or the sender is no longer a member.
   * @throws LimitError if the channel has too many sticky messages, or a plugin port has reached a limit.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * editor.on('saved', ({ path }) => console.log(path)); // Prints: a.ts
   *
   * const receipt = editor.broadcast({ type: 'saved', path: 'a.ts' });
   * console.log(receipt.delivered, receipt.failed); // Prints: 1 0
   */
  broadcast(message: M, options?: BroadcastOptions): Receipt;
  /**
   * Sends `message` as a job of the pool, and resolves with the receipt when every handler has settled. No handler runs
   * before the call returns.
   *
   * A job that the pool has accepted resolves even if its handlers fail, unless the center has `errors: 'throw'`. The
   * call rejects with the errors of `broadcast` too.
   *
   * @throws NotRunningError if the center was shut down or halted.
   * @throws LimitError if the pool or the plugin port has `maxPending` jobs.
   * @example
   * import { setTimeout } from 'node:timers/promises';
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const files = new BroadcastCenter().createPublicChannel('files');
   * files.on('write', () => setTimeout(10));
   *
   * // Jobs with the same key never overlap.
   * const receipt = await files.broadcastAsync({ type: 'write', path: 'a.ts' }, { key: 'a.ts' });
   * console.log(receipt.status, receipt.delivered); // Prints: done 1
   */
  broadcastAsync(message: M, options?: AsyncBroadcastOptions): Promise<Receipt>;
}

/**
 * The subscribing methods of a channel whose messages have the type `M`. Handles and plugin ports have them, and so
 * does the result of `center.match`.
 */
export interface Subscribable<M = AnyMessage> {
  /**
   * Subscribes a function, which is called with each message of this type. The channel keeps the function alive until
   * the subscription ends, unless the subscription is `tiedTo` an object.
   *
   * @param type A class, a string that is compared with the message's `type` field, a wildcard pattern such as
   * `'file.*'`, or a list of these.
   * @throws IllegalChannelStateError if the channel is stopped or terminated.
   * @throws AlreadyExistsError if another subscriber of the channel has the id `options.id`.
   * @throws InvalidArgumentError if the type, the handler or an option is invalid.
   * @throws PermissionError if a plugin port has no grant to receive this type, or has ended.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * type FileMessage = { type: 'file.saved'; path: string } | { type: 'file.closed'; path: string };
   *
   * const editor = new BroadcastCenter().createPublicChannel<FileMessage>('editor');
   * const subscription = editor.on('file.*', ({ type, path }) => console.log(type, path));
   *
   * editor.broadcast({ type: 'file.saved', path: 'a.ts' }); // Prints: file.saved a.ts
   * subscription.unsubscribe();
   */
  on<const T extends OneOrMany<TypeOf<M>>>(
    type: Asked<T, M>,
    handler: Handler<MessageOf<T, M>, M>,
    options?: OnOptions<MessageOf<T, M>>,
  ): Subscription;
  /**
   * Subscribes a function on a channel that accepts any message. The type of the handler's parameter tells the compiler
   * which message a string type stands for.
   */
  on<Named extends { readonly type: string }>(
    type: TakesAny<M> extends true ? OneOrMany<Named['type']> : never,
    handler: Handler<Named, M>,
    options?: OnOptions<Named>,
    // No call on a typed channel has this many arguments, so the compiler leaves this overload out of its errors.
    // When it compares two channels, `Named` is `any`. Then the parameter is gone, and does not keep them apart.
    ...none: unknown extends Named ? [] : TakesAny<M> extends true ? [] : [never]
  ): Subscription;
  /**
   * Subscribes an object whose handlers are declared with `@OnMessage` or `declareHandlers`. On a private channel, the
   * object becomes a member, and needs no handler.
   *
   * The channel references the object weakly. Keep a reference to the object, or pass `weak: false`. Otherwise the
   * object stops receiving when it is garbage collected.
   *
   * @throws InvalidSubscriberError if the channel is not private and the object has no handler for it, or if a declared
   * handler is not a function.
   * @throws AlreadyExistsError if the channel has this object or this subscriber id already.
   * @throws IllegalChannelStateError if the channel is stopped or terminated.
   * @throws InvalidArgumentError if `subscriber` is not an object, or an option is unknown or invalid.
   * @throws PermissionError if a plugin port has no grant to receive a handler's type, or has ended.
   * @example
   * import { BroadcastCenter, OnMessage } from 'broadcast-center';
   *
   * class Pane {
   *   \@OnMessage('saved', { channelId: 'editor' })
   *   reload(): void {
   *     console.log('reloading'); // Prints: reloading
   *   }
   * }
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * export const pane = new Pane(); // The export keeps the object alive.
   * editor.addSubscriber(pane, { id: 'left' });
   * editor.broadcast({ type: 'saved' });
   */
  addSubscriber(subscriber: object, options?: SubscriberOptions): Subscription;
}

/**
 * The handle of a channel: the object that has the channel's methods. `M` is the union of the channel's messages. Get a
 * handle from `createPublicChannel`, `createPrivateChannel`, `getChannel` or `center.defaultChannel`.
 */
export interface Channel<M = AnyMessage> extends ChannelInfo, Publisher<M>, Subscribable<M> {
  /**
   * Returns a publisher that sends only to these subscriber ids. You can pass the publisher to `request` and `schedule`
   * too.
   *
   * @throws InvalidArgumentError if the argument is not an id or a list of ids. So an id that is `undefined` by mistake
   * never sends to all subscribers.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * editor.on('saved', () => console.log('left'), { id: 'left' }); // Prints: left
   * editor.on('saved', () => console.log('right'), { id: 'right' });
   * editor.to('left').broadcast({ type: 'saved' });
   */
  to(idOrIds: Id | readonly Id[]): Publisher<M>;
  /**
   * Removes a subscriber. Pass its object, its function or its id.
   *
   * @throws InvalidSubscriberError if the subscriber is not on the channel.
   * @throws PermissionError if the subscriber is the owner of a private channel, or a plugin port. Use `revoke` for a
   * port.
   * @throws IllegalChannelStateError if the channel is terminated.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * const subscription = editor.on('saved', () => {}, { id: 'left' });
   * editor.removeSubscriber('left');
   * console.log(subscription.active); // Prints: false
   */
  removeSubscriber(subscriberOrId: object | Id): void;
  /**
   * Returns whether the channel has a handler for messages of this type.
   *
   * @throws InvalidArgumentError if `type` is not a message type or a list of message types.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * editor.on('file.*', () => {});
   * console.log(editor.hasSubscribers('file.saved'), editor.hasSubscribers('quit')); // Prints: true false
   */
  hasSubscribers<const T extends OneOrMany<TypeOf<M>>>(type: Asked<T, M>): boolean;
  /**
   * Returns the latest sticky message of this type, or `undefined` if there is none. A message that was sent with `to`
   * is hidden, unless it is addressed to the private channel's owner who asks.
   *
   * @throws InvalidArgumentError if `type` is not a message type or a list of message types.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const settings = new BroadcastCenter().createPublicChannel('settings');
   * settings.broadcast({ type: 'theme', name: 'dark' }, { sticky: true });
   * console.log(settings.getSticky('theme')?.name); // Prints: dark
   */
  getSticky<const T extends OneOrMany<TypeOf<M>>>(type: Asked<T, M>): MessageOf<T, M> | undefined;
  /**
   * Returns the same message as `getSticky`, and removes that message from the channel.
   *
   * @throws InvalidArgumentError if `type` is not a message type or a list of message types.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const app = new BroadcastCenter().createPublicChannel('app');
   * app.broadcast({ type: 'open', path: 'a.ts' }, { sticky: true });
   * console.log(app.takeSticky('open')?.path, app.takeSticky('open')); // Prints: a.ts undefined
   */
  takeSticky<const T extends OneOrMany<TypeOf<M>>>(type: Asked<T, M>): MessageOf<T, M> | undefined;
  /**
   * Removes the sticky messages of this type. With no argument, it removes all sticky messages of the channel.
   *
   * @throws InvalidArgumentError if an argument is given and is not a message type. So a type that is `undefined` by
   * mistake does not clear everything.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const settings = new BroadcastCenter().createPublicChannel('settings');
   * settings.broadcast({ type: 'theme', name: 'dark' }, { sticky: true });
   * settings.clearSticky('theme');
   * console.log(settings.getSticky('theme')); // Prints: undefined
   */
  clearSticky<const T extends OneOrMany<TypeOf<M>>>(...type: [] | [type: Asked<T, M>]): void;
  /**
   * Installs middleware, which can replace or block each message that is sent on the channel. Middleware runs in the
   * order of installation.
   *
   * @throws InvalidArgumentError if `middleware` is not a function.
   * @throws IllegalChannelStateError if the channel is terminated.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const chat = new BroadcastCenter().createPublicChannel<string>('chat');
   * chat.use((text) => text.trim() || null);
   * chat.on(String, (text) => console.log(`[${text}]`));
   *
   * chat.broadcast('  hello '); // Prints: [hello]
   * console.log(chat.broadcast(' ').status); // Prints: cancelled
   */
  use(middleware: Middleware<M>): Installed;
  /**
   * Installs an observer, which is called before and after each handler call on the channel.
   *
   * @throws InvalidArgumentError if the observer has neither `before` nor `after`, if one of them is not a function, or
   * if it has a misspelt hook such as `afer`.
   * @throws IllegalChannelStateError if the channel is terminated.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * editor.observe({ after: ({ handler }, { failed }) => console.log(handler, failed ? 'failed' : 'succeeded') });
   * editor.on('saved', function reload() {});
   * editor.broadcast({ type: 'saved' }); // Prints: reload succeeded
   */
  observe(observer: Observer<M>): Installed;
  /**
   * Returns a snapshot of the channel's subscribers and handlers, as plain data.
   *
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * editor.on('saved', () => {}, { id: 'left' });
   * console.log(editor.inspect().subscribers); // Prints: [ { id: 'left', held: 'strong' } ]
   */
  inspect(): ChannelSnapshot;
  /**
   * Stops the channel. Broadcasts and new subscriptions throw an `IllegalChannelStateError` until `reopen` is called.
   * The channel keeps its subscribers, and finishes the jobs that it has accepted.
   *
   * @throws IllegalChannelStateError if the channel is terminated, or is the default channel.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * editor.stop();
   * await editor.broadcastAsync('saved').catch((error) => console.log(error.name)); // Prints: IllegalChannelStateError
   */
  stop(): void;
  /**
   * Opens a stopped channel again. It does nothing if the channel is open.
   *
   * @throws IllegalChannelStateError if the channel is terminated.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * editor.stop();
   * editor.reopen();
   * console.log(editor.state); // Prints: open
   */
  reopen(): void;
  /**
   * Ends the channel permanently. It removes the subscribers, halts the jobs, and frees the id for a new channel. A
   * second call does nothing.
   *
   * @throws IllegalChannelStateError for the default channel.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const editor = new BroadcastCenter().createPublicChannel('editor');
   * const subscription = editor.on('saved', () => {});
   * editor.terminate();
   * console.log(editor.state, subscription.active); // Prints: terminated false
   */
  terminate(): void;
}

/** The result of installing something, such as middleware or an observer. The end of a `using` block removes it too. */
export interface Installed extends Disposable {
  /** Removes what was installed. A second call does nothing. */
  remove(): void;
}

/** The owner's handle of a private channel. Any code that has this handle has the owner's permissions. */
export interface OwnedChannel<M = AnyMessage> extends Channel<M> {
  /**
   * Adds a member with limited permissions, and returns its plugin port. Give the plugin this port and nothing else. By
   * default, the port may neither send nor receive: grant message types with `send` and `receive`.
   *
   * @throws AlreadyExistsError if another member has the id `options.id`.
   * @throws IllegalChannelStateError if the channel is stopped or terminated.
   * @throws InvalidArgumentError if an option is unknown or invalid.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const plugins = new BroadcastCenter().createPrivateChannel({}, 'plugins');
   * plugins.on('count', ({ words }, { senderId }) => console.log(senderId, words)); // Prints: counter 2
   *
   * const port = plugins.invite({ id: 'counter', receive: ['text'], send: ['count'] });
   * port.on('text', ({ text }) => port.broadcast({ type: 'count', words: String(text).split(' ').length }));
   * plugins.broadcast({ type: 'text', text: 'one two' });
   */
  invite<const Given extends InviteOptions | undefined = InviteOptions>(
    options?: Inferring<Given, InviteOptionsWith<GrantedNames<Given, 'send', M>, GrantedNames<Given, 'receive', M>>>,
  ): Port<M>;
  /**
   * Ends a plugin port immediately, together with its subscriptions, jobs, schedules and sticky messages.
   *
   * @throws InvalidSubscriberError if the channel has no port with this id, as after an earlier `revoke`.
   * @throws IllegalChannelStateError if the channel is terminated.
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const plugins = new BroadcastCenter().createPrivateChannel({}, 'plugins');
   * const port = plugins.invite({ send: ['count'] });
   * plugins.revoke(port.id);
   * await port.broadcastAsync({ type: 'count' }).catch((error) => console.log(error.name)); // Prints: PermissionError
   */
  revoke(id: Id): void;
}

/** Options of `invite`: the grants and limits of a plugin port. */
export interface InviteOptions {
  /** The port's subscriber id. Other members see it as `senderId`. Default: a generated id. */
  id?: Id;
  /** The message types that the port may send and reply with. Default: none. */
  send?: readonly MessageType[];
  /** The message types that the port may receive, as messages or as replies. Default: none. */
  receive?: readonly MessageType[];
  /** The subscriber ids that the port may send to. Default: all members. */
  to?: readonly Id[];
  /** How many messages and replies the port may send in any one second. Default: 10,000. */
  maxPerSecond?: number;
  /**
   * How many of the port's jobs may be waiting or in flight. Default: 1,000, or a quarter of the center's `maxPending`
   * if that is less.
   */
  maxPending?: number;
  /** How many milliseconds a job waits for a running handler of the port, including retries. Default: 5,000. */
  timeout?: number;
}

/** Options of `invite` whose grants may hold the strings `Send` and `Receive`. */
interface InviteOptionsWith<Send, Receive> extends Omit<InviteOptions, 'send' | 'receive'> {
  /** The message types that the port may send and reply with. Default: none. */
  send?: readonly (Class | Send)[];
  /** The message types that the port may receive, as messages or as replies. Default: none. */
  receive?: readonly (Class | Receive)[];
}

type GrantedNames<Given, Option extends keyof InviteOptions, M> = WellSpelt<
  Given extends InviteOptions ? Given[Option] : never,
  M
>;

/**
 * A plugin port: a plugin's only access to a private channel. `invite` and `connectPort` return one.
 *
 * A call that the port's grants do not allow throws a `PermissionError`, and a call beyond its limits throws a
 * `LimitError`. In both cases the owner gets a `PortRefused` message. The port's receipts have counts, but no errors.
 */
export interface Port<M = AnyMessage> extends Publisher<M>, Subscribable<M> {
  /** The port's subscriber id. Other members see it as `senderId`. */
  readonly id: Id;
  /**
   * Ends the port, as the owner's `revoke` does. A second call does nothing.
   *
   * @example
   * import { BroadcastCenter } from 'broadcast-center';
   *
   * const plugins = new BroadcastCenter().createPrivateChannel({}, 'plugins');
   * const port = plugins.invite({ receive: ['text'] });
   * const subscription = port.on('text', () => {});
   * port.leave();
   * console.log(subscription.active); // Prints: false
   */
  leave(): void;
}

/** One subscriber in a `ChannelSnapshot`. */
export interface SubscriberSnapshot {
  /** The subscriber id. */
  readonly id: Id;
  /** Whether the channel references the subscriber weakly or strongly, or the subscriber is a plugin port. */
  readonly held: 'weak' | 'strong' | 'port';
}

/** One handler in a `ChannelSnapshot`. */
export interface HandlerSnapshot {
  /** The id of the handler's subscriber. */
  readonly subscriberId: Id;
  /** The name of the method or function. */
  readonly name: string;
  /** The message types that the handler receives, as class names and string types. */
  readonly types: readonly string[];
  /** The handler's option `priority`. */
  readonly priority: number;
  /** The handler's option `runOn`. `'scheduler'` stands for a function. */
  readonly runOn: 'caller' | 'pool' | 'mailbox' | 'frame' | 'scheduler';
  /** Whether the handler's subscription is paused. */
  readonly paused: boolean;
}

/** The result of `channel.inspect()`: the state of a channel at one moment. */
export interface ChannelSnapshot extends ChannelInfo {
  /** One entry for each subscriber id on the channel. */
  readonly subscribers: readonly SubscriberSnapshot[];
  /** The channel's handlers, in the order in which they are called. */
  readonly handlers: readonly HandlerSnapshot[];
  /** How many sticky messages the channel has. */
  readonly retained: number;
}

/** The result of `center.inspect()`: the state of a center at one moment. */
export interface CenterSnapshot {
  /** One entry for each channel. The entry of a private channel has only the id, kind and state. */
  readonly channels: readonly (ChannelInfo & Partial<ChannelSnapshot>)[];
  /** The pool's limits and load. */
  readonly pool: PoolSnapshot;
}
