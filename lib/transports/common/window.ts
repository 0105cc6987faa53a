import { startTimer } from '../../core/base/clock.js';

/** The messages that a consumer holds unacknowledged, oldest first, and the room for more. */
export class Window<T> {
  readonly held = new Set<T>();
  readonly #sleepers = new Set<() => void>();

  constructor(readonly size: number) {}

  get room(): number {
    return this.size - this.held.size;
  }

  release(item: T): void {
    this.held.delete(item);
    this.wake();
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
    for (const wake of this.#sleepers) wake();
  }
}
