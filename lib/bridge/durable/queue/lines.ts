import { Fifo } from '../../../core/base/collections/fifo.js';
import { ShortLivedMap } from '../../link/short-lived-map.js';

/** Lets one item of each name go ahead, and keeps the others of that name in line. */
export class Lines<Name, Item> {
  /** `null` for a name whose first item has none behind it. */
  readonly #behind = new ShortLivedMap<Name, Fifo<Item> | null>();

  /** Returns whether the item is the first of its name. */
  enter(name: Name, item: Item): boolean {
    let line = this.#behind.get(name);
    if (line === undefined) return (this.#behind.set(name, null), true);
    if (line === null) this.#behind.set(name, (line = new Fifo()));
    line.push(item);
    return false;
  }

  /** The first item of this name is done. Returns the next, which is now the first. */
  leave(name: Name): Item | undefined {
    const next = this.#behind.get(name)?.shift();
    if (next === undefined) this.#behind.delete(name);
    return next;
  }
}
