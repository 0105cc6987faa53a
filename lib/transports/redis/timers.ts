import { startTimer } from '../../core/base/clock.js';

/** At most one timer for each name. None keeps the process alive: that is left to the client. */
export class Timers<Name> {
  readonly #cancels = new Map<Name, () => void>();
  #isClosed = false;

  /** `afterEach` is called whenever a timer has fired. */
  constructor(readonly afterEach: () => void) {}

  has(name: Name): boolean {
    return this.#cancels.has(name);
  }

  /** Replaces the timer of this name. */
  set(name: Name, delay: number, task?: () => void): void {
    this.clear(name);
    if (this.#isClosed) return;
    const fire = (): void => (this.#cancels.delete(name), task?.(), this.afterEach());
    this.#cancels.set(name, startTimer(delay, fire, false));
  }

  clear(name: Name): void {
    this.#cancels.get(name)?.();
    this.#cancels.delete(name);
  }

  /** Clears all, and sets no more. */
  close(): void {
    this.#isClosed = true;
    for (const name of this.#cancels.keys()) this.clear(name);
  }
}
