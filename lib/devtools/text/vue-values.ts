// Listing the keys of one of Vue's proxies would subscribe the running effect to it. Its raw object tracks nothing.
import { isObject } from '../../core/base/checks.js';
import { findProperty } from './reflection.js';

/** `readonly(reactive(object))` has two. */
const MAX_PROXY_LAYERS = 4;

/** The object behind a proxy of Vue, or else `object` itself. It never throws. */
export function withoutVueProxy(object: object): object {
  let inner = object;
  try {
    for (let count = 0; count < MAX_PROXY_LAYERS; count++) {
      // Vue answers this name in a trap. A real property of that name is the app's, and may be a getter.
      const raw = findProperty(inner, '__v_raw') ? undefined : (inner as Record<string, unknown>)['__v_raw'];
      // Some proxies answer every name with an object.
      if (!isObject(raw) || typeof (inner as Record<string, unknown>)['__v_isReadonly'] !== 'boolean') break;
      inner = raw;
    }
  } catch {
    // Some proxies throw for a name that they do not know.
  }
  return inner;
}

export function isVueRef(object: object): boolean {
  return Reflect.getOwnPropertyDescriptor(object, '__v_isRef')?.value === true;
}

/** Where a ref keeps its value, or `undefined` if only a function of the app gives it, as for `computed`. */
export function placeOfRefValue(ref: object): [holder: object, key: PropertyKey] | undefined {
  if (Object.hasOwn(ref, '_rawValue')) return [ref, '_rawValue'];
  const source: unknown = findProperty(ref, '_object')?.value;
  return isObject(source) ? [withoutVueProxy(source), findProperty(ref, '_key')?.value as PropertyKey] : undefined;
}
