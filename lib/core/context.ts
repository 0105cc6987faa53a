import type { Binding } from './binding.js';
import type { Sender } from './channel-core.js';
import type { Delivery } from './delivery.js';
import type { Context, Id } from './types.js';

/** A handler's view of a delivery. Its functions are getters, so they cost nothing unused and can be destructured. */
export class HandlerContext implements Context {
  readonly #delivery: Delivery;
  readonly #recipient: Binding | undefined;

  /** Without a recipient, it serves all handlers of a channel where everybody has the same rights. */
  constructor(delivery: Delivery, recipient?: Binding) {
    this.#delivery = delivery;
    this.#recipient = recipient;
  }

  get channelId(): Id {
    return this.#delivery.channel.id;
  }

  get senderId(): Id | undefined {
    return this.#delivery.sender?.id;
  }

  get signal(): AbortSignal {
    return this.#delivery.signal;
  }

  get cancel(): Context['cancel'] {
    return () => this.#delivery.cancel();
  }

  get broadcast(): Context['broadcast'] {
    return (message, options) => this.#sender().broadcast(message, options, this.#delivery);
  }

  get broadcastAsync(): Context['broadcastAsync'] {
    return (message, options) => this.#sender().broadcastAsync(message, options, this.#delivery);
  }

  #sender(): Sender {
    return this.#delivery.channel.senderFor(this.#recipient?.subscriber.member);
  }
}
