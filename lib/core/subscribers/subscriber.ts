import type { Id } from '../base/types.js';
import type { RoutingKey } from '../message/routing-key.js';
import { Binding } from './binding.js';
import { FUNCTION, type HandlerSpec, type Method } from './handler-spec.js';
import type { ChannelActivity } from './weak-subscriber-tracker.js';

/** Who an id on a channel stands for: one subscriber, or a group of them. */
export type Member = Subscriber | Group;

/** The limits of a member that does not have all rights. The folders below this one add what concerns them. */
export interface ReceivePolicy {
  /** Whether messages with this key may reach it. */
  receives(key: RoutingKey): boolean;
}

/** Subscribers that share one id and one set of rights, such as a private channel's owner and its functions. */
export class Group {
  readonly subscribers = new Set<Subscriber>();
  active = true;

  /** A group with a policy stays a member with nothing subscribed. */
  constructor(
    readonly id: Id,
    readonly policy?: ReceivePolicy,
  ) {}
}

/** What few subscribers need. The subscribers that one pattern put on many channels share one. */
export interface Control {
  /** Whether `intercept` may be set at any time. */
  mayIntercept?: boolean;
  /** Set while it is paused. It gets each call first, and returns true if it has taken it. */
  intercept?: ((binding: Binding, delivery: never) => boolean) | undefined;
  /** The identities of the `once` handlers that have had their message. */
  spent?: Set<unknown>;
  /** The subscriber whose end is the end of the subscription. */
  readonly lead: Subscriber;
}

/** The registry, as its subscribers see it. */
export interface SubscriberHost {
  readonly activity: ChannelActivity;
  /** Wraps each handler as it is resolved, so observers cost a channel that has none nothing. */
  readonly wrapMethod: ((method: Method, binding: Binding) => Method) | undefined;
  /** Takes one handler off its routes. */
  removeBinding(binding: Binding): void;
  /** Drops the records of a subscriber that has ended. */
  forget(subscriber: Subscriber, target: object | undefined): void;
}

/** An object or function on one channel, and how it is held. */
export class Subscriber {
  /** The first of its handlers, which form a linked list: an array would cost 50 bytes more. */
  readonly first: Binding | undefined = undefined;
  readonly weak: boolean;
  control: Control | undefined = undefined;
  #held: object | undefined;
  #endListeners: Set<() => void> | undefined;

  constructor(
    readonly host: SubscriberHost,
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

  /** The policy of its group. */
  get policy(): ReceivePolicy | undefined {
    return this.group?.policy;
  }

  /** Whether its policy or its control has a say in its calls. */
  get isRestricted(): boolean {
    return this.policy !== undefined || this.control?.mayIntercept === true;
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

  /** Takes its handlers off the plain path, so that its control has a say. */
  takeControl(shared?: Control): Control {
    for (let binding = this.first; binding; binding = binding.next) binding.forget();
    const control = (this.control ??= shared ?? { lead: this });
    control.mayIntercept = true;
    return control;
  }

  /** Uses up a `once` handler. Returns false if that has happened before. */
  spend(binding: Binding): boolean {
    const spent = ((this.control ??= { lead: this }).spent ??= new Set());
    this.host.removeBinding(binding);
    return !spent.has(binding.spec.identity) && !!spent.add(binding.spec.identity);
  }

  /** A function's subscription ends with its one call. An object stays, until it is removed. */
  endIfSpent(): void {
    if (this.control?.spent?.has(FUNCTION)) this.control.lead.end();
  }

  /** Calls `listener` when it ends, for whatever cause. The listener must not refer to the target. Returns the function that removes it. */
  onEnd(listener: () => void): () => void {
    const listeners = (this.#endListeners ??= new Set()).add(listener);
    return () => listeners.delete(listener);
  }

  /** Takes it off its channel. Routes that still list it will skip it. */
  end(): void {
    const held = this.#held;
    if (held === undefined) return;
    const listeners = this.#endListeners;
    this.#held = this.#endListeners = undefined;
    for (let binding = this.first; binding; binding = binding.next) binding.forget();
    this.host.forget(this, this.weak ? (held as WeakRef<object>).deref() : held);
    listeners?.forEach((listener) => listener());
  }
}

/** The subscribers behind one id. */
export function subscribersOf(member: Member): Iterable<Subscriber> {
  return member instanceof Group ? member.subscribers : [member];
}
