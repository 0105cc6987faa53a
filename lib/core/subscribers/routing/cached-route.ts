import { OrderedSet } from '../../base/collections/ordered-set.js';
import type { Binding } from '../binding.js';
import { PlainCalls } from './plain-calls.js';

/** The handlers that name one type, and the cached routes that are made from them. */
export class HandlerList {
  readonly bindings = new OrderedSet<Binding>();
  routes: Set<CachedRoute> | undefined = undefined;
}

/**
 * A change copies the route, since a delivery may be walking it. So a route that changes more often than this between
 * two messages is dropped, and built once for the next: else adding many subscribers would take quadratic time.
 */
const MAX_CHANGES = 4;
const NOT_CHECKED = -1;
const NONE: readonly never[] = [];

/** The handlers of the messages with one key. It is kept up to date as handlers come and go. */
export class CachedRoute extends PlainCalls {
  /** How many types the channel had ever got when `lists` were last found to be the right ones. */
  checkedAt = NOT_CHECKED;
  /** On the route of a class: those of its messages that have a `type` field. */
  byName: Map<string, CachedRoute> | undefined = undefined;
  private lists: readonly HandlerList[] = NONE;
  private changesLeft = 0;
  /** The last change, if that was a new handler. Many leave again at once, as after a `once`, and then need no copy. */
  private lastInsert: { readonly index: number; readonly before: readonly Binding[] } | undefined = undefined;

  /** With more than `capacity` handlers it stays empty. */
  constructor(
    readonly capacity: number,
    bindings: readonly Binding[] = NONE,
  ) {
    super(bindings);
  }

  use(): readonly Binding[] {
    this.changesLeft = MAX_CHANGES;
    return this.bindings;
  }

  isMadeFrom(lists: readonly HandlerList[]): boolean {
    return lists.length === this.lists.length && lists.every((list, index) => list === this.lists[index]);
  }

  /** Returns false if they are too many. */
  fill(lists: readonly HandlerList[], bindings: readonly Binding[]): boolean {
    this.empty();
    if (bindings.length > this.capacity) return false;
    // The copies have no spare room.
    this.bindings = bindings.slice();
    this.lists = lists.slice();
    for (const list of lists) (list.routes ??= new Set()).add(this);
    return true;
  }

  empty(): void {
    for (const list of this.lists) list.routes!.delete(this);
    this.cutAt(0);
    this.bindings = this.lists = NONE;
    this.lastInsert = undefined;
    this.checkedAt = NOT_CHECKED;
  }

  /** A new handler has come on one of its lists. It goes behind all whose priority is not lower. */
  insert(binding: Binding): void {
    const { bindings } = this;
    if (this.changesLeft-- <= 0 || bindings.length >= this.capacity || binding.isSelective) return this.empty();
    let index = bindings.length;
    while (index > 0 && bindings[index - 1]!.spec.priority < binding.spec.priority) index--;
    if (index > 0 && bindings[index - 1] === binding) return;
    this.cutAt(index);
    this.bindings = bindings.toSpliced(index, 0, binding);
    this.lastInsert = { index, before: bindings };
  }

  /** A handler has left one of its lists. */
  remove(binding: Binding): void {
    if (this.changesLeft-- <= 0) return this.empty();
    const { bindings, lastInsert } = this;
    const undoesInsert = lastInsert !== undefined && bindings[lastInsert.index] === binding;
    const index = undoesInsert ? lastInsert.index : bindings.indexOf(binding);
    if (index < 0) return;
    this.cutAt(index);
    this.bindings = undoesInsert ? lastInsert.before : bindings.toSpliced(index, 1);
    this.lastInsert = undefined;
  }
}

/**
 * A route that the cache has no room for, made for one message. It is not told when a handler leaves or is paused,
 * so it gives the plain path no pairs to walk: the general loop checks each handler before it calls it.
 */
export class UncachedRoute extends CachedRoute {
  constructor(bindings: readonly Binding[]) {
    super(0, bindings);
  }

  override pinMore(): void {}

  override listMore(): void {}
}
