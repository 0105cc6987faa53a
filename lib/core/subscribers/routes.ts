import { isPattern, matches } from '../message/pattern.js';
import { ANY, nameOf, prototypeOf, type RoutingKey, type TypeKey } from '../message/routing-key.js';
import type { Binding } from './binding.js';

/** The handlers that the messages with one key go to, in order. It is never changed, so it is safe to walk. */
export interface Route {
  readonly key: RoutingKey;
  readonly bindings: readonly Binding[];
}

interface CachedRoute extends Route {
  /** The routes of this class's messages that have another `type` field. */
  others: Map<string | undefined, Route> | undefined;
}

const MAX_CACHED_ROUTES = 1024;

/** Whether somebody on this route is still there. */
export function hasLiveSubscriber({ bindings }: Route): boolean {
  return bindings.some(({ subscriber }) => subscriber.active);
}

/** By priority, then in order of subscription. */
export function inCallOrder(a: Binding, b: Binding): number {
  return b.spec.priority - a.spec.priority || a.order - b.order;
}

/** Picks those of `candidates` that take `key`, each once, in the order that they are called. */
export function selectBindings(candidates: Binding[], key: RoutingKey): Binding[] {
  if (candidates.length > 1) candidates.sort(inCallOrder);
  return candidates.filter(
    (binding, index) => (index === 0 || binding !== candidates[index - 1]) && binding.takes(key),
  );
}

/** A channel's handlers by type, and the routes built from them. */
export class Routes {
  readonly producers = new Set<Binding>();
  /** Is told of each handler that comes or goes. */
  listener: Pick<Routes, 'add' | 'delete'> | undefined = undefined;
  readonly #byType = new Map<TypeKey, Set<Binding>>();
  readonly #patterns = new Set<string>();
  /** Weak, since a class may close over a subscriber. */
  #cache = new WeakMap<object, CachedRoute>();
  #cached = 0;

  add(binding: Binding): void {
    if (binding.spec.produces) return void this.producers.add(binding);
    this.listener?.add(binding);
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
    this.listener?.delete(binding);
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

  /** The route of a key, given in two parts so that a cache hit allocates nothing. */
  find(prototype: object, name: string | undefined): Route {
    const first = this.#cache.get(prototype);
    if (first !== undefined && first.key.name === name) return first;
    return first?.others?.get(name) ?? this.#remember({ prototype, name });
  }

  /** Builds a route, at a cost that goes by the handlers that take it and not by the size of the channel. */
  build(key: RoutingKey): Route {
    const types = new Set<TypeKey | undefined>([ANY, key.name]);
    for (let type: object | null = key.prototype; type; type = Reflect.getPrototypeOf(type)) types.add(type);
    for (const pattern of this.#patterns) if (key.name !== undefined && matches(pattern, key.name)) types.add(pattern);
    const candidates: Binding[] = [];
    for (const type of types) this.#byType.get(type!)?.forEach((binding) => candidates.push(binding));
    return { key, bindings: selectBindings(candidates, key) };
  }

  #remember(key: RoutingKey): Route {
    if (this.#cached === MAX_CACHED_ROUTES) this.#clearCache();
    const route: CachedRoute = { key, bindings: this.build(key).bindings, others: undefined };
    const first = this.#cache.get(key.prototype);
    if (first) (first.others ??= new Map()).set(key.name, route);
    else this.#cache.set(key.prototype, route);
    this.#cached++;
    return route;
  }

  #clearCache(): void {
    if (this.#cached === 0) return;
    this.#cache = new WeakMap();
    this.#cached = 0;
  }
}
