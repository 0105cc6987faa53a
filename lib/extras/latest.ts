import type { Binding } from '../core/binding.js';
import { aDelay, aFunction, check, type Rule } from '../core/checks.js';
import { behindContext } from '../core/context.js';
import type { Delivery } from '../core/delivery.js';
import { startTimer } from '../core/platform.js';
import type { AnyMessage, Handler } from '../core/types.js';

const aContext: Rule = ['the context that the bus gave to the handler', (v) => behindContext(v) !== undefined];

/**
 * Makes a handler that runs at most once every `ms`: at once for the first message, and then for the latest
 * of those that came in the meantime. The last message of a flood always arrives.
 */
export function latest<T = AnyMessage, M = AnyMessage>(ms: number, handler: Handler<T, M>): Handler<T, M> {
  check('ms', ms, aDelay);
  check('handler', handler, aFunction);
  const samplers = new WeakMap<Binding, Sampler>();
  return function sampled(this: unknown, message, context) {
    const { delivery } = behindContext(check('context', context, aContext))!;
    const binding = delivery.route.bindings[delivery.index]!;
    if (!samplers.has(binding)) samplers.set(binding, new Sampler(ms, binding));
    return samplers.get(binding)!.admits(delivery) ? handler.call(this, message, context) : undefined;
  };
}

/** Holds a message back, and later delivers it again. It knows no handler, so its timer keeps no subscriber alive. */
class Sampler {
  #lastCall = -Infinity;
  #held: Delivery | undefined;
  #stopWaiting: (() => void) | undefined;

  constructor(
    readonly ms: number,
    readonly binding: Binding,
  ) {}

  admits(delivery: Delivery): boolean {
    const { tag } = delivery.terms;
    const time = Date.now();
    if (tag instanceof Ticket && tag.sampler === this) {
      // One that was overtaken on its way back, in a pause or a queue, is stale.
      if (tag !== this.#held?.terms.tag) return false;
    } else if (
      delivery.channel.engine.pool.running &&
      (this.#stopWaiting || Math.abs(time - this.#lastCall) < this.ms)
    ) {
      this.#hold(delivery, Math.min(this.ms, this.#lastCall + this.ms - time));
      return false;
    }
    this.#held = undefined;
    this.#lastCall = time;
    return true;
  }

  #hold(delivery: Delivery, delay: number): void {
    const { channel } = delivery;
    this.#held = delivery.copy([this.binding], { tag: new Ticket(this), asker: undefined });
    if (this.#stopWaiting) return;
    const cancel = startTimer(delay, () => this.#release(true));
    const { member } = this.binding.subscriber;
    const untrack = channel.engine.waits.add({ channel, member, end: (_, gently) => this.#release(gently) });
    this.#stopWaiting = () => (cancel(), untrack());
  }

  #release(deliver: boolean): void {
    this.#stopWaiting!();
    this.#stopWaiting = undefined;
    const held = this.#held!;
    if (!deliver) return void (this.#held = undefined);
    // A center that is shutting down takes no job, so the call is made here whatever `runOn` says.
    held.channel.replay(held.copy([this.binding], { putOff: !held.channel.engine.pool.running }));
  }
}

/** Marks a held message, so that its sampler knows it when it comes back. */
class Ticket {
  constructor(readonly sampler: Sampler) {}
}
