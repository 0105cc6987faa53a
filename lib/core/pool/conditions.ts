interface Condition {
  readonly isMet: () => boolean;
  readonly promise: Promise<void>;
  readonly resolve: () => void;
}

/** The states of a pool that somebody waits for. */
export class Conditions {
  readonly #open = new Map<unknown, Condition>();

  get size(): number {
    return this.#open.size;
  }

  /** Resolves at the first check that finds `isMet` true. All who ask under one key share one test and one promise. */
  when(key: unknown, isMet: () => boolean): Promise<void> {
    let condition = this.#open.get(key);
    if (!condition) {
      let resolve!: () => void;
      const promise = new Promise<void>((settle) => (resolve = settle));
      this.#open.set(key, (condition = { isMet, promise, resolve }));
    }
    return condition.promise;
  }

  check(): void {
    for (const [key, { isMet, resolve }] of this.#open) {
      if (!isMet()) continue;
      this.#open.delete(key);
      resolve();
    }
  }
}
