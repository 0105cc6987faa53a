import { EnvelopeError } from '../../core/base/errors.js';

const MAX_DEPTH = 64;

function partsOf(value: object, longestArray: number): Iterable<unknown> {
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  if (value instanceof Set) return value;
  if (ArrayBuffer.isView(value)) return [];
  // A sparse array of any length fits in a few bytes, and would hold up whoever loops over it.
  if (Array.isArray(value) && value.length > longestArray)
    throw new EnvelopeError(`An array has over ${longestArray} places. Send less, or raise maxBytes on both sides.`);
  return Object.values(value);
}

/** Throws if `root` is nested too deeply, as one that contains itself is. Each object is looked into once. */
export function checkNesting(root: unknown, longestArray: number): void {
  let heights: Map<object, number> | undefined;
  const heightOf = (value: unknown, depth: number): number => {
    if (typeof value !== 'object' || value === null) return 0;
    let height = heights?.get(value);
    if (depth + (height ?? 1) > MAX_DEPTH)
      throw new EnvelopeError(`A value is nested over ${MAX_DEPTH} levels deep, or contains itself. Flatten it.`);
    if (height !== undefined) return height;
    height = 1;
    for (const part of partsOf(value, longestArray)) height = Math.max(height, 1 + heightOf(part, depth + 1));
    if (depth > 0) (heights ??= new Map()).set(value, height);
    return height;
  };
  heightOf(root, 0);
}
