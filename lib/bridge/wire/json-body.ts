import { describe } from '../../core/base/checks.js';
import { tooLargeError } from './envelope.js';
import { MAX_DEPTH, tooDeepError } from './survey.js';
import { isPlainObject } from './value-kinds.js';

/** A value as plain JSON. Throws if reading that would give another value, or once it is certain to be over `maxBytes`. */
export function toPlainJson(root: unknown, maxBytes: number): string {
  const path: (string | number)[] = [];
  let bytesLeft = maxBytes;

  const refuse = (what: string, wayOut = 'Convert it first'): never => {
    const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
    throw Object.assign(new Error(`Plain JSON would change ${what}. ${wayOut}.`), { path: steps.join('') });
  };
  const checkPart = (step: string | number, part: unknown): void => {
    if (path.push(step) > MAX_DEPTH) throw tooDeepError();
    checkValue(part);
    path.pop();
  };
  const checkValue = (value: unknown): void => {
    if ((bytesLeft -= typeof value === 'string' ? value.length + 2 : 1) < 0) throw tooLargeError(maxBytes);
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return;
    if (value === undefined) return refuse('undefined', 'Use null, or leave it out');
    if (Object.is(value, -0)) return refuse('-0');
    if (typeof value === 'bigint') return refuse('a BigInt');
    if (Number.isFinite(value)) return;
    if (path.length === MAX_DEPTH && typeof value === 'object') throw tooDeepError();
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length; index++) checkPart(index, value[index]);
      if (Object.keys(value).length > value.length) refuse('an array that has named fields');
    } else if (isPlainObject(value)) {
      if (Object.getOwnPropertySymbols({ ...value }).length > 0) refuse('an object that has a symbol as a key');
      if (Object.hasOwn(value, '__proto__')) refuse('a field named __proto__', 'Rename it');
      for (const name of Object.keys(value)) {
        bytesLeft -= name.length + 3;
        checkPart(name, value[name]);
      }
    } else {
      refuse(describe(value));
    }
  };

  checkValue(root);
  return JSON.stringify(root);
}

/** A durable message is decoded again for each attempt, and a handler may have changed what it got before. */
export function copyOfJson(value: unknown): unknown {
  if (value === Infinity || value === -Infinity) throw new Error('It has a number that is too large for JavaScript.');
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copyOfJson);
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, copyOfJson(part)]));
}
