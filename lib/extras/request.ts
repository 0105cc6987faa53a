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
  /** Milliseconds after which it rejects with a `TimeoutError` and its job is aborted. Default: 30,000. */
  timeout?: number;
}

const rules = /* @__PURE__ */ requestRules();

function requestRules(): Rules<RequestOptions> {
  const { sticky: _sticky, ...shared } = asyncRules;
  return { ...shared, timeout: aDuration };
}

/**
 * Sends `message` as a job, and resolves with the first `context.reply(value)`, of the type that the message declares.
 * Rejects with a handler's error, or with a `NoReplyError` as soon as no handler is left that could reply.
 */
export function request<M, const Sent, Name extends string>(
  channel: Publisher<M>,
  message: RequestMessage<M, Sent, Name>,
  options?: RequestOptions,
  ...none: OnlyIfDeclared<ExpectedReply<M, Sent, Name>>
): Promise<ExpectedReply<M, Sent, Name>>;
/**
 * Sends `message` as a job, and resolves with the first `context.reply(value)`, of the type that the caller names.
 * Rejects with a handler's error, or with a `NoReplyError` as soon as no handler is left that could reply.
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

/** Like `request`, but resolves with all replies, in the order given, once every handler has settled. */
export function collect<M, const Sent, Name extends string>(
  channel: Publisher<M>,
  message: RequestMessage<M, Sent, Name>,
  options?: RequestOptions,
  ...none: OnlyIfDeclared<ExpectedReply<M, Sent, Name>>
): Promise<ExpectedReply<M, Sent, Name>[]>;
/** Like `request`, but resolves with all replies, in the order given, once every handler has settled. */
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
