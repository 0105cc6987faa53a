import { EnvelopeError } from '../../core/base/errors.js';
import { ANY, prototypeOf } from '../../core/message/routing-key.js';
import { tooLargeError } from './envelope.js';
import { isError, tagOf } from './value-kinds.js';
import type { WireTypes } from './wire-types.js';

export const MAX_DEPTH = 64;

/** What a value holds that takes extra work to serialize. */
export interface Contents {
  readonly hasBinary: boolean;
  readonly hasError: boolean;
}

export function tooDeepError(): EnvelopeError {
  return new EnvelopeError(`A value is nested over ${MAX_DEPTH} levels deep, or contains itself. Flatten it.`);
}

/**
 * Looks through a value before it is serialized. Throws if it is nested too deeply, and as soon as its body is certain
 * to be over `maxBytes`. So the work goes by `maxBytes`, and not by the size of the value.
 */
export function surveyOutgoing(value: unknown, types: WireTypes, maxBytes: number): Contents {
  const survey = new Survey(types, maxBytes, maxBytes);
  if (survey.fits(value)) return survey;
  // A body holds a repeated string or number once. Finding those takes longer, so only a value that needs it pays.
  const exactSurvey = new Survey(types, maxBytes, maxBytes, new Set());
  if (exactSurvey.fits(value)) return exactSurvey;
  throw tooLargeError(maxBytes);
}

/** Throws if a value that has come is nested too deeply, or would do harm to the code that reads it. */
export function checkIncoming(value: unknown, types: WireTypes, maxBytes: number): void {
  new Survey(types, maxBytes, Infinity).fits(value);
}

/** One walk through a value. Each object is looked into once. */
class Survey implements Contents {
  hasBinary = false;
  hasError = false;
  private heights: Map<object, number> | undefined = undefined;

  constructor(
    private readonly types: WireTypes,
    private readonly longestArray: number,
    private bytesLeft: number,
    private readonly counted?: Set<unknown>,
  ) {}

  fits(value: unknown): boolean {
    this.heightOf(value, 0);
    return this.bytesLeft >= 0;
  }

  private heightOf(value: unknown, depth: number): number {
    if (typeof value !== 'object' || value === null) return (this.countPrimitive(value), 0);
    let height = this.heights?.get(value);
    if (depth + (height ?? 1) > MAX_DEPTH) throw tooDeepError();
    if (height !== undefined) return height;
    height = 1;
    for (const part of this.partsOf(value)) {
      // Each part takes an index and a comma.
      if ((this.bytesLeft -= 2) < 0) break;
      height = Math.max(height, 1 + this.heightOf(part, depth + 1));
    }
    if (depth > 0) (this.heights ??= new Map()).set(value, height);
    return height;
  }

  private countPrimitive(value: unknown): void {
    if (value === undefined || this.counted?.has(value)) return;
    this.counted?.add(value);
    // The decimal digits of a huge BigInt take seconds to find, and are more than its hexadecimal ones.
    const text = typeof value === 'bigint' ? value.toString(16) : value;
    this.bytesLeft -= typeof text === 'string' ? text.length + 3 : 2;
  }

  private partsOf(value: object): Iterable<unknown> {
    if (Array.isArray(value)) {
      // A sparse array of any length fits in a few bytes, and would hold up whoever loops over it.
      if (value.length <= this.longestArray) return Object.values(value);
      throw new EnvelopeError(
        `An array has over ${this.longestArray} places. Send less, or raise maxBytes on both sides.`,
      );
    }
    const prototype = prototypeOf(value);
    if (prototype === ANY) return this.fieldsOf(value);
    const tag = tagOf(value);
    if (tag === 'Map') return keysAndValuesOf(value as Map<unknown, unknown>);
    if (tag === 'Set') return value as Set<unknown>;
    if (tag === 'ArrayBuffer' || ArrayBuffer.isView(value)) return (this.countBinary(value as ArrayBuffer), []);
    if (!isError(value)) return this.fieldsOf(value);
    this.hasError = true;
    return this.types.classOf(prototype) ? [value.message, ...this.fieldsOf(value)] : [value.message];
  }

  private fieldsOf(value: object): unknown[] {
    for (const name of Object.keys(value)) {
      if (name === '__proto__') throw new EnvelopeError('An object has a field named __proto__. Rename it.');
      this.bytesLeft -= name.length + 3;
    }
    return this.bytesLeft < 0 ? [] : Object.values(value);
  }

  /** Views that each cover all of one buffer share its bytes. */
  private countBinary(binary: ArrayBuffer | ArrayBufferView): void {
    const isWholeView = ArrayBuffer.isView(binary) && binary.byteLength === binary.buffer.byteLength;
    const bytes = isWholeView ? binary.buffer : binary;
    this.hasBinary = true;
    if (!this.counted?.has(bytes)) this.bytesLeft -= bytes.byteLength;
    this.counted?.add(bytes);
  }
}

function* keysAndValuesOf(map: Map<unknown, unknown>): Iterable<unknown> {
  for (const entry of map) yield* entry;
}
