import { asyncRules } from '../../channels/send-options.js';
import type { Publisher } from '../../channels/types.js';
import { throwIfAborted } from '../core/base/abort.js';
import { aDuration, checkOptions, type Rules } from '../core/base/checks.js';
import type { AsyncBroadcastOptions, Receipt } from '../core/delivery/types.js';
import type { AnyMessage } from '../core/message/types.js';
import { standInFor } from '../core/pool/watched-promise.js';
import { PendingRequest } from './pending-request.js';
import type { ExpectedReply, OnlyIfDeclared, OnlyIfUndeclared, RequestMessage } from './request-types.js';
import { senderOf } from './support.js';

/** Options of `request` and `collect`. */
export interface RequestOptions extends Omit<AsyncBroadcastOptions, 'sticky'> {
  /**
   * How many milliseconds to wait. After that time, the call rejects with a `TimeoutError`, and its job is aborted.
   * Default: 30,000.
   */
  timeout?: number;
}

const rules = /* @__PURE__ */ requestRules();

function requestRules(): Rules<RequestOptions> {
  const { sticky: _sticky, ...shared } = asyncRules;
  return { ...shared, timeout: aDuration };
}

/**
 * Sends `message` as a job, and resolves with the first value that a handler passes to `context.reply`. The result has
 * the type that the message declares with `Reply`.
 *
 * If a handler fails before any handler replies, the call rejects with that handler's error. A plugin port's failure
 * counts only if no other handler replies. If `options.signal` aborts, the call rejects with the signal's reason. It
 * rejects with the errors of `broadcastAsync` too.
 *
 * @param channel A handle, a plugin port, a handler's context, or the result of `channel.to` or `publisherOf`.
 * @throws NoReplyError as soon as no handler is left that could reply.
 * @throws TimeoutError if no reply arrives within `options.timeout`, which is 30 seconds by default.
 * @throws NotRunningError if the center was shut down before the call, or is halted before the reply.
 * @throws TransportError if no local handler replies, and the channel's bridge cannot carry requests.
 * @example
 * import { BroadcastCenter, request, type Reply } from 'broadcast-center';
 *
 * type Price = { type: 'price'; item: string; reply?: Reply<number> };
 *
 * const shop = new BroadcastCenter().createPublicChannel<Price>('shop');
 * shop.on('price', ({ item }, { reply }) => reply(item === 'tea' ? 3 : 5));
 *
 * const price = await request(shop, { type: 'price', item: 'tea' });
 * console.log(price.toFixed(2)); // Prints: 3.00
 */
export function request<M, const Sent, Name extends string>(
  channel: Publisher<M>,
  message: RequestMessage<M, Sent, Name>,
  options?: RequestOptions,
  ...none: OnlyIfDeclared<ExpectedReply<M, Sent, Name>>
): Promise<ExpectedReply<M, Sent, Name>>;
/**
 * Sends a request whose message declares no reply type, and resolves with the first reply. The result is `unknown`,
 * unless the caller names its type, as in `request<number>(…)`. It rejects for the same causes as the first form.
 */
export function request<Reply = unknown, M = AnyMessage, const Sent = unknown, Name extends string = never>(
  channel: Publisher<M>,
  message: RequestMessage<M, Sent, Name>,
  options?: RequestOptions,
  ...none: OnlyIfUndeclared<ExpectedReply<M, Sent, Name>>
): Promise<Reply>;
export function request(channel: object, message: unknown, options?: RequestOptions): Promise<unknown> {
  return ask(channel, message, options, false);
}

/**
 * Sends `message` as a job, and resolves with all replies once every handler has settled. The replies are in the order
 * in which they were given, and have the type that the message declares with `Reply`.
 *
 * If no handler replies, the result is `[]`. If a handler fails, the call rejects with that handler's error. A plugin
 * port's failure counts only if no other handler replies. The call rejects with the errors of `broadcastAsync` too.
 *
 * @param channel A handle, a plugin port, a handler's context, or the result of `channel.to` or `publisherOf`.
 * @throws TimeoutError if the handlers have not settled within `options.timeout`, which is 30 seconds by default.
 * @throws NotRunningError if the center was shut down before the call, or is halted before the handlers have settled.
 * @throws LimitError if there are more than 100,000 replies.
 * @throws TransportError if the channel's bridge cannot collect replies. Only `messagePortTransport` can.
 * @example
 * import { BroadcastCenter, collect, type Reply } from 'broadcast-center';
 *
 * type ListCommands = { type: 'list-commands'; reply?: Reply<string> };
 *
 * const menu = new BroadcastCenter().createPublicChannel<ListCommands>('menu');
 * menu.on('list-commands', (_, { reply }) => reply('Open'));
 * menu.on('list-commands', (_, { reply }) => reply('Save'));
 *
 * console.log(await collect(menu, { type: 'list-commands' })); // Prints: [ 'Open', 'Save' ]
 */
export function collect<M, const Sent, Name extends string>(
  channel: Publisher<M>,
  message: RequestMessage<M, Sent, Name>,
  options?: RequestOptions,
  ...none: OnlyIfDeclared<ExpectedReply<M, Sent, Name>>
): Promise<ExpectedReply<M, Sent, Name>[]>;
/**
 * Collects the replies to a message that declares no reply type. Each reply is `unknown`, unless the caller names its
 * type, as in `collect<string>(…)`. The call rejects for the same causes as the first form.
 */
export function collect<Reply = unknown, M = AnyMessage, const Sent = unknown, Name extends string = never>(
  channel: Publisher<M>,
  message: RequestMessage<M, Sent, Name>,
  options?: RequestOptions,
  ...none: OnlyIfUndeclared<ExpectedReply<M, Sent, Name>>
): Promise<Reply[]>;
export function collect(channel: object, message: unknown, options?: RequestOptions): Promise<unknown> {
  return ask(channel, message, options, true);
}

function ask(
  channel: object,
  message: unknown,
  options: RequestOptions | undefined,
  wantsAll: boolean,
): Promise<unknown> {
  let receipt: Promise<Receipt> | undefined;
  const outcome = new Promise((resolve, reject) => {
    const sender = senderOf(channel);
    const checked = checkOptions(options, rules);
    const { timeout = 30_000, signal } = checked;
    throwIfAborted(signal);
    const request = new PendingRequest(sender, message, wantsAll, timeout, resolve, reject);
    receipt = request.send(options && sendOptionsOf(checked), signal);
  });
  return standInFor(receipt, outcome);
}

function sendOptionsOf({ timeout: _timeout, signal: _signal, ...rest }: RequestOptions): AsyncBroadcastOptions {
  return rest;
}
