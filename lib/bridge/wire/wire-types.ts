import { check, checkOptions, describe, isObject, oneOf, type Rule, type Rules } from '../../core/base/checks.js';
import { InvalidArgumentError } from '../../core/base/errors.js';
import { isPattern, matches } from '../../core/message/pattern.js';
import {
  ANY,
  aType,
  classesOf,
  nameOfType,
  ownPrototypeFor,
  toTypeKeys,
  type RoutingKey,
  type TypeKey,
} from '../../core/message/routing-key.js';
import { isSymbolType } from '../../core/message/symbol-types.js';
import { isSystem } from '../../core/message/system-messages.js';
import type { MessageType } from '../../core/message/types.js';

/** A validator from any library that implements Standard Schema, such as zod or valibot. It must be synchronous. */
export interface Schema {
  readonly '~standard': { readonly validate: (value: unknown) => unknown };
}

/** An entry of the option `types` that has options of its own. */
export interface CrossingType<Type extends MessageType = MessageType> {
  /** The class or the string type. */
  type: Type;
  /** Validates the fields of each incoming message of this type. The handlers receive the validator's output. */
  schema?: Schema;
  /** With `'in'`, this side only receives the type. With `'out'`, it only sends the type. By default it does both. */
  direction?: 'in' | 'out';
}

/**
 * The option `types`: the message types that a connection serializes. It has two forms:
 * - A list of string types and wildcard patterns, such as `['saved', 'chat.*']`.
 * - An object that maps wire names to classes, such as `{ saved: Saved }`. A wire name identifies the class in an
 *   envelope. In this form, the key of a string type is the string itself.
 *
 * In both forms, an entry may be `{ type, schema, direction }`.
 */
export type CrossingTypes =
  Readonly<Record<string, MessageType | CrossingType>> | readonly (string | CrossingType<string>)[];

/** One listed type. */
export interface WireType extends CrossingType {
  readonly name: string;
  readonly key: TypeKey;
}

const entryRules: Rules<CrossingType> = {
  type: aType,
  schema: ['a Standard Schema', (v) => typeof (v as Partial<Schema> | null)?.['~standard']?.validate === 'function'],
  direction: oneOf('in', 'out'),
};

export const someCrossingTypes: Rule = [
  'an object of wire names and classes, or a list of string types, one at least',
  (v) => typeof v === 'object' && v !== null && Object.keys(v).length > 0,
];

/** The types whose messages are primitives. */
export const PRIMITIVES: ReadonlySet<unknown> = new Set([String.prototype, Number.prototype, Boolean.prototype]);

const NATIVE_ERROR = /^(Eval|Range|Reference|Syntax|Type|URI|Aggregate)?Error$/;

/** Whether instances keep their state where no field shows it, as those of `Map`, `Headers` and other built-in classes do. */
function hidesState(prototype: object): boolean {
  if (PRIMITIVES.has(prototype) || ownPrototypeFor(prototype) === ANY || !Object.hasOwn(prototype, 'constructor'))
    return false;
  const name = nameOfType(prototype);
  if (/\{\s*\[native code\]\s*\}\s*$/.test(String(prototype.constructor))) return !NATIVE_ERROR.test(name);
  // Node writes many of the web's classes in JavaScript. Each has a tag, and is a global of that name.
  const tag: unknown = Reflect.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
  return typeof tag === 'string' && tag in globalThis;
}

function toWireType(label: string, name: string | undefined, given: MessageType | CrossingType): WireType {
  const entry = typeof given === 'object' && given ? checkOptions(given, entryRules) : { type: given };
  const key = toTypeKeys(check(label, entry.type, aType), label)[0]!;
  const refuse = (expected: string): never => {
    throw new InvalidArgumentError(`Expected ${label} to be ${expected}, got ${describe(entry.type)}.`);
  };
  if (!isObject(key)) return (name ?? key) === key ? { ...entry, name: key, key } : refuse('a class, or its own name');
  if (name === undefined) return refuse('a string. Give classes their wire names, as in { saved: Saved }');
  const ownClass = 'a class of your own, String, Number or Boolean';
  if (isSystem(key) || key === ANY) return refuse(ownClass);
  const builtIn = classesOf(key).find(hidesState);
  if (builtIn) return refuse(`${ownClass} (an instance of ${nameOfType(builtIn)} cannot be rebuilt from its fields)`);
  return { ...entry, name, key };
}

/** The key of a message that has just this type. A pattern stands for a name that fits it. */
export function keyOfWireType({ key }: WireType): RoutingKey {
  return typeof key === 'string' ? { prototype: ANY, name: key } : { prototype: key, name: undefined };
}

/** The types that one bridge or served port lets cross. */
export class WireTypes {
  readonly all: readonly WireType[];
  readonly #byKey = new Map<TypeKey, WireType>();
  readonly #byName = new Map<string, WireType>();
  readonly #patterns: readonly WireType[];

  constructor(types: CrossingTypes) {
    this.all = Object.entries(check('options.types', types, someCrossingTypes)).map(([name, given]) =>
      toWireType(`options.types[${describe(name)}]`, Array.isArray(types) ? undefined : name, given),
    );
    for (const entry of this.all) {
      if (this.#byKey.has(entry.key))
        throw new InvalidArgumentError(
          `Expected options.types to list each type once, got ${describe(entry.type)} twice.`,
        );
      this.#byKey.set(entry.key, entry);
      this.#byName.set(entry.name, entry);
    }
    this.#patterns = this.all.filter(({ key }) => typeof key === 'string' && isPattern(key));
  }

  /** The type that a wire name stands for. */
  named(name: string): WireType | undefined {
    const listed = this.#byName.get(name);
    return listed || isSymbolType(name) ? listed : this.#patterns.find((entry) => matches(entry.name, name));
  }

  /** The nearest listed class among `prototype` and its bases. */
  classOf(prototype: object | null): WireType | undefined {
    for (let base = prototype; base; base = Reflect.getPrototypeOf(base)) {
      const entry = this.#byKey.get(base);
      if (entry) return entry;
    }
    return undefined;
  }

  /** The type that messages with this key cross as: a class if one is listed, or else their string type. */
  of({ prototype, name }: RoutingKey): WireType | undefined {
    const entry = this.classOf(prototype);
    if (entry || name === undefined) return entry;
    const named = this.named(name);
    return typeof named?.key === 'string' ? named : undefined;
  }

  /** Whether messages with this key may go out. */
  sends(key: RoutingKey): boolean {
    const entry = this.of(key);
    return entry !== undefined && entry.direction !== 'in';
  }

  /** The wire name of a type that one of the two lists, and that both send. */
  sentByBoth(other: WireTypes): string | undefined {
    const isShared = (key: RoutingKey): boolean => this.sends(key) && other.sends(key);
    return [...this.all, ...other.all].find((entry) => isShared(keyOfWireType(entry)))?.name;
  }
}
