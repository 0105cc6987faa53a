/**
 * A map whose entries come and go quickly. Each table that V8 outgrows points to the next, so once a `Map` is old,
 * all that passes through it survives until a full collection. This one starts a new `Map` whenever it is empty.
 */
export class ShortLivedMap<Key, Value> {
  private entries: Map<Key, Value> | undefined = undefined;

  get(key: Key): Value | undefined {
    return this.entries?.get(key);
  }

  set(key: Key, value: Value): void {
    (this.entries ??= new Map()).set(key, value);
  }

  delete(key: Key): void {
    if (this.entries?.size === 1 && this.entries.has(key)) this.entries = undefined;
    else this.entries?.delete(key);
  }

  /** A copy. */
  values(): Value[] {
    return [...(this.entries?.values() ?? [])];
  }
}
