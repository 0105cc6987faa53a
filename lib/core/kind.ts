import { check, describe, isObject, type Rule } from './checks.js';
import { aPattern, matches } from './pattern.js';
import { isSystem } from './system-messages.js';
import type { Class, MessageType, OneOrMany } from './types.js';

/** A message type as the bus keeps it: a class's prototype, or a string. */
export type TypeKey = object | string;

/** All that routing knows of a message. Messages of one kind take one route. */
export interface Kind {
  readonly prototype: object;
  /** The message's `type` field, where that is a string. */
  readonly name: string | undefined;
  /** Set for system messages, which reach only handlers that name their class. */
  readonly system?: boolean;
}

/** The prototype of `Object`, the type that matches every message. */
export const ANY: object = Object.prototype;

export function prototypeOf(message: unknown): object {
  // Reflect's version has a fast path in V8 that Object's lacks.
  return Reflect.getPrototypeOf(typeof message === 'object' ? message! : Object(message)) ?? ANY;
}

export function nameOf(message: unknown): string | undefined {
  const name = (message as { type?: unknown }).type;
  return typeof name === 'string' ? name : undefined;
}

export function kindOf(message: unknown): Kind {
  return { prototype: prototypeOf(message), name: nameOf(message) };
}

/** The kind of the plainest message that has this type. */
export function kindOfType(type: TypeKey): Kind {
  return typeof type === 'string'
    ? { prototype: ANY, name: type }
    : { prototype: type, name: undefined, system: isSystem(type) };
}

/** Whether messages of `kind` have this type. */
export function covers(type: TypeKey, kind: Kind, exact?: boolean): boolean {
  if (typeof type === 'string') return kind.name !== undefined && matches(type, kind.name);
  if (type === kind.prototype) return true;
  return !exact && !kind.system && (type === ANY || ANY.isPrototypeOf.call(type, kind.prototype));
}

/** Whether one of two types is the other, or a special case of it. */
export function overlaps(a: TypeKey, b: TypeKey): boolean {
  return covers(a, kindOfType(b)) || covers(b, kindOfType(a));
}

/** The class's name, or the string itself. */
export function nameOfType(type: TypeKey): string {
  return typeof type === 'string' ? type : (type.constructor?.name ?? '');
}

/** Names a message for an error, and shows nothing of its contents. */
export function describeMessage(message: unknown): string {
  const name = nameOf(Object(message));
  return name === undefined ? describe(Object(message)) : `the type ${describe(name)}`;
}

export const aType: Rule = [
  'a class or a string',
  (v) => typeof v === 'string' || (typeof v === 'function' && isObject(v.prototype)),
];

const someTypes: Rule = ['a class, a string or a list of them', (v) => (v as unknown[]).length > 0];

/** Checks one type or a list of them, given as the argument `name`. */
export function toTypeKeys(types: OneOrMany<MessageType>, name = 'type'): TypeKey[] {
  const list: readonly MessageType[] = Array.isArray(types) ? check(name, types, someTypes) : [types];
  return Array.from(list, (type) =>
    typeof type === 'string' ? check(name, type, aPattern) : ((check(name, type, aType) as Class).prototype as object),
  );
}
