import { asyncRules } from '../../channels/send-options.js';
import type { Publisher } from '../../channels/types.js';
import { Aborter } from '../core/base/abort.js';
import { aDuration, checkOptions, type Rules } from '../core/base/checks.js';
import { LimitError, NoReplyError, NotRunningError, TimeoutError } from '../core/base/errors.js';
import type { ReplyCollector } from '../core/delivery/delivery.js';
import type { AsyncBroadcastOptions, Receipt } from '../core/delivery/types.js';
import { describeMessage } from '../core/message/routing-key.js';
import type { AnyMessage } from '../core/message/types.js';
import { standInFor, thenWithoutAwaiting } from '../core/pool/watched-promise.js';
import { PendingWait } from './pending-wait.js';
import { senderOf } from './support.js';

/** Options of `request` and `collect`. */
export interface RequestOptions extends Omit<AsyncBroadcastOptions, 'sticky'> {
  /** Milliseconds after which it rejects with a `TimeoutError` and its job is aborted. Default: 30,000. */
  timeout?: number;
}

const MAX_REPLIES = 100_000;
const NO_HANDLER = 'has no handler. Check its type and targets, and that the one who answers has subscribed';
const NO_REPLY = 'got no reply. Either no handler ran, or none called context.reply() before it settled';

const rules = /* @__PURE__ */ requestRules();

function requestRules(): Rules<RequestOptions> {
  const { sticky: _sticky, ...shared } = asyncRules;
  return { ...shared, timeout: aDuration };
}

/**
 * Sends `message` as a job, and resolves with the first `context.reply(value)`.
 * Rejects with a handler's error, or with a `NoReplyError` as soon as no handler is left that could reply.
 */
export function request<Reply = unknown, M = AnyMessage>(
  channel: Publisher<M>,
  message: NoInfer<M>,
  options?: RequestOptions,
): Promise<Reply> {
  return ask(channel, message, options, false) as Promise<Reply>;
}

/** Like `request`, but resolves with all replies, in the order given, once every handler has settled. */
export function collect<Reply = unknown, M = AnyMessage>(
  channel: Publisher<M>,
  message: NoInfer<M>,
  options?: RequestOptions,
): Promise<Reply[]> {
  return ask(channel, message, options, true) as Promise<Reply[]>;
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
    const { timeout = 30_000, signal, ...sendOptions } = checkOptions(options, rules);
    signal?.throwIfAborted();

    const aborter = new Aborter();
    const replies: unknown[] = [];
    const failures: unknown[] = [];
    const settle = (how: (value: unknown) => void, value: unknown): boolean => wait.close() && (how(value), true);
    const giveUp = (reason: unknown): void => void (settle(reject, reason) && aborter.abort(reason));
    const wait = new PendingWait(sender, { endsAt: 'halt', end: (reason) => settle(reject, reason) });
    const what = (): string => `The request with ${describeMessage(message)} on ${sender.description}`;

    const replyCollector: ReplyCollector = {
      wantsAll,
      onFinished: (listener) => wait.onClose(listener),
      reply(value) {
        if (!wantsAll) return settle(resolve, value);
        if (replies.length === MAX_REPLIES) giveUp(new LimitError(`${what()} got over ${MAX_REPLIES} replies.`));
        return wait.open && replies.push(value) > 0;
      },
      fail(error, final) {
        failures[0] ??= error;
        return final && settle(reject, error);
      },
      close(cause) {
        if (!wait.open) return;
        if (replies.length === 0 && failures.length > 0) settle(reject, failures[0]);
        else if (wantsAll) settle(resolve, replies);
        else settle(reject, new NoReplyError(`${what()} ${cause === 'noHandler' ? NO_HANDLER : NO_REPLY}.`));
      },
    };

    wait.after(timeout, () => giveUp(new TimeoutError(`${what()} took over ${timeout} ms. Raise its timeout.`)));
    wait.onAbort(signal, giveUp);
    receipt = sender.broadcastAsync(message, sendOptions, undefined, { replyCollector, signal: aborter });
    void thenWithoutAwaiting(
      receipt,
      ({ status }) => {
        if (status === 'halted') settle(reject, new NotRunningError(`${what()} was halted.`));
        else replyCollector.close('handlersSettled');
      },
      (error) => settle(reject, error),
    );
  });
  return standInFor(receipt, outcome);
}
