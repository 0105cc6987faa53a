import { BoundSender, createPublisher } from '../../channels/publisher.js';
import type { Publisher, Subscribable } from '../../channels/types.js';
import { createView, subscribablePrototype } from '../../channels/view.js';
import { check } from '../core/base/checks.js';
import { aContext, behindContext } from '../core/delivery/context.js';
import type { Context } from '../core/delivery/types.js';
import type { AnyMessage } from '../core/message/types.js';
import { senderOf, sourceOf } from './support.js';

/**
 * A frozen object that can send on `channel`, with its rights, and do nothing else.
 *
 * Given a handler's `context`, it sends on behalf of that handler: in its flow, and as its nested work. That is how
 * a handler reaches another channel after an `await` where there is no `AsyncLocalStorage`, as in a browser.
 *
 * @example
 * orders.on('order', async (order, context) => {
 *   await save(order);
 *   await publisherOf(mail, context).broadcastAsync({ type: 'confirm' });
 * });
 */
export function publisherOf<M = AnyMessage>(channel: Publisher<M>, context?: Context<never>): Publisher<M> {
  const sender = senderOf(channel);
  const cause = context === undefined ? undefined : behindContext(check('context', context, aContext))!.delivery;
  return createPublisher(cause ? new BoundSender(sender, { cause }) : sender) as Publisher<M>;
}

/** A frozen object that can subscribe on `channel`, with its rights, and do nothing else. */
export function subscriberOf<M = AnyMessage>(channel: Subscribable<M>): Subscribable<M> {
  const source = sourceOf(channel);
  const verbs: Subscribable<M> = {
    on: (type: never, handler: never, options?: object) => channel.on(type, handler, options),
    addSubscriber: (subscriber, options) => channel.addSubscriber(subscriber, options),
  };
  return createView(subscribablePrototype, verbs, {
    engine: source.engine,
    description: source.description,
    track: (wait) => source.track(wait),
    checkBuffer: (size) => source.checkBuffer(size),
  });
}
