/** An item that carries its own links. */
export interface Linked<T> {
  older: T | undefined;
  newer: T | undefined;
}

/** Items in the order added. They carry the links themselves, which takes less time and memory than a `Set`. */
export class LinkedList<T extends Linked<T>> {
  size = 0;
  oldest: T | undefined = undefined;
  #newest: T | undefined;

  add(item: T): void {
    const older = (item.older = this.#newest);
    if (older !== undefined) older.newer = item;
    else this.oldest = item;
    this.#newest = item;
    this.size++;
  }

  /** The item must be in this list. */
  delete(item: T): void {
    const { older, newer } = item;
    if (older !== undefined) older.newer = newer;
    else this.oldest = newer;
    if (newer !== undefined) newer.older = older;
    else this.#newest = older;
    item.older = item.newer = undefined;
    this.size--;
  }

  every(test: (item: T) => boolean): boolean {
    for (let item = this.oldest; item; item = item.newer) if (!test(item)) return false;
    return true;
  }

  toArray(): T[] {
    const items: T[] = [];
    for (let item = this.oldest; item; item = item.newer) items.push(item);
    return items;
  }
}
