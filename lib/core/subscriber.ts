import { Binding } from './binding.js';
import type { Delivery } from './delivery.js';
import type { Guard } from './guard.js';
import type { HandlerSpec } from './handler.js';
import type { Registry } from './registry.js';
import type { Id } from './types.js';

/** The identity of a function given to `on`. */
export const FUNCTION = Symbol();

/** Who an id on a channel stands for: one subscriber, or a group of them. */
export type Member = Subscriber | Group;

/** Subscribers that share one id and one set of rights, such as a private channel's owner and its functions. */
export class Group {
  readonly subscribers = new Set<Subscriber>();
  active = true;

  constructor(
    readonly id: Id,
    /** Set for a port. */
    readonly guard?: Guard,
  ) {}
}

/** What few subscribers need. The subscribers that one pattern put on many channels share one. */
export interface Control {
  /** Gets each call first, while paused. Returns true if it has taken it. */
  divert?: ((binding: Binding, delivery: Delivery) => boolean) | undefined;
  /** The identities of the `once` handlers that have had their message. */
  spent?: Set<unknown>;
  /** The subscriber whose end is the end of the subscription. */
  readonly lead: Subscriber;
}

/** An object or function on one channel, and how it is held. */
export class Subscriber {
  /** The first of its handlers, which form a linked list: an array would cost 50 bytes more. */
  readonly first: Binding | undefined = undefined;
  readonly weak: boolean;
  control: Control | undefined = undefined;
  #held: object | undefined;
  #onEnd: (() => void) | undefined;

  constructor(
    readonly registry: Registry,
    readonly id: Id,
    readonly group: Group | undefined,
    target: object,
    weak: boolean,
    specs: readonly HandlerSpec[],
  ) {
    this.weak = weak;
    this.#held = weak ? new WeakRef(target) : target;
    let last: Binding | undefined;
    for (const spec of specs) {
      const binding = new Binding(this, spec);
      if (last) last.next = binding;
      else this.first = binding;
      last = binding;
    }
  }

  get member(): Member {
    return this.group ?? this;
  }

  get guard(): Guard | undefined {
    return this.group?.guard;
  }

  get active(): boolean {
    return this.target() !== undefined;
  }

  /** The object, or `undefined` when it has left or was collected. One that was collected is removed here. */
  target(): object | undefined {
    const held = this.#held;
    if (held === undefined || !this.weak) return held;
    const target = (held as WeakRef<object>).deref();
    if (target === undefined) this.end();
    return target;
  }

  bindings(): Binding[] {
    const bindings: Binding[] = [];
    for (let binding = this.first; binding; binding = binding.next) bindings.push(binding);
    return bindings;
  }

  /** Takes its handlers off the fast path, so that its control has a say. */
  takeControl(shared?: Control): Control {
    for (let binding = this.first; binding; binding = binding.next) binding.plain = false;
    return (this.control ??= shared ?? { lead: this });
  }

  /** Uses up a `once` handler. Returns false if that has happened before. */
  spend(binding: Binding): boolean {
    const spent = ((this.control ??= { lead: this }).spent ??= new Set());
    this.registry.routes.delete(binding);
    return !spent.has(binding.spec.identity) && !!spent.add(binding.spec.identity);
  }

  /** A function's subscription ends with its one call. An object stays, until it is removed. */
  endIfSpent(): void {
    if (this.control?.spent?.has(FUNCTION)) this.control.lead.end();
  }

  /** Calls `listener` when it ends, for whatever cause. The listener must not refer to the target. */
  onEnd(listener: () => void): void {
    const earlier = this.#onEnd;
    this.#onEnd = earlier ? () => (earlier(), listener()) : listener;
  }

  /** Takes it off its channel. Routes that still list it will pass it over. */
  end(): void {
    const held = this.#held;
    if (held === undefined) return;
    const onEnd = this.#onEnd;
    this.#held = this.#onEnd = undefined;
    for (let binding = this.first; binding; binding = binding.next) binding.unpin();
    this.registry.forget(this, this.weak ? (held as WeakRef<object>).deref() : held);
    onEnd?.();
  }
}

/** The subscribers behind one id. */
export function subscribersOf(member: Member): Iterable<Subscriber> {
  return member instanceof Group ? member.subscribers : [member];
}
