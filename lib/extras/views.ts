import { sources } from '../../channels/sources.js';
import type { Publisher, Subscribable } from '../../channels/types.js';
import type { AnyMessage } from '../core/types.js';
import { senderOf, sourceOf } from './support.js';

/** A frozen object that can send on `channel`, with its rights, and do nothing else. */
export function publisherOf<M = AnyMessage>(channel: Publisher<M>): Publisher<M> {
  const { sender } = senderOf(channel);
  const view = Object.freeze<Publisher<M>>({
    broadcast: (message, options) => channel.broadcast(message, options),
    broadcastAsync: (message, options) => channel.broadcastAsync(message, options),
  });
  sources.set(view, sender);
  return view;
}

/** A frozen object that can subscribe on `channel`, with its rights, and do nothing else. */
export function subscriberOf<M = AnyMessage>(channel: Subscribable<M>): Subscribable<M> {
  const source = sourceOf(channel);
  const view = Object.freeze<Subscribable<M>>({
    on: (type: never, handler: never, options?: object) => channel.on(type, handler, options),
    addSubscriber: (subscriber, options) => channel.addSubscriber(subscriber, options),
  });
  sources.set(view, {
    engine: source.engine,
    place: source.place,
    track: (wait) => source.track(wait),
    checkBuffer: (size) => source.checkBuffer(size),
  });
  return view;
}
