import { ChannelCore } from '../lib/core/channel-core.js';
import { describe } from '../lib/core/checks.js';
import type { Engine } from '../lib/core/engine.js';
import { IllegalChannelStateError } from '../lib/core/errors.js';
import type { Member } from '../lib/core/subscriber.js';
import type { Id } from '../lib/core/types.js';
import type { Access } from './access.js';
import type { ChannelKind, ChannelState } from './types.js';

/** A channel's states, and the moves between them. */
export abstract class BaseChannel extends ChannelCore {
  state: ChannelState = 'open';
  readonly #onTerminated: () => void;

  constructor(
    engine: Engine,
    id: Id,
    readonly kind: ChannelKind,
    onTerminated: () => void,
  ) {
    super(engine, id, kind === 'private');
    this.#onTerminated = onTerminated;
  }

  abstract override senderFor(member: Member | undefined): Access;

  /** Throws unless it is open. */
  checkOpen(): void {
    if (this.state !== 'open') throw this.stateError();
  }

  /** Throws if it is terminated. */
  checkAlive(): void {
    if (this.state === 'terminated') throw this.stateError();
  }

  moveTo(state: ChannelState): void {
    if (state === this.state) return;
    this.checkAlive();
    if (this.kind === 'default') {
      throw new IllegalChannelStateError(`The default channel cannot be ${state}. Use a public channel for that.`);
    }
    this.state = state;
    if (state !== 'terminated') return;
    this.#onTerminated();
    this.clear(this.stateError());
  }

  stateError(): Error {
    const wayOut = this.state === 'stopped' ? 'Reopen it first.' : 'Create a new one.';
    return new IllegalChannelStateError(`Channel ${describe(this.id)} is ${this.state}. ${wayOut}`);
  }
}
