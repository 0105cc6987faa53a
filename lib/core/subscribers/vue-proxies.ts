/** The proxy that stands for all proxies of one reactive object. That object keeps it alive. */
const firstProxies = new WeakMap<object, object>();

/**
 * The object that the bus knows a subscriber or an owner by. In development, Pinia gives each action a new proxy of its
 * store as `this`. Held weakly, that would go at the next collection, and no later action could name it.
 */
export function stableProxyOf<T extends object>(object: T): T {
  const raw = rawOf(object);
  if (typeof raw !== 'object' || raw === null) return object;
  if (!firstProxies.has(raw)) firstProxies.set(raw, object);
  return firstProxies.get(raw) as T;
}

/** What Vue's `toRaw` reads. */
function rawOf(object: object): unknown {
  try {
    return (object as Record<string, unknown>)['__v_raw'];
  } catch {
    return undefined; // Some proxies throw for a name that they do not know.
  }
}
