import type { Aborter } from '../base/abort.js';
import { describe, isObject, type Rule } from '../base/checks.js';
import { PermissionError } from '../base/errors.js';
import type { Id } from '../base/types.js';
import type { HandlerSpec } from '../subscribers/handler-spec.js';
import { Priority } from '../subscribers/priority.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { Delivery, Sender } from './delivery.js';
import { policyOf } from './member-policy.js';
import type { Context, Flow } from './types.js';

/** The handler that a context was made for: its binding, or one call of it. */
export interface Recipient {
  readonly subscriber: Subscriber;
  readonly spec: HandlerSpec;
  /** Set for a call whose signal is not that of the whole delivery. */
  readonly ownAborter?: Aborter | undefined;
  /** Set when a call has run out of time. */
  readonly isAbandoned?: boolean;
  /** Is told of that, with the error. */
  onAbandoned?: ((error: unknown) => void) | undefined;
}

/** What stands behind a context. */
export interface ContextInternals {
  readonly delivery: Delivery;
  readonly recipient: Recipient | undefined;
  readonly sender: Sender;
}

/** Returns `undefined` for anything but a context. Not a static method: ports can reach those. */
export let behindContext: (value: unknown) => ContextInternals | undefined;

export const aContext: Rule = ['the context that the bus gave to the handler', (v) => behindContext(v) !== undefined];

/** A handler's view of a delivery. Its functions are getters, so they cost nothing unused and can be destructured. */
export class HandlerContext implements Context {
  readonly #delivery: Delivery;
  readonly #recipient: Recipient | undefined;

  static {
    behindContext = (value) =>
      isObject(value) && #delivery in value
        ? {
            delivery: value.#delivery,
            recipient: value.#recipient,
            sender: senderFor(value.#delivery, value.#recipient),
          }
        : undefined;
  }

  /** Without a recipient, it serves all plain handlers of a channel where everybody has the same rights. */
  constructor(delivery: Delivery, recipient?: Recipient) {
    this.#delivery = delivery;
    this.#recipient = recipient;
  }

  get channelId(): Id {
    return this.#delivery.channel.id;
  }

  get senderId(): Id | undefined {
    return this.#delivery.sender?.id;
  }

  get messageId(): string | undefined {
    return this.#delivery.options.trace?.id;
  }

  get flow(): Flow {
    return this.#delivery.flow;
  }

  get signal(): AbortSignal {
    return (this.#recipient?.ownAborter ?? this.#delivery.aborter).signal;
  }

  get cancelled(): boolean {
    return this.#delivery.status === 'cancelled';
  }

  get cancel(): Context['cancel'] {
    return () => {
      policyOf(this.#recipient?.subscriber).checkCancel?.();
      const isMonitor = this.#recipient?.spec.priority === Priority.Monitor;
      if (!isMonitor && this.#delivery.options.cancellable !== false) return this.#delivery.cancel();
      const cause = isMonitor ? 'the handler has Priority.Monitor' : 'it was sent with cancellable: false';
      throw new PermissionError(`This message on channel ${describe(this.channelId)} cannot be cancelled: ${cause}.`);
    };
  }

  get reply(): Context['reply'] {
    return (value) => {
      policyOf(this.#recipient?.subscriber).checkReply?.(value, this.#delivery.sender);
      return !this.#recipient?.isAbandoned && (this.#delivery.options.replyCollector?.reply(value) ?? false);
    };
  }

  get broadcast(): Context['broadcast'] {
    return (message, options) => senderFor(this.#delivery, this.#recipient).broadcast(message, options, this.#delivery);
  }

  get broadcastAsync(): Context['broadcastAsync'] {
    return (message, options) =>
      senderFor(this.#delivery, this.#recipient).broadcastAsync(message, options, this.#delivery);
  }
}

// Not a private method: that would add a field to each context.
function senderFor({ channel }: Delivery, recipient: Recipient | undefined): Sender {
  return channel.senderFor(recipient?.subscriber.member);
}
