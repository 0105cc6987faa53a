import { Access } from './access.js';
import { BaseChannel } from './base-channel.js';
import { Handle } from './handle.js';

/** A channel that anybody may use and control. The default channel is one that cannot be stopped. */
export class PublicChannel extends BaseChannel {
  readonly access: Access = new Access(this);
  readonly handle: Handle = new Handle(this.access);

  senderFor(): Access {
    return this.access;
  }

  protected receivesSystemMessages(): boolean {
    return true;
  }
}
