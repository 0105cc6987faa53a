// What a route keeps for the plain path, about its first handlers as far as they are plain. Flat arrays are the
// quickest thing to walk. When a handler leaves or is paused, they are cut short there, which also ends a running walk.
import type { Binding } from '../binding.js';
import { FUNCTION } from '../handler-spec.js';
import { unpinWhenTurnEnds, type Pin } from '../turns.js';
import { PayloadCall } from '../wrappers.js';

/** Two items for each handler. */
export type Pairs = unknown[];

/** Made from an array of objects, so that V8 sees one kind of array in the loops. */
export const NO_PAIRS: Pairs = [undefined].slice(1);

/** A route's handlers, and the same in the two forms that the plain path walks. */
export class PlainCalls implements Pin {
  /** For a burst: each handler's function and its `this`, or `undefined` and a `PayloadCall`. */
  pinned: Pairs = NO_PAIRS;
  /** Whether there are handlers, and `pinned` has them all. */
  isAllPinned = false;
  /** For a turn's first message: each handler's spec, and its subscriber's `WeakRef` if it is held weakly. */
  listed: Pairs = NO_PAIRS;
  listsMethod = false;
  listsWeakSubscriber = false;
  private isPinnedForTurn = false;

  constructor(public bindings: readonly Binding[]) {}

  pinMore(): void {
    const { bindings } = this;
    for (let index = this.pinned.length / 2; index < bindings.length; index++) {
      const binding = bindings[index]!;
      // Looking a method up can run a user's getter, which may change the route.
      if (!binding.pinIfPlain() || bindings !== this.bindings || this.pinned.length !== 2 * index) return;
      const call = PayloadCall.of(binding.method!, binding.target!);
      const method = call ? undefined : binding.method;
      if (this.pinned === NO_PAIRS) this.pinned = [method, call ?? binding.target];
      else this.pinned.push(method, call ?? binding.target);
      if (binding.isPinnedForGood || this.isPinnedForTurn) continue;
      this.isPinnedForTurn = true;
      unpinWhenTurnEnds(this);
    }
    this.isAllPinned = bindings.length > 0;
  }

  listMore(): void {
    const { bindings } = this;
    let added: Pairs | undefined;
    for (let index = this.listed.length / 2; index < bindings.length && bindings[index]!.isPlain; index++) {
      const { spec, subscriber } = bindings[index]!;
      (added ??= []).push(spec, subscriber.weak ? subscriber.record : undefined);
      this.listsMethod ||= spec.identity !== FUNCTION;
      this.listsWeakSubscriber ||= subscriber.weak;
    }
    // Unlike `push`, `concat` leaves no spare room in an array that stays.
    if (added) this.listed = this.listed.concat(added);
  }

  unpin(): void {
    cut(this.pinned, 0);
    this.isAllPinned = this.isPinnedForTurn = false;
  }

  /** Forgets what it has on the handler at `index`, and on all behind it. */
  cutAt(index: number): void {
    cut(this.pinned, index);
    cut(this.listed, index);
    this.isAllPinned = false;
    if (index === 0) this.listsMethod = this.listsWeakSubscriber = false;
  }
}

function cut(pairs: Pairs, index: number): void {
  if (pairs.length > 2 * index) pairs.length = 2 * index;
}
