import type { Binding } from './binding.js';
import type { Sender } from './channel-core.js';
import { describe, isObject } from './checks.js';
import type { Delivery } from './delivery.js';
import { PermissionError } from './errors.js';
import type { Guard } from './guard.js';
import { Priority } from './priority.js';
import type { Context, Flow, Id } from './types.js';

/** What stands behind a context, or `undefined` for anything else. Not a static method: ports can reach those. */
export let behindContext: (value: unknown) => { delivery: Delivery; sender: Sender } | undefined;

/** A handler's view of a delivery. Its functions are getters, so they cost nothing unused and can be destructured. */
export class HandlerContext implements Context {
  readonly #delivery: Delivery;
  readonly #recipient: Binding | undefined;

  static {
    behindContext = (value) =>
      isObject(value) && #delivery in value
        ? { delivery: value.#delivery, sender: senderOf(value.#delivery, value.#recipient) }
        : undefined;
  }

  /** Without a recipient, it serves all plain handlers of a channel where everybody has the same rights. */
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

  get messageId(): string | undefined {
    return this.#delivery.terms.journey?.id;
  }

  get flow(): Flow {
    return this.#delivery.flow;
  }

  get signal(): AbortSignal {
    return (guardOf(this.#recipient)?.aborterOf(this.#delivery) ?? this.#delivery.aborter).signal;
  }

  get cancelled(): boolean {
    return this.#delivery.status === 'cancelled';
  }

  get cancel(): Context['cancel'] {
    return () => {
      const guard = guardOf(this.#recipient);
      if (guard) throw guard.refuse('cancel a message');
      const isMonitor = this.#recipient?.spec.priority === Priority.Monitor;
      if (!isMonitor && this.#delivery.terms.cancellable !== false) return this.#delivery.cancel();
      const cause = isMonitor ? 'the handler has Priority.Monitor' : 'it was sent with cancellable: false';
      throw new PermissionError(`This message on channel ${describe(this.channelId)} cannot be cancelled: ${cause}.`);
    };
  }

  get reply(): Context['reply'] {
    return (value) => {
      guardOf(this.#recipient)?.checkReply(value, this.#delivery);
      return this.#delivery.terms.asker?.reply(value) ?? false;
    };
  }

  get broadcast(): Context['broadcast'] {
    return (message, options) => senderOf(this.#delivery, this.#recipient).broadcast(message, options, this.#delivery);
  }

  get broadcastAsync(): Context['broadcastAsync'] {
    return (message, options) =>
      senderOf(this.#delivery, this.#recipient).broadcastAsync(message, options, this.#delivery);
  }
}

// Not private methods: those would add a field to each context.
function guardOf(recipient: Binding | undefined): Guard | undefined {
  return recipient?.subscriber.guard;
}

function senderOf({ channel }: Delivery, recipient: Binding | undefined): Sender {
  return channel.senderFor(recipient?.subscriber.member);
}
