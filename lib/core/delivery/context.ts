import type { Aborter } from '../base/abort.js';
import { describe, isObject, type Rule } from '../base/checks.js';
import { PermissionError } from '../base/errors.js';
import { definePublicObject, fieldsNamed } from '../base/public-object.js';
import type { Id } from '../base/types.js';
import type { Binding } from '../subscribers/binding.js';
import type { HandlerSpec } from '../subscribers/handler-spec.js';
import { Priority } from '../subscribers/priority.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { Delivery, type Sender } from './delivery.js';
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

/** Makes the delivery of a plain broadcast, which has none until its context is used. */
export interface DeliveryMaker {
  makeDelivery(message: unknown, bindings: readonly Binding[], serial: number): Delivery;
}

export let deliveryOf: (context: HandlerContext) => Delivery;

/**
 * A handler's view of a delivery. Its functions are getters, so they cost nothing unused and can be destructured.
 * It is the only object that a plain broadcast needs, so it also holds what such a one's delivery is made from.
 */
export class HandlerContext implements Context {
  #source: Delivery | DeliveryMaker;
  readonly #recipient: Recipient | undefined;
  readonly #message: unknown;
  readonly #bindings: readonly Binding[] | undefined;
  readonly #serial: number | undefined;

  static {
    deliveryOf = (context) => {
      const source = context.#source;
      if (source instanceof Delivery) return source;
      return (context.#source = source.makeDelivery(context.#message, context.#bindings!, context.#serial!));
    };
    behindContext = (value) => {
      if (!isObject(value) || !(#source in value)) return undefined;
      const delivery = deliveryOf(value);
      return { delivery, recipient: value.#recipient, sender: senderFor(delivery, value.#recipient) };
    };
  }

  /** Without a recipient, it serves all plain handlers of a channel where everybody has the same rights. */
  constructor(delivery: Delivery, recipient?: Recipient);
  constructor(
    maker: DeliveryMaker,
    recipient: undefined,
    message: unknown,
    bindings: readonly Binding[],
    serial: number,
  );
  constructor(
    source: Delivery | DeliveryMaker,
    recipient?: Recipient,
    message?: unknown,
    bindings?: readonly Binding[],
    serial?: number,
  ) {
    this.#source = source;
    this.#recipient = recipient;
    this.#message = message;
    this.#bindings = bindings;
    this.#serial = serial;
  }

  get channelId(): Id {
    return deliveryOf(this).channel.id;
  }

  get senderId(): Id | undefined {
    return deliveryOf(this).sender?.id;
  }

  get messageId(): string | undefined {
    return deliveryOf(this).options.trace?.id;
  }

  get flow(): Flow {
    return deliveryOf(this).flow;
  }

  get signal(): AbortSignal {
    return (this.#recipient?.ownAborter ?? deliveryOf(this).aborter).signal;
  }

  get cancelled(): boolean {
    return deliveryOf(this).status === 'cancelled';
  }

  get cancel(): Context['cancel'] {
    return () => {
      policyOf(this.#recipient?.subscriber).checkCancel?.();
      const isMonitor = this.#recipient?.spec.priority === Priority.Monitor;
      if (!isMonitor && deliveryOf(this).options.cancellable !== false) return deliveryOf(this).cancel();
      const cause = isMonitor ? 'the handler has Priority.Monitor' : 'it was sent with cancellable: false';
      throw new PermissionError(`This message on channel ${describe(this.channelId)} cannot be cancelled: ${cause}.`);
    };
  }

  get reply(): Context['reply'] {
    return (value) => {
      const key = policyOf(this.#recipient?.subscriber).checkReply?.(value, deliveryOf(this).sender);
      return !this.#recipient?.isAbandoned && (deliveryOf(this).options.replyCollector?.reply(value, key) ?? false);
    };
  }

  get broadcast(): Context['broadcast'] {
    return (message, options) =>
      senderFor(deliveryOf(this), this.#recipient).broadcast(message, options, deliveryOf(this));
  }

  get broadcastAsync(): Context['broadcastAsync'] {
    return (message, options) =>
      senderFor(deliveryOf(this), this.#recipient).broadcastAsync(message, options, deliveryOf(this));
  }
}

definePublicObject(HandlerContext.prototype, 'Context', fieldsNamed('channelId', 'senderId', 'messageId', 'cancelled'));

// Not a private method: that would add a field to each context.
function senderFor({ channel }: Delivery, recipient: Recipient | undefined): Sender {
  return channel.senderFor(recipient?.subscriber.member);
}
