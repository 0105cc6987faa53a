import type { Subscription } from '../core/subscribers/types.js';
import type { EventName } from './types.js';

export type Listener = (...args: never[]) => unknown;

/** One listener of one event. */
export class Registration {
  /** Unset while it is being subscribed, when a sticky event can call the listener already. */
  subscription: Subscription | undefined = undefined;
  isRemoved = false;
  private readonly held: Listener | WeakRef<Listener>;

  /** One whose subscription can end by itself holds its listener weakly, so that only the channel keeps that alive. */
  constructor(
    listener: Listener,
    readonly priority: number,
    canEndByItself: boolean,
  ) {
    this.held = canEndByItself ? new WeakRef(listener) : listener;
  }

  get listener(): Listener | undefined {
    return typeof this.held === 'function' ? this.held : this.held.deref();
  }

  get isActive(): boolean {
    return !this.isRemoved && (this.subscription?.active ?? true);
  }

  remove(): void {
    this.isRemoved = true;
    this.subscription?.unsubscribe();
  }
}

const MIN_SIZE_TO_PRUNE = 16;

/**
 * Finds an emitter's subscriptions by name and function. It takes no part in delivery.
 * It drops those that have ended by themselves each time that it has doubled.
 */
export class ListenerTable {
  private readonly byName = new Map<EventName, Registration[]>();
  private size = 0;
  private sizeToPrune = MIN_SIZE_TO_PRUNE;

  add(name: EventName, registration: Registration): void {
    if (this.size >= this.sizeToPrune) this.prune();
    this.size++;
    const all = this.byName.get(name);
    if (all === undefined) return void this.byName.set(name, [registration]);
    let index = all.length;
    while (index > 0 && all[index - 1]!.priority < registration.priority) index--;
    if (index === all.length) all.push(registration);
    else all.splice(index, 0, registration);
  }

  /** The active ones of an event, in the order that they are called. */
  of(name: EventName): Registration[] {
    return this.byName.get(name)?.filter(({ isActive }) => isActive) ?? [];
  }

  /** The events that have an active one. */
  names(): EventName[] {
    this.prune();
    return [...this.byName.keys()];
  }

  /** A function that was added twice is called twice. This removes the later call, as node:events does. */
  remove(name: EventName, listener: Listener): void {
    const all = this.byName.get(name);
    if (all === undefined) return;
    let index = all.length - 1;
    while (index >= 0 && !(all[index]!.listener === listener && all[index]!.isActive)) index--;
    if (index < 0) return;
    const registration = index === all.length - 1 ? all.pop()! : all.splice(index, 1)[0]!;
    if (all.length === 0) this.byName.delete(name);
    this.size--;
    registration.remove();
  }

  removeAll(name: EventName): void {
    const all = this.byName.get(name) ?? [];
    this.byName.delete(name);
    this.size -= all.length;
    for (const registration of all) registration.remove();
  }

  private prune(): void {
    this.size = 0;
    for (const name of this.byName.keys()) {
      const active = this.of(name);
      if (active.length > 0) this.byName.set(name, active);
      else this.byName.delete(name);
      this.size += active.length;
    }
    this.sizeToPrune = 2 * this.size + MIN_SIZE_TO_PRUNE;
  }
}
