import type { Id } from '../../lib/core/base/types.js';
import { Handle } from '../handle.js';
import type { PrivateChannel } from '../private-channel.js';
import type { InviteOptions, OwnedChannel, Port } from '../types.js';
import { invite, revoke } from './port.js';

/** The owner's handle of a private channel. It keeps the owner alive, which the center does not. */
export class OwnerHandle extends Handle implements OwnedChannel {
  readonly #channel: PrivateChannel;
  // eslint-disable-next-line no-unused-private-class-members -- held, never read
  readonly #owner: object;

  constructor(channel: PrivateChannel, owner: object) {
    super(channel.senderFor(channel.owner));
    this.#channel = channel;
    this.#owner = owner;
  }

  invite(options?: InviteOptions): Port {
    return invite(this.#channel, options);
  }

  revoke(id: Id): void {
    revoke(this.#channel, id);
  }
}
