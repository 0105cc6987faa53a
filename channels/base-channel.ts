import { describe } from '../lib/core/base/checks.js';
import { IllegalChannelStateError } from '../lib/core/base/errors.js';
import type { Id } from '../lib/core/base/types.js';
import { ChannelCore } from '../lib/core/channel/channel-core.js';
import type { Engine } from '../lib/core/channel/engine.js';
import type { CreateChannelOptions } from '../lib/core/channel/types.js';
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
    options: CreateChannelOptions,
  ) {
    super(engine, id, kind === 'private', options);
    this.#onTerminated = onTerminated;
  }

  protected get isOpen(): boolean {
    return this.state === 'open';
  }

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
    this.updatePlainPath();
    if (state !== 'terminated') return;
    this.#onTerminated();
    this.clear(this.stateError());
  }

  stateError(): Error {
    const wayOut = this.state === 'stopped' ? 'Reopen it first.' : 'Create a new one.';
    return new IllegalChannelStateError(`Channel ${describe(this.id)} is ${this.state}. ${wayOut}`);
  }
}
