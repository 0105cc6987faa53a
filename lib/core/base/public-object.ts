import { COPY, THIS_COPY } from './copies.js';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

type Inspect = (value: unknown, options: object) => string;

/**
 * Prepares the prototype of objects that users hold, and returns it.
 *
 * - `console.log` shows `name` and the result of `describe`, which must hold only what the object's holder may know.
 * - Vue wraps no object that has a `Symbol.toStringTag`. Through its proxy, no `#private` field could be read.
 * - Another copy of the package can tell that the object is not its own.
 */
export function definePublicObject<T extends object>(prototype: T, name: string, describe: (object: T) => object): T {
  function show(this: T, depth: number | null, options: object, inspect: Inspect): string {
    return depth !== null && depth < 0 ? `[${name}]` : `${name} ${inspect(describe(this), { ...options, depth })}`;
  }
  return Object.defineProperties(prototype, {
    [Symbol.toStringTag]: { value: name, configurable: true },
    [INSPECT]: { value: show, configurable: true, writable: true },
    [COPY]: { value: THIS_COPY },
  });
}
