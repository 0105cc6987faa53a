import { asyncRules } from '../../channels/send-options.js';
import type { Publisher } from '../../channels/types.js';
import { Aborter } from '../core/abort.js';
import { aDuration, checkOptions, type Rules } from '../core/checks.js';
import type { Asker } from '../core/delivery.js';
import { LimitError, NoReplyError, NotRunningError, TimeoutError } from '../core/errors.js';
import { describeMessage } from '../core/kind.js';
import type { AnyMessage, AsyncBroadcastOptions } from '../core/types.js';
import { senderOf, Watch } from './support.js';

/** Options of `request` and `collect`. */
export interface RequestOptions extends Omit<AsyncBroadcastOptions, 'sticky'> {
  /** Milliseconds after which it rejects with a `TimeoutError` and its job is aborted. Default: 30,000. */
  timeout?: number;
}

const MAX_REPLIES = 100_000;
const UNHEARD = 'has no handler. Check its type and targets, and that the one who answers has subscribed';
const UNANSWERED = 'got no reply. Either no handler ran, or none called context.reply() before it settled';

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
  return new Promise((resolve, reject) => {
    const { sender, cause } = senderOf(channel);
    const { timeout = 30_000, signal, ...sendOptions } = checkOptions(options, rules);
    signal?.throwIfAborted();

    const job = new Aborter();
    const replies: unknown[] = [];
    const failures: unknown[] = [];
    const settle = (how: (value: unknown) => void, value: unknown): boolean => watch.close() && (how(value), true);
    const giveUp = (reason: unknown): void => void (settle(reject, reason) && job.abort(reason));
    const watch = new Watch(sender, { afterJobs: true, end: (reason) => settle(reject, reason) });
    const what = (): string => `The request with ${describeMessage(message)} on ${sender.place}`;

    const asker: Asker = {
      wantsAll,
      onFinished: (listener) => watch.onClose(listener),
      reply(value) {
        if (!wantsAll) return settle(resolve, value);
        if (replies.length === MAX_REPLIES) giveUp(new LimitError(`${what()} got over ${MAX_REPLIES} replies.`));
        return watch.open && replies.push(value) > 0;
      },
      fail(error, final) {
        failures[0] ??= error;
        return final && settle(reject, error);
      },
      close(unheard) {
        if (!watch.open) return;
        if (replies.length === 0 && failures.length > 0) settle(reject, failures[0]);
        else if (wantsAll) settle(resolve, replies);
        else settle(reject, new NoReplyError(`${what()} ${unheard ? UNHEARD : UNANSWERED}.`));
      },
    };

    watch.after(timeout, () => giveUp(new TimeoutError(`${what()} took over ${timeout} ms. Raise its timeout.`)));
    watch.onAbort(signal, giveUp);
    sender.broadcastAsync(message, sendOptions, cause, { asker, signal: job }).then(
      ({ status }) =>
        status === 'halted' ? settle(reject, new NotRunningError(`${what()} was halted.`)) : asker.close(),
      (error: unknown) => settle(reject, error),
    );
  });
}
