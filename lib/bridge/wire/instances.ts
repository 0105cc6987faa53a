// How an instance of a listed class is taken apart, and rebuilt without its constructor.
import { describe, isObject, isThenable } from '../../core/base/checks.js';
import { EnvelopeError } from '../../core/base/errors.js';
import { classesOf, prototypeOf } from '../../core/message/routing-key.js';
import { isError, isPlainObject } from './value-kinds.js';
import { PRIMITIVES, type WireType } from './wire-types.js';

interface Verdict {
  readonly value?: unknown;
  readonly issues?: readonly { readonly message: string; readonly path?: readonly unknown[] }[];
}

/** What is serialized of a message, or of an instance inside one. */
export function fieldsOf(value: object, { key, name }: WireType): object {
  if (isError(value)) return { ...value, message: value.message };
  const fields = { ...value };
  for (const _name in fields) return fields;
  if (typeof key === 'string' || !hasPrivateState(key)) return fields;
  throw new EnvelopeError(
    `A ${describe(name)} has only #private fields, and would arrive with none. Make the fields public.`,
  );
}

const knownPrivateState = new WeakMap<object, boolean>();

/** Whether the class has a getter that reads a `#private` field, which an instance that was rebuilt lacks. */
function hasPrivateState(prototype: object): boolean {
  if (!knownPrivateState.has(prototype)) {
    const members = classesOf(prototype).flatMap((type) => Object.values(Object.getOwnPropertyDescriptors(type)));
    knownPrivateState.set(
      prototype,
      members.some(({ get }) => get && /\bthis\.#/.test(String(get))),
    );
  }
  return knownPrivateState.get(prototype)!;
}

/** Makes a message of a listed type from its fields, or from a primitive. */
export function build(entry: WireType, name: string, given: unknown): unknown {
  const value = entry.schema ? validate(entry, name, given) : given;
  const { key } = entry;
  const isPrimitive = PRIMITIVES.has(key);
  if (value == null || (isPrimitive ? isObject(value) || prototypeOf(value) !== key : !isPlainObject(value)))
    throw new EnvelopeError(`A ${describe(name)} cannot be made of ${describe(value)}.`);
  if (isPrimitive) return value;
  if (typeof key === 'string') return Object.assign(value, { type: name });
  const hiding = Object.keys(value).find((field) => isBehaviour(key, field));
  if (hiding === undefined) return Object.assign(Object.create(key), value);
  throw new EnvelopeError(
    `A ${describe(name)} has the field ${describe(hiding)}, which would hide a member of its class.`,
  );
}

export function isValid(entry: WireType, fields: object): boolean {
  try {
    if (entry.schema) validate(entry, entry.name, fields);
    return true;
  } catch {
    return false;
  }
}

function isBehaviour(prototype: object, field: string): boolean {
  if (!(field in prototype)) return false;
  const own = Reflect.getOwnPropertyDescriptor(prototype, field);
  return own ? !('value' in own) || typeof own.value === 'function' : isBehaviour(prototypeOf(prototype), field);
}

function validate({ schema }: WireType, name: string, value: unknown): unknown {
  const verdict = schema!['~standard'].validate(value);
  if (isThenable(verdict)) {
    verdict.then(undefined, () => {});
    throw new EnvelopeError(`The validator of ${describe(name)} is async. Give it a synchronous one.`);
  }
  const { issues, value: output } = verdict as Verdict;
  if (!issues) return output;
  const path = issues[0]?.path?.map((step) => String(isObject(step) ? (step as { key: unknown }).key : step)).join('.');
  throw new EnvelopeError(`A ${describe(name)} fails its validator${path ? ` at ${path}` : ''}: ${issues[0]?.message}`);
}
