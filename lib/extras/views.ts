import { BoundSender, createPublisher } from '../../channels/publisher.js';
import type { Publisher, Subscribable } from '../../channels/types.js';
import { createView, subscribablePrototype } from '../../channels/view.js';
import { check } from '../core/base/checks.js';
import { aContext, behindContext } from '../core/delivery/context.js';
import type { Context } from '../core/delivery/types.js';
import type { AnyMessage } from '../core/message/types.js';
import { senderOf, sourceOf } from './support.js';

/**
 * Returns a frozen object that has only `broadcast` and `broadcastAsync`, with the permissions of `channel`. Give it to
 * a module that should only send.
 *
 * @param context A handler's context. The publisher then sends for that handler: its messages belong to the handler's
 * flow, and its jobs are nested jobs. Where there is no `AsyncLocalStorage`, as in a browser, a handler needs this to
 * send on another channel after an `await`.
 * @throws InvalidArgumentError if `channel` is not a handle, a plugin port, a context or a publisher, or `context` is
 * not a context.
 * @example
 * import { setTimeout } from 'node:timers/promises';
 * import { BroadcastCenter, publisherOf } from 'broadcast-center';
 *
 * const center = new BroadcastCenter();
 * const orders = center.createPublicChannel('orders');
 * const mail = center.createPublicChannel('mail');
 *
 * mail.on('confirm', () => console.log('confirmed')); // Prints: confirmed
 * orders.on('order', async (_, context) => {
 *   await setTimeout(10);
 *   await publisherOf(mail, context).broadcastAsync({ type: 'confirm' });
 * });
 * await orders.broadcastAsync({ type: 'order' });
 */
export function publisherOf<M = AnyMessage>(channel: Publisher<M>, context?: Context<never>): Publisher<M> {
  const sender = senderOf(channel);
  const cause = context === undefined ? undefined : behindContext(check('context', context, aContext))!.delivery;
  return createPublisher(cause ? new BoundSender(sender, { cause }) : sender) as Publisher<M>;
}

/**
 * Returns a frozen object that has only `on` and `addSubscriber`, with the permissions of `channel`. Give it to a
 * module that should only receive.
 *
 * @throws InvalidArgumentError if `channel` is not a handle, a plugin port, or the result of `center.match` or
 * `subscriberOf`.
 * @example
 * import { BroadcastCenter, subscriberOf } from 'broadcast-center';
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * export const editorEvents = subscriberOf(editor);
 *
 * editorEvents.on('saved', ({ path }) => console.log(path)); // Prints: a.ts
 * editor.broadcast({ type: 'saved', path: 'a.ts' });
 */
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
