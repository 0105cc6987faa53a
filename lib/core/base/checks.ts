import { isFromAnotherCopy } from './copies.js';
import { InvalidArgumentError } from './errors.js';
import type { Id } from './types.js';

/** What a value must be: the words for an error, the test, and for an object of options the rules of those. */
export type Rule = readonly [expected: string, test: (value: unknown) => boolean, nested?: Record<string, Rule>];

/** One rule for each option of `T`. */
export type Rules<T> = { readonly [Name in keyof T]-?: Rule };

/** What a call that was given no options works with. */
export const NO_OPTIONS = Object.freeze({});

export function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof (value as PromiseLike<unknown>).then === 'function';
}

export function isId(value: unknown): value is Id {
  return typeof value === 'string' || Number.isSafeInteger(value);
}

export const anId: Rule = ['a string or a safe integer', isId];
export const aBoolean: Rule = ['true or false', (v) => typeof v === 'boolean'];
export const aFunction: Rule = ['a function', (v) => typeof v === 'function'];
export const anObject: Rule = ['an object', isObject];
export const aMessage: Rule = ['any value but null and undefined', (v) => v != null];
export const aSignal: Rule = [
  'an AbortSignal',
  (v) => isObject(v) && 'aborted' in v && typeof (v as AbortSignal).addEventListener === 'function',
];
export const aCount: Rule = [
  'an integer from 1 up, or Infinity',
  (v) => v === Infinity || (Number.isInteger(v) && (v as number) > 0),
];
export const aDuration: Rule = ['milliseconds, from 0 up', (v) => typeof v === 'number' && v >= 0];
export const aSize: Rule = ['an integer from 1 up', (v) => Number.isSafeInteger(v) && (v as number) > 0];
export const aDelay: Rule = [
  'a finite number of milliseconds, from 0 up',
  (v) => Number.isFinite(v) && (v as number) >= 0,
];
export const aPriority: Rule = [
  'a number within the range of safe integers',
  (v) => typeof v === 'number' && Math.abs(v) <= Number.MAX_SAFE_INTEGER,
];

export function oneOf(...choices: string[]): Rule {
  return [choices.map(describe).join(' or '), (v) => choices.includes(v as string)];
}

export function listOf([expected, test]: Rule): Rule {
  return [`an array, each item ${expected}`, (v) => Array.isArray(v) && v.findIndex((item) => !test(item)) < 0];
}

/** Names a value for an error message. It is short, and shows nothing of an object's contents. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  if (typeof value === 'function') return `the function ${value.name || '(anonymous)'}`;
  if (typeof value === 'bigint') return `${value}n`;
  if (!isObject(value)) return String(value);
  if (!Array.isArray(value)) return `an instance of ${Reflect.getPrototypeOf(value)?.constructor?.name || 'Object'}`;
  const items = value.slice(0, 5).map((item) => (Array.isArray(item) ? '[…]' : describe(item)));
  return `[${items.join(', ')}${value.length > 5 ? ', …' : ''}]`;
}

const TWO_COPIES =
  'Another copy of broadcast-center made it: this process has loaded two. Use the functions of that copy, or see docs/guides/frameworks.md.';

/** Returns `value`, or throws an error that names the argument, what was expected and what came. */
export function check<T>(name: string, value: T, rule: Rule): T {
  if (rule[1](value)) return value;
  const cause = isFromAnotherCopy(value) ? ` ${TWO_COPIES}` : '';
  throw new InvalidArgumentError(`Expected ${name} to be ${rule[0]}, got ${describe(value)}.${cause}`);
}

export function isOptionsObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !(Symbol.iterator in value);
}

const anOptionsObject: Rule = ['an object', isOptionsObject];

/** An option whose value is an object of further options. */
export function optionsOf<T>(rules: Rules<T>): Rule {
  return [`an object { ${Object.keys(rules).join(', ')} }`, isOptionsObject, rules];
}

/**
 * Returns a checked copy of `options`, so what the caller changes later has no effect.
 * An unknown option is refused: a misspelt `to` would otherwise send to everybody.
 */
export function checkOptions<T extends object>(options: T | undefined, rules: Rules<T>, path = 'options'): T {
  if (options === undefined) return NO_OPTIONS as T;
  const copy = {} as T;
  for (const name in check(path, options, anOptionsObject)) {
    if (!Object.hasOwn(rules, name)) {
      throw new InvalidArgumentError(
        `Expected an option among ${Object.keys(rules).join(', ')}, got ${describe(name)}.`,
      );
    }
    const value = options[name];
    if (value === undefined) continue;
    const rule: Rule = rules[name];
    copy[name] = Array.isArray(value) ? ([...value] as typeof value) : value;
    // Tested first, since the name for the error costs more than the test.
    if (!rule[1](copy[name])) check(`${path}.${name}`, copy[name], rule);
    if (rule.length > 2 && isObject(value))
      copy[name] = checkOptions(value as object, rule[2]!, `${path}.${name}`) as typeof value;
  }
  return copy;
}
