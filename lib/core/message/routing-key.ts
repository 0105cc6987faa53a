import { check, describe, isObject, type Rule } from '../base/checks.js';
import { inThisCopy, isOrExtends } from '../base/copies.js';
import type { OneOrMany } from '../base/types.js';
import { aPattern, matches } from './pattern.js';
import { isSystem } from './system-messages.js';
import type { Class, MessageType } from './types.js';

/** A message type as the bus keeps it: a class's prototype, or a string. */
export type TypeKey = object | string;

/** All that routing knows of a message. Messages with the same key take one route. */
export interface RoutingKey {
  readonly prototype: object;
  /** The message's `type` field, where that is a string. */
  readonly name: string | undefined;
  /** Set for system messages, which reach only handlers that name their class. */
  readonly isSystem?: boolean;
}

/** The prototype of `Object`, the type that matches every message. */
export const ANY: object = Object.prototype;

export function prototypeOf(message: unknown): object {
  const prototype = Object.getPrototypeOf(message) as object | null;
  return prototype === null ? ANY : prototype;
}

const SHARED_BY_REALMS = [Object, String, Number, Boolean];

/**
 * This realm's prototype for that of another realm's `Object`, `String`, `Number` or `Boolean`, and this copy's for
 * that of another copy's error or system message. Any other stays as it is.
 */
export function ownPrototypeFor(prototype: object): object {
  if (prototype === ANY || ANY.isPrototypeOf.call(ANY, prototype)) return inThisCopy(prototype);
  const type: unknown = Object.hasOwn(prototype, 'constructor') && prototype.constructor;
  const source = typeof type === 'function' && Function.prototype.toString.call(type);
  return SHARED_BY_REALMS.find((own) => String(own) === source)?.prototype ?? prototype;
}

export function nameOf(message: unknown): string | undefined {
  const name = (message as { type?: unknown }).type;
  return typeof name === 'string' ? name : undefined;
}

export function routingKeyOf(message: unknown): RoutingKey {
  return { prototype: prototypeOf(message), name: nameOf(message) };
}

/** The key of the plainest message that has this type. */
export function routingKeyOfType(type: TypeKey): RoutingKey {
  return typeof type === 'string'
    ? { prototype: ANY, name: type }
    : { prototype: type, name: undefined, isSystem: isSystem(type) };
}

/** Whether messages with `key` have this type. */
export function covers(type: TypeKey, key: RoutingKey, exact?: boolean): boolean {
  if (typeof type === 'string') return key.name !== undefined && matches(type, key.name);
  if (type === key.prototype) return true;
  if (exact) return type === ANY ? ownPrototypeFor(key.prototype) === ANY : inThisCopy(key.prototype) === type;
  return !key.isSystem && (type === ANY || isOrExtends(key.prototype, type));
}

/** The classes that messages with this prototype have: their own, its bases, and `Object`. */
export function classesOf(prototype: object): object[] {
  const classes = [ANY];
  for (let type: object | null = prototype; type && type !== ANY; type = Reflect.getPrototypeOf(type)) {
    classes.push(inThisCopy(type));
  }
  return classes;
}

/** Whether one of two types is the other, or a special case of it. */
export function overlaps(a: TypeKey, b: TypeKey): boolean {
  return covers(a, routingKeyOfType(b)) || covers(b, routingKeyOfType(a));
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
  if (!Array.isArray(types)) return [toTypeKey(types as MessageType, name)];
  return Array.from(check(name, types as readonly MessageType[], someTypes), (type) => toTypeKey(type, name));
}

function toTypeKey(type: MessageType, name: string): TypeKey {
  return typeof type === 'string'
    ? check(name, type, aPattern)
    : ownPrototypeFor((check(name, type, aType) as Class).prototype as object);
}
