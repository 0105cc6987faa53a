const NO_VALUES: ReadonlySet<never> = new Set();

/** A map from a key to any number of values. A key is dropped with its last value. */
export class MultiMap<Key, Value> {
  readonly #sets = new Map<Key, Set<Value>>();

  /** The values of `key`, in the order added. */
  get(key: Key): ReadonlySet<Value> {
    return this.#sets.get(key) ?? NO_VALUES;
  }

  add(key: Key, value: Value): void {
    this.#sets.set(key, (this.#sets.get(key) ?? new Set<Value>()).add(value));
  }

  delete(key: Key, value: Value): void {
    const values = this.#sets.get(key);
    if (values?.delete(value) && values.size === 0) this.#sets.delete(key);
  }
}
