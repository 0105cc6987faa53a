import { isPattern } from '../../message/pattern.js';
import {
  ANY,
  classesOf,
  nameOf,
  prototypeOf,
  routingKeyOf,
  type RoutingKey,
  type TypeKey,
} from '../../message/routing-key.js';
import { SimilarNames } from '../../message/similar-names.js';
import { sortBindings, type Binding } from '../binding.js';
import { HandlerList, UncachedRoute, type CachedRoute } from './cached-route.js';
import { RouteCache } from './route-cache.js';

/** The handlers that the messages with one key go to, in order. It is never changed, so it is safe to walk. */
export interface Route {
  readonly key: RoutingKey;
  readonly bindings: readonly Binding[];
}

/** A route that was found by a part of its message's key. It reads the whole key only if somebody needs that. */
export class RouteOfMessage implements Route {
  constructor(
    readonly message: unknown,
    readonly bindings: readonly Binding[],
  ) {}

  get key(): RoutingKey {
    return routingKeyOf(this.message);
  }
}

export const EMPTY_ROUTE: Route = { key: { prototype: ANY, name: undefined }, bindings: [] };

/** Whether one of these handlers is still there. */
export function hasLiveSubscriber(bindings: readonly Binding[]): boolean {
  return bindings.some(({ subscriber }) => subscriber.active);
}

/** Picks those of `candidates` that take `key`, each once, in the order that they are called. */
export function selectBindings(candidates: readonly Binding[], key: RoutingKey): Binding[] {
  return sortBindings(candidates.filter((binding) => binding.takes(key)));
}

/** A channel's handlers by type, and the routes built from them. */
export class Routes {
  readonly producers = new Set<Binding>();
  /** Is told of each handler that comes or goes. */
  listener: Pick<Routes, 'add' | 'delete'> | undefined = undefined;
  private readonly byType = new Map<TypeKey, HandlerList>();
  private readonly patterns = new SimilarNames();
  private readonly cache = new RouteCache();
  /** Counts the types that have got their first handler. Such a type may belong on any cached route. */
  private typesAdded = 0;
  /** How many handlers' types need the class of a message, and how many its `type` field. */
  private classUses = 0;
  private nameUses = 0;
  private wholeKeyUses = 0;

  add(binding: Binding): void {
    if (binding.spec.produces) return void this.producers.add(binding);
    this.listener?.add(binding);
    for (const type of binding.spec.types) {
      const { bindings, routes } = this.byType.get(type) ?? this.addType(type);
      if (!bindings.add(binding)) continue;
      this.countUse(binding, type, 1);
      if (routes?.size) for (const route of routes) route.insert(binding);
    }
  }

  delete(binding: Binding): void {
    if (binding.spec.produces) return void this.producers.delete(binding);
    this.listener?.delete(binding);
    for (const type of binding.spec.types) {
      const list = this.byType.get(type);
      if (!list?.bindings.delete(binding)) continue;
      this.countUse(binding, type, -1);
      if (list.routes?.size) for (const route of list.routes) route.remove(binding);
      if (list.bindings.size > 0) continue;
      this.byType.delete(type);
      if (typeof type === 'string' && isPattern(type)) this.patterns.delete(type);
    }
  }

  unpin(binding: Binding): void {
    for (const type of binding.spec.types) this.byType.get(type)?.routes?.forEach((route) => route.cutAt(0));
  }

  /** Whether some handler names this very type. */
  names(type: TypeKey): boolean {
    return this.byType.has(type);
  }

  /**
   * The part of a message's key that can decide its route here. Looking its class up is a quarter of a short
   * broadcast, and reading its `type` field a tenth.
   */
  routedKeyOf(message: unknown): RoutingKey {
    return {
      prototype: this.classUses > 0 ? prototypeOf(message) : ANY,
      name: this.nameUses > 0 ? nameOf(message) : undefined,
    };
  }

  /** The route of `message`. Read it at once: it changes with the channel. */
  of(message: unknown): CachedRoute {
    return this.find(this.classUses > 0 ? prototypeOf(message) : ANY, this.nameUses > 0 ? nameOf(message) : undefined);
  }

  /** The route of a key, which is given in two parts so that a cache hit allocates nothing. Read it at once. */
  find(prototype: object, name: string | undefined): CachedRoute {
    const route = this.cache.get(prototype, name);
    if (route === undefined || route.checkedAt !== this.typesAdded) return this.refresh(route, prototype, name);
    return route;
  }

  /** Like `find`, past the cache. Its cost goes by the handlers that take `key`, and not by the size of the channel. */
  build(key: RoutingKey): readonly Binding[] {
    return merge(this.listsOf(key), key);
  }

  private refresh(cached: CachedRoute | undefined, prototype: object, name: string | undefined): CachedRoute {
    // There is no end to the names that a program may send. So those that no handler names share their routes.
    const isShared = name !== undefined && this.wholeKeyUses === 0 && !this.byType.has(name);
    const standIn = isShared ? this.patterns.standInFor(name) : name;
    if (standIn !== name) return this.find(prototype, standIn);
    const key = { prototype, name };
    const lists = this.listsOf(key);
    const route = cached ?? this.cache.add(prototype, name, this.byType.size);
    if (!route?.isMadeFrom(lists)) {
      const bindings = merge(lists, key);
      if (!route?.fill(lists, bindings)) return new UncachedRoute(bindings);
    }
    route.checkedAt = this.typesAdded;
    return route;
  }

  private listsOf({ prototype, name }: RoutingKey): HandlerList[] {
    const types: TypeKey[] = classesOf(prototype);
    if (name !== undefined) types.push(name, ...this.patterns.matching(name));
    return types.map((type) => this.byType.get(type)).filter((list) => list !== undefined);
  }

  private addType(type: TypeKey): HandlerList {
    const list = new HandlerList();
    this.byType.set(type, list);
    this.typesAdded++;
    if (typeof type !== 'string') return list;
    if (isPattern(type)) this.patterns.add(type);
    else this.patterns.exclude(type);
    return list;
  }

  private countUse({ needsWholeKey }: Binding, type: TypeKey, change: 1 | -1): void {
    if (needsWholeKey) this.wholeKeyUses += change;
    if (needsWholeKey || typeof type === 'string') this.nameUses += change;
    if (needsWholeKey || typeof type !== 'string') this.classUses += change;
  }
}

function merge(lists: readonly HandlerList[], key: RoutingKey): Binding[] {
  const takers: Binding[] = [];
  for (const { bindings } of lists) {
    for (const binding of bindings.toArray()) {
      if (!(binding.isSelective || key.isSystem) || binding.takes(key)) takers.push(binding);
    }
  }
  return sortBindings(takers);
}
