import { Aborter } from '../lib/core/abort.js';
import { describe } from '../lib/core/checks.js';
import type { Delivery } from '../lib/core/delivery.js';
import { LimitError, PermissionError, TimeoutError, type BroadcastError } from '../lib/core/errors.js';
import type { Guard } from '../lib/core/guard.js';
import { describeMessage, type Kind } from '../lib/core/kind.js';
import { startTimer } from '../lib/core/platform.js';
import { Group } from '../lib/core/subscriber.js';
import { PortRefused } from '../lib/core/system-messages.js';
import type { Id } from '../lib/core/types.js';
import type { BaseChannel } from './base-channel.js';
import type { Grants } from './grants.js';

const MAX_OPEN_CALLS = 100_000;

/** Holds one port to its grants and limits, and tells the owner of each refusal. */
export class PortGuard implements Guard {
  readonly member: Group;
  readonly #aborters = new WeakMap<Delivery, Aborter>();
  /** When its last `maxPerSecond` messages were sent: a ring, with the oldest at `#oldest`. */
  readonly #sentAt: number[] = [];
  #oldest = 0;
  #openCalls = 0;

  constructor(
    readonly channel: BaseChannel,
    readonly grants: Grants,
    id: Id,
  ) {
    this.member = new Group(id, this);
  }

  receives(kind: Kind): boolean {
    return this.grants.receives(kind);
  }

  refuse(action: string, Refusal: new (message: string) => BroadcastError = PermissionError): Error {
    const { channel, member } = this;
    const text = `${this.#name} may not ${action}. Ask the channel's owner.`;
    // Two errors, so that the owner and the port share no object.
    channel.announce(new PortRefused(member.id, new Refusal(text)), channel.engine.dispatcher.current);
    return new Refusal(text);
  }

  checkActive(): void {
    if (!this.member.active) throw this.refuse('act: it has left, or was revoked');
  }

  /** Throws unless it may send `message`. Returns the part of its kind that is granted. */
  checkSend(message: unknown): Kind {
    const granted = this.grants.sendable(message);
    if (granted) return granted;
    throw this.refuse(`send ${describeMessage(message)}`);
  }

  /** Counts one more message, or throws if there have been too many in the last second. */
  checkRate(): void {
    const limit = this.grants.maxPerSecond;
    if (limit === Infinity) return;
    const time = performance.now();
    if (time - (this.#sentAt[this.#oldest] ?? -Infinity) < 1000) {
      throw this.refuse(`send more than ${limit} messages a second`, LimitError);
    }
    this.#sentAt[this.#oldest] = time;
    this.#oldest = (this.#oldest + 1) % limit;
  }

  /** A reply is a message to the one who asked, and needs the same grants. An empty one carries nothing. */
  checkReply(value: unknown, { sender }: Delivery): void {
    this.checkActive();
    if (!this.grants.reaches(sender?.id)) throw this.refuse(`send to ${describe(sender?.id)}`);
    if (value != null) this.checkSend(value);
    this.checkRate();
  }

  /** It aborts with no reason of the host's, since that could be any object. */
  aborterOf(delivery: Delivery): Aborter {
    const known = this.#aborters.get(delivery);
    if (known) return known;
    const own = new Aborter();
    this.#aborters.set(delivery, own);
    if (delivery.aborter.aborted) own.abort();
    else delivery.aborter.listen(() => own.abort());
    return own;
  }

  limit<T>(call: Promise<T>, delivery: Delivery): Promise<T> {
    const { channel, member, grants } = this;
    return new Promise((resolve, reject) => {
      call.then(
        (value) => (close(), resolve(value)),
        (error) => (close(), reject(error)),
      );
      const giveUp = (reason: Error): void => {
        close();
        reject(reason);
        this.aborterOf(delivery).abort();
      };
      const cancel = startTimer(grants.timeout, () =>
        giveUp(
          new TimeoutError(
            `${this.#name} did not finish a message in ${grants.timeout} ms. Raise its timeout, or revoke it.`,
          ),
        ),
      );
      const release = channel.engine.waits.add({ channel, member, afterJobs: true, end: giveUp });
      let open = true;
      const close = (): void => {
        if (open) this.#openCalls--;
        open = false;
        cancel();
        release();
      };
      if (++this.#openCalls > MAX_OPEN_CALLS)
        giveUp(this.refuse(`have over ${MAX_OPEN_CALLS} calls unfinished`, LimitError));
    });
  }

  get #name(): string {
    return `Port ${describe(this.member.id)} on channel ${describe(this.channel.id)}`;
  }
}
