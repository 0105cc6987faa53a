/**
 * A set of items by rising `order`, for items that mostly come in that order. A `Set` that has lived for long builds a new table in the old
 * generation of V8's heap every few changes, which doubles the time to subscribe. This one finds an item by bisection.
 */
export class OrderedSet<T extends { readonly order: number }> {
  size = 0;
  /** An item that was deleted leaves its order behind, until those are the majority. */
  private entries: (T | number)[] = [];

  /** Returns false if it is there already. */
  add(item: T): boolean {
    const { entries } = this;
    // The array is made with its first item, since a `push` on an empty one makes room for 17.
    if (this.size === 0) this.entries = [item];
    else if (orderOf(entries[entries.length - 1]!) < item.order) entries.push(item);
    else if (this.indexOf(item) >= 0) return false;
    else this.entries = [...this.toArray(), item].sort((a, b) => a.order - b.order);
    this.size++;
    return true;
  }

  /** Returns false if it is not there. */
  delete(item: T): boolean {
    const { entries } = this;
    const index = this.indexOf(item);
    if (index < 0) return false;
    if (index === entries.length - 1) entries.pop();
    else entries[index] = item.order;
    if (2 * --this.size < entries.length - 1) this.entries = this.toArray();
    return true;
  }

  toArray(): T[] {
    return this.entries.filter((entry) => typeof entry !== 'number');
  }

  private indexOf(item: T): number {
    const { entries } = this;
    let low = 0;
    let high = entries.length - 1;
    // The newest is the likeliest to leave, so the search starts there.
    for (let index = high; low <= high; index = (low + high) >> 1) {
      const entry = entries[index]!;
      if (entry === item) return index;
      if (orderOf(entry) < item.order) low = index + 1;
      else high = index - 1;
    }
    return -1;
  }
}

function orderOf(entry: { readonly order: number } | number): number {
  return typeof entry === 'number' ? entry : entry.order;
}
