// Each type of a channel goes into one queue at most. When that queue has closed, sending the type fails: a job must
// not run unstored, or go nowhere, with a receipt that looks like success.
import type { Access } from '../../../channels/access.js';
import { describe } from '../../core/base/checks.js';
import { InvalidArgumentError, TransportError } from '../../core/base/errors.js';
import type { BridgeSender } from '../../core/channel/bridge-senders.js';
import type { ChannelCore } from '../../core/channel/channel-core.js';
import type { Delivery, SendOptions } from '../../core/delivery/delivery.js';
import type { RoutingKey } from '../../core/message/routing-key.js';
import type { Link } from '../link/link.js';
import type { WireTypes } from '../wire/wire-types.js';
import { mayLeave } from './channel-bridges.js';

const ofChannel = new WeakMap<ChannelCore, QueuedTypes>();

/** Refuses the messages of one queue, once that has closed. */
class ClosedQueueSender implements BridgeSender {
  readonly isExclusive = true;
  readonly types: WireTypes;
  readonly #description: string;
  #link: Link | undefined;

  constructor(link: Link) {
    this.types = link.codec.types;
    this.#description = link.description;
    this.#link = link;
    void link.closed.then(() => (this.#link = undefined));
  }

  get hasClosed(): boolean {
    return this.#link === undefined || this.#link.reason !== undefined;
  }

  sends(key: RoutingKey, options: SendOptions): boolean {
    return this.hasClosed && mayLeave(this, options) && this.types.sends(key);
  }

  send({ options }: Delivery): never {
    const error = new TransportError(`${this.#description} is closed, so the job was not stored. Open a new one.`);
    options.replyCollector?.fail(error, true);
    throw error;
  }
}

/** The types that the queues of one channel send, or have sent. */
export class QueuedTypes {
  readonly #links = new Set<Link>();
  /** Each with the function that takes it off the channel. */
  readonly #senders = new Map<ClosedQueueSender, () => void>();

  static of({ channel }: Access): QueuedTypes {
    if (!ofChannel.has(channel)) ofChannel.set(channel, new QueuedTypes());
    return ofChannel.get(channel)!;
  }

  /** Throws if an open queue sends a type that `link` does. */
  checkFree(link: Link): void {
    for (const other of this.#links) {
      const shared = other.reason ? undefined : other.codec.types.sentByBoth(link.codec.types);
      if (shared === undefined) continue;
      throw new InvalidArgumentError(
        `${link.description} would be the second queue that sends ${describe(shared)}. ` +
          "Close the first, or list the type with direction: 'in' on one of them.",
      );
    }
  }

  /** A queue is about to open. */
  add(link: Link): void {
    this.#links.add(link);
    void link.closed.then(() => this.#links.delete(link));
  }

  /** A durable bridge has opened, in either mode. It replaces the closed queues that sent a type of its own. */
  noteOpened(access: Access, link: Link): void {
    const { types } = link.codec;
    for (const [sender, remove] of this.#senders) {
      if (!sender.hasClosed || sender.types.sentByBoth(types) === undefined) continue;
      this.#senders.delete(sender);
      remove();
    }
    if (!this.#links.has(link) || types.all.every(({ direction }) => direction === 'in')) return;
    const sender = new ClosedQueueSender(link);
    this.#senders.set(sender, access.install('bridgeSenders', sender));
  }
}
