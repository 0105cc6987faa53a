import { ANY } from '../../message/routing-key.js';
import { CachedRoute } from './cached-route.js';

/** How many routes a channel caches, beyond two for each type that has a handler. */
const MIN_ROUTES = 1024;
/** How many handlers each route past those may have. For a longer one, building it is a small part of a broadcast. */
const FURTHER_ROUTE_CAPACITY = 64;
/** A full cache starts again after so many misses for each route in it. Till then its routes go on being hits. */
const MISSES_PER_ROUTE = 4;

/** The bounded cache of a channel's routes, by class and by `type` field. */
export class RouteCache {
  /** Weak, since a class may close over a subscriber. */
  private byClass = new WeakMap<object, CachedRoute>();
  /** That of `Object`, which saves plain objects a lookup. */
  private ofAny: CachedRoute | undefined = undefined;
  private all: CachedRoute[] = [];
  private misses = 0;

  get(prototype: object, name: string | undefined): CachedRoute | undefined {
    const ofClass = prototype === ANY ? this.ofAny : this.byClass.get(prototype);
    return name === undefined ? ofClass : ofClass?.byName?.get(name);
  }

  /** Makes an empty route for a key that has none. Returns `undefined` if the cache is full. */
  add(prototype: object, name: string | undefined, typeCount: number): CachedRoute | undefined {
    if (this.all.length >= MIN_ROUTES + 2 * typeCount) {
      if (++this.misses < MISSES_PER_ROUTE * this.all.length) return undefined;
      this.clear();
    }
    let ofClass = this.get(prototype, undefined);
    if (!ofClass) {
      ofClass = this.create();
      if (prototype === ANY) this.ofAny = ofClass;
      else this.byClass.set(prototype, ofClass);
    }
    return name === undefined ? ofClass : (ofClass.byName ??= new Map()).set(name, this.create()).get(name);
  }

  private clear(): void {
    for (const route of this.all) route.empty();
    this.byClass = new WeakMap();
    this.ofAny = undefined;
    this.all = [];
    this.misses = 0;
  }

  private create(): CachedRoute {
    const route = new CachedRoute(this.all.length < MIN_ROUTES ? Infinity : FURTHER_ROUTE_CAPACITY);
    this.all.push(route);
    return route;
  }
}
