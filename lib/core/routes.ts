import type { Binding } from './binding.js';
import { ANY, nameOf, prototypeOf, type Kind, type TypeKey } from './kind.js';
import { isPattern, matches } from './pattern.js';

/** The handlers that a kind of message goes to, in order. It is never changed, so it is safe to walk. */
export interface Route {
  readonly kind: Kind;
  readonly bindings: readonly Binding[];
}

interface CachedRoute extends Route {
  /** The routes of this class's messages that have another `type` field. */
  others: Map<string | undefined, Route> | undefined;
}

const MAX_CACHED_ROUTES = 1024;

/** Whether somebody on this route is still there. */
export function isStaffed({ bindings }: Route): boolean {
  return bindings.some(({ subscriber }) => subscriber.active);
}

/** By priority, then in order of subscription. */
export function inCallOrder(a: Binding, b: Binding): number {
  return b.spec.priority - a.spec.priority || a.order - b.order;
}

/** Picks those of `candidates` that take `kind`, each once, in the order that they are called. */
export function selectBindings(candidates: Binding[], kind: Kind): Binding[] {
  if (candidates.length > 1) candidates.sort(inCallOrder);
  return candidates.filter(
    (binding, index) => (index === 0 || binding !== candidates[index - 1]) && binding.takes(kind),
  );
}

/** A channel's handlers by type, and the routes built from them. */
export class Routes {
  readonly producers = new Set<Binding>();
  /** Is told of each handler that comes or goes. */
  mirror: Pick<Routes, 'add' | 'delete'> | undefined = undefined;
  readonly #byType = new Map<TypeKey, Set<Binding>>();
  readonly #patterns = new Set<string>();
  /** Weak, since a class may close over a subscriber. */
  #cache = new WeakMap<object, CachedRoute>();
  #cached = 0;

  add(binding: Binding): void {
    if (binding.spec.produces) return void this.producers.add(binding);
    this.mirror?.add(binding);
    for (const type of binding.spec.types) {
      if (typeof type === 'string' && isPattern(type)) this.#patterns.add(type);
      const bindings = this.#byType.get(type);
      if (bindings) bindings.add(binding);
      else this.#byType.set(type, new Set([binding]));
    }
    this.#clearCache();
  }

  delete(binding: Binding): void {
    if (binding.spec.produces) return void this.producers.delete(binding);
    this.mirror?.delete(binding);
    for (const type of binding.spec.types) {
      const bindings = this.#byType.get(type);
      if (!bindings?.delete(binding) || bindings.size > 0) continue;
      this.#byType.delete(type);
      this.#patterns.delete(type as string);
    }
    this.#clearCache();
  }

  /** Whether some handler names this very type. */
  names(type: TypeKey): boolean {
    return this.#byType.has(type);
  }

  /** The route of `message`. */
  of(message: unknown): Route {
    return this.find(prototypeOf(message), nameOf(message));
  }

  /** The route of a kind, given in two parts so that a cache hit allocates nothing. */
  find(prototype: object, name: string | undefined): Route {
    const first = this.#cache.get(prototype);
    if (first !== undefined && first.kind.name === name) return first;
    return first?.others?.get(name) ?? this.#remember({ prototype, name });
  }

  /** Builds a route, at a cost that goes by the handlers of that kind and not by the size of the channel. */
  build(kind: Kind): Route {
    const types = new Set<TypeKey | undefined>([ANY, kind.name]);
    for (let type: object | null = kind.prototype; type; type = Reflect.getPrototypeOf(type)) types.add(type);
    for (const pattern of this.#patterns)
      if (kind.name !== undefined && matches(pattern, kind.name)) types.add(pattern);
    const candidates: Binding[] = [];
    for (const type of types) this.#byType.get(type!)?.forEach((binding) => candidates.push(binding));
    return { kind, bindings: selectBindings(candidates, kind) };
  }

  #remember(kind: Kind): Route {
    if (this.#cached === MAX_CACHED_ROUTES) this.#clearCache();
    const route: CachedRoute = { kind, bindings: this.build(kind).bindings, others: undefined };
    const first = this.#cache.get(kind.prototype);
    if (first) (first.others ??= new Map()).set(kind.name, route);
    else this.#cache.set(kind.prototype, route);
    this.#cached++;
    return route;
  }

  #clearCache(): void {
    if (this.#cached === 0) return;
    this.#cache = new WeakMap();
    this.#cached = 0;
  }
}
