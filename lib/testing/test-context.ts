import type { Access } from '../../channels/access.js';
import { broadcastRules } from '../../channels/send-options.js';
import { sources } from '../../channels/sources.js';
import type { Channel } from '../../channels/types.js';
import { BroadcastCenter } from '../center.js';
import { onAbort, reasonOf } from '../core/base/abort.js';
import { anId, aSignal, checkOptions, type Rules } from '../core/base/checks.js';
import { LimitError } from '../core/base/errors.js';
import type { Id } from '../core/base/types.js';
import { HandlerContext } from '../core/delivery/context.js';
import { Delivery, type ReplyCollector } from '../core/delivery/delivery.js';
import type { Context, Flow } from '../core/delivery/types.js';
import type { AnyMessage } from '../core/message/types.js';
import { DEFAULT_CHANNEL_ID } from '../core/subscribers/declarations.js';
import { EMPTY_ROUTE } from '../core/subscribers/routing/routes.js';
import { Group } from '../core/subscribers/subscriber.js';

/** Options of `createTestContext`: the values that the handler finds in its context. */
export interface TestContextOptions {
  /** The value of `context.channelId`. Default: `'default'`. */
  channelId?: Id;
  /** The value of `context.senderId`. Default: `undefined`. */
  senderId?: Id;
  /** The value of `context.messageId`. Default: `undefined`. */
  messageId?: string;
  /** The fields of `context.flow`. Default: a new flow with no data. */
  flow?: Partial<Flow>;
  /** When this signal aborts, `context.signal` aborts too. */
  signal?: AbortSignal;
}

/**
 * A context that records what a handler does with it. `M` is the type of its channel's messages, and `Value` is the
 * type of the replies. Each of the two lists records at most 100,000 values. A further value causes a `LimitError`.
 */
export interface TestContext<M = AnyMessage, Value = unknown> extends Context<M> {
  /** The values that were passed to `reply`, in order. */
  readonly replies: readonly Value[];
  /** The messages that were sent on the context's channel, in order. */
  readonly sent: readonly M[];
  /** The channel that the context sends on. Subscribe on it to answer the handler's requests. */
  readonly channel: Channel<M>;
}

const MAX_RECORDED = 100_000;

const rules: Rules<TestContextOptions> = {
  channelId: anId,
  senderId: anId,
  messageId: ['a string', (v) => typeof v === 'string'],
  flow: broadcastRules.flow,
  signal: aSignal,
};

/**
 * Creates a context for a unit test that calls a handler directly. It is a real context on a center of its own, so the
 * handler can pass it to `request` and `publisherOf`.
 *
 * @throws InvalidArgumentError if an option is unknown or invalid.
 * @example
 * import assert from 'node:assert/strict';
 * import type { Context } from 'broadcast-center';
 * import { createTestContext } from 'broadcast-center/testing';
 *
 * function onOrder({ item }: { item: string }, context: Context): void {
 *   context.broadcast({ type: 'pack', item });
 *   context.reply('accepted');
 * }
 *
 * const context = createTestContext();
 * onOrder({ item: 'tea' }, context);
 * assert.deepEqual(context.sent, [{ type: 'pack', item: 'tea' }]);
 * assert.deepEqual(context.replies, ['accepted']);
 */
export function createTestContext<M = AnyMessage, Value = unknown>(
  options?: TestContextOptions,
): TestContext<M, Value> {
  const { channelId = DEFAULT_CHANNEL_ID, senderId, messageId, flow, signal } = checkOptions(options, rules);
  const center = new BroadcastCenter();
  const channel = channelId === DEFAULT_CHANNEL_ID ? center.defaultChannel : center.createPublicChannel(channelId);
  const sent: unknown[] = [];
  const replies: unknown[] = [];
  channel.use((message) => record(sent, message));

  const delivery = new Delivery(
    (sources.get(channel) as Access).channel,
    undefined,
    EMPTY_ROUTE,
    { replyCollector: collectingInto(replies), trace: messageId === undefined ? undefined : { id: messageId } },
    senderId === undefined ? undefined : new Group(senderId),
    undefined,
  );
  if (flow) delivery.enterFlow(flow);
  if (signal?.aborted) delivery.abort('aborted', reasonOf(signal));
  else if (signal) onAbort(signal, (reason) => delivery.abort('aborted', reason));
  return Object.assign(new HandlerContext(delivery), { replies, sent, channel }) as unknown as TestContext<M, Value>;
}

function collectingInto(replies: unknown[]): ReplyCollector {
  return {
    wantsAll: true,
    open: true,
    reply: (value) => (record(replies, value), true),
    fail: () => false,
    onFinished() {},
    noMoreReplies() {},
  };
}

function record(list: unknown[], value: unknown): void {
  if (list.length >= MAX_RECORDED) throw new LimitError(`A test context records at most ${MAX_RECORDED} values.`);
  list.push(value);
}
