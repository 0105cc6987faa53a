import type { Binding } from './binding.js';
import { ANY, nameOf, prototypeOf, type Kind, type TypeKey } from './kind.js';

/** The handlers that a kind of message goes to, in order. It is never changed, so it is safe to walk. */
export interface Route {
  readonly kind: Kind;
  readonly bindings: readonly Binding[];
}

interface CachedRoute extends Route {
  /** The route for another class whose messages have the same `type` field. */
  readonly other: CachedRoute | undefined;
}

const MAX_CACHED_ROUTES = 1024;

/** Picks those of `candidates` that take `kind`, each once: by priority, then in order of subscription. */
export function selectBindings(candidates: Binding[], kind: Kind): Binding[] {
  if (candidates.length > 1) candidates.sort((a, b) => b.spec.priority - a.spec.priority || a.order - b.order);
  return candidates.filter(
    (binding, index) => (index === 0 || binding !== candidates[index - 1]) && binding.takes(kind),
  );
}

/** A channel's handlers by type, and the routes built from them. */
export class Routes {
  readonly #byType = new Map<TypeKey, Set<Binding>>();
  readonly #cache = new Map<TypeKey, CachedRoute>();
  #cached = 0;

  add(binding: Binding): void {
    for (const type of binding.spec.types) {
      const bindings = this.#byType.get(type);
      if (bindings) bindings.add(binding);
      else this.#byType.set(type, new Set([binding]));
    }
    this.#clearCache();
  }

  delete(binding: Binding): void {
    for (const type of binding.spec.types) {
      const bindings = this.#byType.get(type);
      if (bindings?.delete(binding) && bindings.size === 0) this.#byType.delete(type);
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
    let route = this.#cache.get(name ?? prototype);
    while (route !== undefined && route.kind.prototype !== prototype) route = route.other;
    return route ?? this.#remember({ prototype, name });
  }

  /** Builds a route, at a cost that goes by the handlers of that kind and not by the size of the channel. */
  build(kind: Kind): Route {
    const types = new Set<TypeKey | undefined>([ANY, kind.name]);
    for (let type: object | null = kind.prototype; type; type = Reflect.getPrototypeOf(type)) types.add(type);
    const candidates: Binding[] = [];
    for (const type of types) this.#byType.get(type!)?.forEach((binding) => candidates.push(binding));
    return { kind, bindings: selectBindings(candidates, kind) };
  }

  #remember(kind: Kind): Route {
    if (this.#cached === MAX_CACHED_ROUTES) this.#clearCache();
    const key = kind.name ?? kind.prototype;
    const route = { kind, bindings: this.build(kind).bindings, other: this.#cache.get(key) };
    this.#cache.set(key, route);
    this.#cached++;
    return route;
  }

  #clearCache(): void {
    if (this.#cached === 0) return;
    this.#cache.clear();
    this.#cached = 0;
  }
}
