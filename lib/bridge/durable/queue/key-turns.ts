import type { Id } from '../../../core/base/types.js';
import { Lines } from './lines.js';
import type { QueuedMessage } from './queued-message.js';

/**
 * Lets one message of each key go ahead, where the transport does not. While that one waits for a retry, all of its
 * key are parked, so that they keep no other message out.
 */
export class KeyTurns {
  readonly #lines = new Lines<Id, QueuedMessage>();
  /** For each key that is taken, those of its messages that count towards `prefetch`. None do while it is delayed. */
  readonly #unparked = new Map<Id, Set<QueuedMessage>>();

  /** Returns whether it is the message's turn. */
  enter(key: Id, message: QueuedMessage): boolean {
    message.heldKey = key;
    const isFirst = this.#lines.enter(key, message);
    if (isFirst) this.#unparked.set(key, new Set());
    if (!this.#unparked.get(key)?.add(message)) message.claim.park();
    return isFirst;
  }

  /** The message whose turn it is will wait for a while. */
  delay(key: Id): void {
    for (const { claim } of this.#unparked.get(key) ?? []) claim.park();
    this.#unparked.delete(key);
  }

  /** Returns the message whose turn it is next. */
  leave(key: Id, message: QueuedMessage): QueuedMessage | undefined {
    const next = this.#lines.leave(key);
    const unparked = this.#unparked.get(key) ?? new Set();
    unparked.delete(message);
    if (next) this.#unparked.set(key, unparked);
    else this.#unparked.delete(key);
    return next;
  }
}
