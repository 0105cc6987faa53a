// These go by a value's tag, since `instanceof` fails for a value from another realm.
import { isObject } from '../../core/base/checks.js';
import { ANY, ownPrototypeFor, prototypeOf } from '../../core/message/routing-key.js';

/** Such as `'Map'`, `'Error'` or `'Uint8Array'`. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isError(value: unknown): value is Error {
  return isObject(value) && (value instanceof Error || /^(Error|DOMException)$/.test(tagOf(value)));
}

/** Whether it has no class, like the value of an object literal. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return isObject(value) && ownPrototypeFor(prototypeOf(value)) === ANY;
}
