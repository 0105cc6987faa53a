import { MultiMap } from '../base/collections/multi-map.js';
import type { Id } from '../base/types.js';
import type { Delivery } from '../delivery/delivery.js';
import { NameSet } from '../message/name-set.js';
import { classesOf, covers, type TypeKey } from '../message/routing-key.js';
import type { Member } from '../subscribers/subscriber.js';

/** A sticky message, as the index sees it. */
export interface Indexed {
  /** A later message has a higher one. */
  readonly order: number;
  readonly saved: { readonly delivery: Delivery };
}

/** Stands for the targets of a message that names none. */
const EVERYBODY = null;

/** Finds sticky messages by type, target or sender, in a time that does not grow with the other ones. */
export class StickyIndex<Entry extends Indexed> {
  readonly #byType = new MultiMap<TypeKey, Entry>();
  readonly #byTarget = new MultiMap<Id | typeof EVERYBODY | undefined, Entry>();
  readonly #bySender = new MultiMap<Member | undefined, Entry>();
  readonly #names = new NameSet();

  /** Files `entry` under each of its types and targets, or takes it out. */
  update(change: 'add' | 'delete', entry: Entry): void {
    const { route, options, sender } = entry.saved.delivery;
    const { prototype, name } = route.key;
    for (const type of classesOf(prototype)) this.#byType[change](type, entry);
    for (const target of options.to ?? [EVERYBODY]) this.#byTarget[change](target, entry);
    this.#bySender[change](sender, entry);
    if (name === undefined) return;
    this.#byType[change](name, entry);
    if (change === 'add' || this.#byType.get(name).size === 0) this.#names[change](name);
  }

  sentBy(sender: Member | undefined): ReadonlySet<Entry> {
    return this.#bySender.get(sender);
  }

  /** Those of these types, oldest first. */
  ofTypes(types: readonly TypeKey[]): Entry[] {
    return oldestFirst(this.#setsOf(types));
  }

  /** Those of these types that the member `id` would get, oldest first. It goes through the shorter of the two lists. */
  ofTypesFor(types: readonly TypeKey[], id: Id | undefined): Entry[] {
    const byType = this.#setsOf(types);
    const byTarget = [this.#byTarget.get(EVERYBODY), this.#byTarget.get(id)];
    return oldestFirst(sizeOf(byType) <= sizeOf(byTarget) ? byType : byTarget).filter(({ saved }) => {
      const { route, options } = saved.delivery;
      const isAddressed = (options.to?.includes(id!) ?? true) && !options.except?.includes(id!);
      return isAddressed && types.some((type) => covers(type, route.key));
    });
  }

  #setsOf(types: readonly TypeKey[]): ReadonlySet<Entry>[] {
    const filed = types.flatMap((type): TypeKey[] => (typeof type === 'string' ? this.#names.matching(type) : [type]));
    return filed.map((type) => this.#byType.get(type));
  }
}

function sizeOf(sets: readonly ReadonlySet<Indexed>[]): number {
  return sets.reduce((sum, { size }) => sum + size, 0);
}

function oldestFirst<Entry extends Indexed>(sets: readonly ReadonlySet<Entry>[]): Entry[] {
  if (sets.length === 1) return [...sets[0]!];
  return [...new Set(sets.flatMap((set) => [...set]))].sort((a, b) => a.order - b.order);
}
