import type { Subscription } from '../core/subscribers/types.js';
import type { EventName } from './types.js';

export type Listener = (...args: never[]) => unknown;

/** One listener of one event. */
export class Registration {
  /** Unset while it is being subscribed, when a sticky event can call the listener already. */
  subscription: Subscription | undefined = undefined;
  isRemoved = false;
  private readonly held: Listener | WeakRef<Listener>;

  /** One whose subscription can end unnoticed holds its listener weakly, so that only the channel keeps that alive. */
  constructor(
    listener: Listener,
    readonly priority: number,
    canEndUnnoticed: boolean,
    readonly tiedTo: WeakRef<object> | undefined,
  ) {
    this.held = canEndUnnoticed ? new WeakRef(listener) : listener;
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
 * It drops those that have ended unnoticed each time that it has doubled.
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
  remove(name: EventName, listener: Listener, tiedTo: object | undefined): void {
    const all = this.byName.get(name) ?? [];
    for (let index = all.length - 1; index >= 0; index--) {
      const registration = all[index]!;
      if (registration.listener !== listener || !registration.isActive) continue;
      if (tiedTo !== undefined && registration.tiedTo?.deref() !== tiedTo) continue;
      this.deleteAt(name, all, index);
      return registration.remove();
    }
  }

  /** Drops one whose subscription has ended. */
  forget(name: EventName, registration: Registration): void {
    const all = this.byName.get(name) ?? [];
    const index = all.indexOf(registration);
    if (index >= 0) this.deleteAt(name, all, index);
  }

  removeAll(name: EventName): void {
    const all = this.byName.get(name) ?? [];
    this.byName.delete(name);
    this.size -= all.length;
    for (const registration of all) registration.remove();
  }

  private deleteAt(name: EventName, all: Registration[], index: number): void {
    this.size--;
    if (all.length === 1) this.byName.delete(name);
    else if (index === all.length - 1) all.pop();
    else all.splice(index, 1);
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
