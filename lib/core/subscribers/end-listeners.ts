type Listener = () => void;

/** Who is told when a subscriber ends. Most subscribers have no listener, and few have more than one. */
export class EndListeners<Subscriber> {
  readonly #bySubscriber = new Map<Subscriber, Listener | Set<Listener>>();

  add(subscriber: Subscriber, listener: Listener): void {
    const known = this.#bySubscriber.get(subscriber);
    if (known instanceof Set) known.add(listener);
    else this.#bySubscriber.set(subscriber, known ? new Set([known, listener]) : listener);
  }

  delete(subscriber: Subscriber, listener: Listener): void {
    const known = this.#bySubscriber.get(subscriber);
    if (known instanceof Set) known.delete(listener);
    else if (known === listener) this.#bySubscriber.delete(subscriber);
  }

  /** Calls the listeners of a subscriber that has ended, and forgets them. */
  callAll(subscriber: Subscriber): void {
    const known = this.#bySubscriber.size > 0 ? this.#bySubscriber.get(subscriber) : undefined;
    if (known === undefined) return;
    if (known instanceof Set) known.forEach((listener) => listener());
    else known();
    this.#bySubscriber.delete(subscriber);
  }
}
