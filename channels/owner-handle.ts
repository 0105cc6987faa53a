import type { Access } from './access.js';
import { Handle } from './handle.js';

/** The owner's handle of a private channel. It keeps the owner alive, which the center does not. */
export class OwnerHandle extends Handle {
  // eslint-disable-next-line no-unused-private-class-members -- held, never read
  readonly #owner: object;

  constructor(access: Access, owner: object) {
    super(access);
    this.#owner = owner;
  }
}
