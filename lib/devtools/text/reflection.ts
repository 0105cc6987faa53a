// Reads the app's values without calling its getters. A proxy's traps do run, and may throw: callers catch that.

/** A proxy can make up a prototype chain that never ends. */
const MAX_PROTOTYPES = 16;
const MAX_NAME_LENGTH = 120;
/** To read the start of a string that was joined from parts, V8 first copies all of them. */
const MAX_READ_LENGTH = 1_000_000;

/** The descriptor of an own or inherited property. */
export function findProperty(object: object, key: string): PropertyDescriptor | undefined {
  let holder: object | null = object;
  for (let count = 0; holder && count < MAX_PROTOTYPES; count++, holder = Reflect.getPrototypeOf(holder)) {
    const descriptor = Reflect.getOwnPropertyDescriptor(holder, key);
    if (descriptor) return descriptor;
  }
  return undefined;
}

/** The value of a property, if that is a string and needs no getter. */
export function stringProperty(object: object, key: string): string | undefined {
  const value: unknown = findProperty(object, key)?.value;
  return typeof value === 'string' ? value : undefined;
}

/** The name of the class of an instance or a prototype. It is empty if there is none, and never throws. */
export function classNameOf(object: object): string {
  try {
    const type: unknown = findProperty(object, 'constructor')?.value;
    return typeof type === 'function' ? shorten(stringProperty(type, 'name') ?? '') : '';
  } catch {
    return '';
  }
}

/** Calls a built-in getter. Returns `undefined` if `object` is not of its class, whichever realm it is from. */
export function readBuiltIn(prototype: object, key: PropertyKey, object: object): unknown {
  try {
    return Reflect.getOwnPropertyDescriptor(prototype, key)?.get?.call(object);
  } catch {
    return undefined;
  }
}

/** The start of a long text. The result is a copy, since a slice would keep the whole text in memory. */
export function shorten(text: string, maxLength = MAX_NAME_LENGTH): string {
  if (text.length <= maxLength) return text;
  if (text.length > MAX_READ_LENGTH) return `(${text.length} characters)`;
  return JSON.parse(JSON.stringify(`${text.slice(0, maxLength)}…`)) as string;
}
