import { startTimer } from '../../core/base/clock.js';

/** So many messages may be parked, with at most `prefetchBytes` bytes. Any further ones count towards `prefetch`. */
const MAX_PARKED = 10_000;

/** How much a consumer may hold. */
export interface WindowSize {
  readonly prefetch: number;
  readonly prefetchBytes: number;
}

/** The messages that a consumer holds unacknowledged, and the room for more. */
export class Window<T> {
  /** Each with its size in bytes. */
  readonly #counted = new Map<T, number>();
  readonly #parked = new Map<T, number>();
  readonly #sleepers = new Set<() => void>();
  #countedBytes = 0;
  #parkedBytes = 0;

  constructor(readonly size: WindowSize) {}

  /** How many more messages it may take. */
  get room(): number {
    return this.byteRoom > 0 ? Math.max(0, this.size.prefetch - this.#counted.size) : 0;
  }

  /** While this is above 0, it may take one more message of any size. */
  get byteRoom(): number {
    return this.size.prefetchBytes - this.#countedBytes;
  }

  /** How many it holds, the parked ones too. */
  get heldCount(): number {
    return this.#counted.size + this.#parked.size;
  }

  /** A copy of all that it holds, the parked ones first. */
  held(): T[] {
    return [...this.#parked.keys(), ...this.#counted.keys()];
  }

  has(item: T): boolean {
    return this.#counted.has(item) || this.#parked.has(item);
  }

  hold(item: T, bytes: number): void {
    this.#counted.set(item, bytes);
    this.#countedBytes += bytes;
  }

  /** Keeps an item, and frees its room. Returns false if too much is parked already. */
  park(item: T): boolean {
    const bytes = this.#counted.get(item);
    if (bytes === undefined || this.#parked.size >= MAX_PARKED || this.#parkedBytes >= this.size.prefetchBytes)
      return false;
    this.release(item);
    this.#parked.set(item, bytes);
    this.#parkedBytes += bytes;
    return true;
  }

  /** Returns whether it was held. */
  release(item: T): boolean {
    const counted = this.#counted.get(item);
    if (counted === undefined) {
      this.#parkedBytes -= this.#parked.get(item) ?? 0;
      if (!this.#parked.delete(item)) return false;
    } else {
      this.#countedBytes -= counted;
      this.#counted.delete(item);
    }
    this.wake();
    return true;
  }

  /** Resolves at the next release or `wake`, or after `ms`. */
  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => (cancel(), this.#sleepers.delete(wake), resolve());
      const cancel = startTimer(ms, wake);
      this.#sleepers.add(wake);
    });
  }

  wake(): void {
    if (this.#sleepers.size > 0) for (const wake of this.#sleepers) wake();
  }
}
