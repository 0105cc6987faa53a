const READ = Symbol('read');

const sharedGetter: PropertyDescriptor = {
  get(this: { [READ]: () => unknown }) {
    return this[READ]();
  },
  enumerable: true,
  configurable: true,
};

/**
 * Gives `object` one getter, which works through a proxy and a spread as that of an object literal does.
 * But all objects share it: with one of its own, V8 takes 300 bytes more for each object.
 */
export function withLiveField<T extends object, Name extends string, Value>(
  object: T,
  name: Name,
  read: () => Value,
): T & { readonly [Key in Name]: Value } {
  Object.defineProperty(object, READ, { value: read, configurable: true });
  return Object.defineProperty(object, name, sharedGetter) as T & { readonly [Key in Name]: Value };
}
