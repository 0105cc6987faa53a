// One process can have several copies of this package, as when a plugin has bundled its own. They find each other by
// registered symbols. The copies may be of different versions, so these names, and the shape of what they lead to, must stay.
// Nothing that leads to a channel may be shared this way, but for the shared center, which anybody may have.

/** Leads from the objects that users hold to a value that stands for the copy which made them. */
export const COPY = Symbol.for('broadcast-center.copy');
export const THIS_COPY = Symbol();

const CLASS_NAME = Symbol.for('broadcast-center.class');

const prototypesByName = new Map<unknown, object>();

export function isFromAnotherCopy(value: unknown): boolean {
  return ((Object(value) as Record<symbol, unknown>)[COPY] ?? THIS_COPY) !== THIS_COPY;
}

/** The one value of this name in the process. The first copy that asks makes it. Where the globals are frozen, each does. */
export function sharedByCopies<T>(name: string, create: () => T): T {
  const key = Symbol.for(`broadcast-center.${name}`);
  const value = (Reflect.get(globalThis, key) as T | undefined) ?? create();
  Reflect.defineProperty(globalThis, key, { value, configurable: true });
  return value;
}

/** Has each of these classes count as the same as its namesakes in other copies, for `instanceof` and for routing. */
export function shareClasses(classes: Record<string, { readonly prototype: object }>): void {
  for (const [name, type] of Object.entries(classes)) {
    prototypesByName.set(name, Object.defineProperty(type.prototype, CLASS_NAME, { value: name }));
    Object.defineProperty(type, Symbol.hasInstance, { value: hasInstance, configurable: true });
  }
}

/** This copy's prototype for that of a shared class. Any other stays as it is. */
export function inThisCopy(prototype: object): object {
  if (!Object.hasOwn(prototype, CLASS_NAME)) return prototype;
  return prototypesByName.get((prototype as Record<symbol, unknown>)[CLASS_NAME]) ?? prototype;
}

/** Whether `value` inherits from `prototype`, or from its namesake in another copy. */
export function inheritsFrom(value: unknown, prototype: object): boolean {
  if (Object.prototype.isPrototypeOf.call(prototype, value as object)) return true;
  if (!(CLASS_NAME in Object(value))) return false;
  for (let base = Reflect.getPrototypeOf(value as object); base; base = Reflect.getPrototypeOf(base)) {
    if (inThisCopy(base) === prototype) return true;
  }
  return false;
}

function hasInstance(this: { readonly prototype: object }, value: unknown): boolean {
  return inheritsFrom(value, this.prototype);
}
