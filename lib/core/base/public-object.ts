import { COPY, THIS_COPY } from './copies.js';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

type Inspect = (value: unknown, options: object) => string;

/** For an object that is shown by some of its own fields. */
export function fieldsNamed<T>(...names: (keyof T)[]): (object: T) => object {
  return (object) => Object.fromEntries(names.map((name) => [name, object[name]]));
}

/**
 * Prepares the prototype of objects that users hold, and returns it.
 *
 * - `console.log` shows `name` and the result of `describe`, which must hold only what the object's holder may know.
 * - Vue wraps no object that has a `Symbol.toStringTag`. Through its proxy, no `#private` field could be read.
 * - Another copy of the package can tell that the object is not its own.
 */
export function definePublicObject<T extends object>(prototype: T, name: string, describe: (object: T) => object): T {
  function show(this: T, depth: number | null, options: object, inspect: Inspect): string {
    if (this === prototype || (depth !== null && depth < 0)) return `[${name}]`;
    return `${name} ${inspect(describe(this), { ...options, depth })}`;
  }
  return Object.defineProperties(prototype, {
    [Symbol.toStringTag]: { value: name, configurable: true },
    [INSPECT]: { value: show, configurable: true, writable: true },
    [COPY]: { value: THIS_COPY },
  });
}
