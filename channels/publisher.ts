import { describe, type Rules } from '../lib/core/base/checks.js';
import { InvalidArgumentError } from '../lib/core/base/errors.js';
import type { Id } from '../lib/core/base/types.js';
import type { Engine } from '../lib/core/channel/engine.js';
import { mergeOptions, type Delivery, type SendOptions } from '../lib/core/delivery/delivery.js';
import type { Job } from '../lib/core/delivery/job.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Receipt } from '../lib/core/delivery/types.js';
import type { TrackedWait, Wait } from '../lib/core/delivery/waits.js';
import type { SendingSource } from './sources.js';
import type { Publisher } from './types.js';
import { createView, publisherPrototype } from './view.js';

/** What every send of a `BoundSender` has. */
export interface SenderBinding {
  /** The only subscribers that it reaches. */
  readonly to?: readonly Id[];
  /** The delivery whose handler it sends for. */
  readonly cause?: Delivery;
}

/** Sends through another sender, with that one's rights, to fixed targets or on behalf of one handler. */
export class BoundSender implements SendingSource {
  readonly #sender: SendingSource;
  readonly #to: readonly Id[] | undefined;
  readonly #cause: Delivery | undefined;

  constructor(sender: SendingSource, { to, cause }: SenderBinding) {
    this.#sender = sender;
    this.#to = to;
    this.#cause = cause;
  }

  get engine(): Engine {
    return this.#sender.engine;
  }

  get description(): string {
    return this.#sender.description;
  }

  broadcast(message: unknown, options?: BroadcastOptions, cause = this.#cause, added?: SendOptions): Receipt {
    return this.#sender.broadcast(message, options, cause, this.#addTargets(options, added));
  }

  broadcastAsync(
    message: unknown,
    options?: AsyncBroadcastOptions,
    cause = this.#cause,
    added?: SendOptions,
  ): Promise<Receipt> {
    try {
      return this.#sender.broadcastAsync(message, options, cause, this.#addTargets(options, added));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  sendRequest(
    message: unknown,
    options: AsyncBroadcastOptions | undefined,
    cause = this.#cause,
    added: SendOptions,
  ): Job | Promise<Receipt> {
    return this.#sender.sendRequest(message, options, cause, this.#addTargets(options, added)!);
  }

  checkSend(message: unknown, options: BroadcastOptions, rules: Rules<BroadcastOptions>, added?: SendOptions): unknown {
    return this.#sender.checkSend(message, options, rules, this.#addTargets(options, added));
  }

  reaches(id: Id): boolean {
    return (this.#to?.includes(id) ?? true) && this.#sender.reaches(id);
  }

  track(wait: Wait): TrackedWait {
    return this.#sender.track(wait);
  }

  checkBuffer(size: number | undefined): void {
    this.#sender.checkBuffer(size);
  }

  report(error: unknown, message: unknown): void {
    this.#sender.report(error, message);
  }

  #addTargets(options: BroadcastOptions | undefined, added: SendOptions | undefined): SendOptions | undefined {
    if (!this.#to) return added;
    if (options?.to === undefined) return mergeOptions({ to: this.#to }, added);
    throw new InvalidArgumentError(
      `Expected no options.to, since to() has fixed the targets as ${describe(this.#to)}, got ${describe(options.to)}.`,
    );
  }
}

/** A frozen object that can send as `sender` does, and do nothing else. */
export function createPublisher(
  sender: SendingSource,
  broadcast: Publisher['broadcast'] = (message, options) => sender.broadcast(message, options),
): Publisher {
  const verbs: Publisher = { broadcast, broadcastAsync: (message, options) => sender.broadcastAsync(message, options) };
  return createView(publisherPrototype, verbs, sender);
}
