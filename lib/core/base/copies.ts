// One process can have several copies of this package, as when a plugin has bundled its own. They find each other by
// registered symbols. The copies may be of different versions, so these names, and the shape of what they lead to, must stay.
// Nothing that leads to a channel may be shared this way, but for the shared center, which anybody may have.

/** Leads from the objects that users hold to a value that stands for the copy which made them. */
export const COPY = Symbol.for('broadcast-center.copy');
export const THIS_COPY = Symbol();

/** The method of a handle that `useSticky` needs. Next.js renders a page with a copy of its own. */
export const WATCH_STICKY = Symbol.for('broadcast-center.watch-sticky');

const CLASS_NAME = Symbol.for('broadcast-center.class');

/** The names of this copy's shared classes by their prototypes, and the prototypes by their names. */
const sharedClasses = new Map<unknown, unknown>();

export function isFromAnotherCopy(value: unknown): boolean {
  return ((Object(value) as Record<symbol, unknown>)[COPY] ?? THIS_COPY) !== THIS_COPY;
}

/** The one value of this name in the process. The first copy that asks makes it. */
export function sharedByCopies<T>(name: string, create: () => T): T {
  const key = Symbol.for(`broadcast-center.${name}`);
  const value = (Reflect.get(globalThis, key) as T | undefined) ?? create();
  // Where the globals are frozen this fails, and each copy has its own.
  Reflect.defineProperty(globalThis, key, { value, configurable: true });
  return value;
}

/** Has each of these classes count as the same as its namesakes in other copies, for `instanceof` and for routing. */
export function shareClasses(classes: Record<string, { readonly prototype: object }>): void {
  for (const [name, type] of Object.entries(classes)) {
    sharedClasses.set(name, type.prototype).set(type.prototype, name);
    Object.defineProperty(type.prototype, CLASS_NAME, { value: name });
    Object.defineProperty(type, Symbol.hasInstance, { value: hasInstance, configurable: true });
  }
}

/** This copy's prototype for that of a shared class. Any other stays as it is. */
export function inThisCopy(prototype: object): object {
  const name = Object.hasOwn(prototype, CLASS_NAME) && (prototype as Record<symbol, unknown>)[CLASS_NAME];
  return (name && (sharedClasses.get(name) as object | undefined)) || prototype;
}

/** Whether `prototype` is `base` or inherits from it, whichever copies they are of. */
export function isOrExtends(prototype: object | null, base: object): boolean {
  if (!sharedClasses.has(base)) return prototype === base || Object.prototype.isPrototypeOf.call(base, prototype!);
  for (let each = prototype; each; each = Reflect.getPrototypeOf(each)) if (inThisCopy(each) === base) return true;
  return false;
}

function hasInstance(this: { readonly prototype: object }, value: unknown): boolean {
  return Object(value) === value && isOrExtends(Reflect.getPrototypeOf(value as object), this.prototype);
}
