// How the extras get behind the object that they are given. They act with its rights, and no more.
import { sources, type Sending, type Source } from '../../channels/sources.js';
import type { Subscribable } from '../../channels/types.js';
import { behindSubscription } from '../../channels/subscription.js';
import { onAbort } from '../core/abort.js';
import { check, type Rule } from '../core/checks.js';
import { behindContext } from '../core/context.js';
import type { Delivery } from '../core/delivery.js';
import { LimitError, NotRunningError } from '../core/errors.js';
import { startTimer } from '../core/platform.js';
import type { MessageType, OneOrMany, OnOptions, Subscription } from '../core/types.js';
import type { Wait } from '../core/waits.js';

const MAX_WAITS = 1_000_000;

const aPublisher: Rule = [
  'a handle such as center.defaultChannel, a port, a context or a view that can send',
  (v) => 'checkSend' in (sources.get(v as object) ?? {}),
];
const aSubscribable: Rule = [
  'a handle such as center.defaultChannel, a port, a pattern or a view that can subscribe',
  (v) => sources.has(v as object) && 'on' in (v as object),
];

/** What sends for `channel`, and for a context the delivery that it belongs to. */
export function senderOf(channel: object): { sender: Sending; cause?: Delivery } {
  const context = behindContext(channel);
  if (context) return { sender: context.sender as Sending, cause: context.delivery };
  return { sender: sources.get(check('channel', channel, aPublisher)) as Sending };
}

export function sourceOf(channel: object): Source {
  return sources.get(check('channel', channel, aSubscribable))!;
}

/** Subscribes `handler`, and calls `ended` when the subscription ends, for whatever cause. */
export function listen(
  channel: object,
  type: OneOrMany<MessageType>,
  handler: (message: never) => void,
  options: OnOptions<never>,
  ended: () => void,
): Subscription {
  const subscription = (channel as Subscribable).on(type, handler as () => void, options as OnOptions<unknown>);
  if (subscription.active) behindSubscription(subscription)!.subscriber.onEnd(ended);
  else ended();
  return subscription;
}

/** Throws if the center was shut down: nothing would end a wait that began then. */
export function checkRunning({ engine }: Source, what: string): void {
  if (!engine.pool.running) throw new NotRunningError(`Cannot ${what}: the center was shut down. Call reboot() first.`);
}

/** A wait, with the timer, the signal and whatever else has to be let go when it is over. */
export class Watch {
  open = true;
  readonly #cleanUps: (() => void)[] = [];

  constructor(source: Source, wait: Wait) {
    if (source.engine.waits.size >= MAX_WAITS) {
      throw new LimitError(`A center holds at most ${MAX_WAITS} timers, requests and waits. End some first.`);
    }
    this.#cleanUps.push(source.track(wait));
  }

  onClose(cleanUp: () => void): void {
    if (this.open) this.#cleanUps.push(cleanUp);
    else cleanUp();
  }

  after(delay: number, task: () => void): void {
    this.onClose(startTimer(delay, task));
  }

  /** It holds the signal: one from `AbortSignal.timeout` or `any` may have no other holder. */
  onAbort(signal: AbortSignal | undefined, listener: (reason: unknown) => void): void {
    if (signal?.aborted) listener(signal.reason);
    else if (signal) this.onClose(onAbort(signal, () => listener(signal.reason)));
  }

  /** Returns false if it was over already. */
  close(): boolean {
    if (!this.open) return false;
    this.open = false;
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
    return true;
  }
}

/** A shutdown lets accepted jobs bring what is awaited, unless it is a job's own handler that waits. */
export function outlastsJobs({ engine }: Source): boolean {
  return engine.dispatcher.current?.within === undefined;
}
