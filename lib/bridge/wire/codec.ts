import { stringify, unflatten } from 'devalue';
import { describe, isObject, isThenable } from '../../core/base/checks.js';
import { EnvelopeError, toErrorText } from '../../core/base/errors.js';
import type { Delivery } from '../../core/delivery/delivery.js';
import type { Flow } from '../../core/delivery/types.js';
import {
  ANY,
  describeMessage,
  nameOf,
  prototypeOf,
  routingKeyOf,
  type RoutingKey,
} from '../../core/message/routing-key.js';
import { envelopeError, type Envelope, type Header } from './envelope.js';
import { checkNesting } from './nesting.js';
import { PRIMITIVES, type WireType, type WireTypes } from './wire-types.js';

/** A message that came, and the part of its routing key that was listed. It is routed by that alone. */
export interface Arrival {
  readonly message: unknown;
  readonly key: RoutingKey;
}

interface Verdict {
  readonly value?: unknown;
  readonly issues?: readonly { readonly message: string; readonly path?: readonly unknown[] }[];
}

/** Turns values into bodies and back. It builds no class of the user's but those listed, and runs no constructor. */
export class Codec {
  readonly #reducers = {
    Class: (value: unknown): unknown => {
      const entry = typeof value === 'object' && value !== null && this.types.classOf(Reflect.getPrototypeOf(value));
      return entry && !PRIMITIVES.has(entry.key) && [entry.name, fieldsOf(value)];
    },
    Error: (value: unknown): unknown => value instanceof Error && toErrorText(value),
  };

  readonly #revivers = {
    Class: ([name, fields]: unknown[]): unknown => {
      const entry = typeof name === 'string' ? this.types.named(name) : undefined;
      if (isObject(entry?.key)) return build(entry, entry.name, fields);
      throw new EnvelopeError(`An envelope holds the class ${describe(name)}, which is not listed in types.`);
    },
    Error: (text: unknown): Error => {
      const { name, message } = toErrorText(text);
      return Object.defineProperty(new Error(message), 'name', { value: name, writable: true, configurable: true });
    },
  };

  constructor(
    readonly types: WireTypes,
    readonly maxBytes: number,
  ) {}

  /** The wire name and the body of a message that is sent as `key`. */
  encodeMessage(message: unknown, key: RoutingKey): { type: string; body: string } {
    const entry = this.types.of(key);
    if (!entry || entry.direction === 'in')
      throw new EnvelopeError(`Cannot send ${describeMessage(message)}: it is not listed in types as going out.`);
    const type = typeof entry.key === 'string' ? key.name! : entry.name;
    try {
      return { type, body: this.#encode(isObject(message) ? fieldsOf(message) : message) };
    } catch (cause) {
      throw envelopeError(`Cannot encode the ${describe(type)} message`, cause);
    }
  }

  decodeMessage({ type, body }: Envelope): Arrival {
    const entry = type === undefined ? undefined : this.types.named(type);
    if (!entry || entry.direction === 'out')
      throw new EnvelopeError(`An envelope has the type ${describe(type)}, which is not listed in types as coming in.`);
    try {
      const message = build(entry, type!, this.#decode(body));
      const prototype = typeof entry.key === 'string' ? ANY : entry.key;
      return { message, key: { prototype, name: nameOf(message) === type ? type : undefined } };
    } catch (cause) {
      throw envelopeError(`The body of a ${describe(type)} envelope is malformed`, cause);
    }
  }

  /** The body for a value that is no message, such as a reply. */
  encodeValue(value: unknown): string {
    try {
      return this.#encode(value);
    } catch (cause) {
      throw envelopeError(`Cannot encode ${describe(value)}`, cause);
    }
  }

  decodeValue(body: unknown): unknown {
    try {
      const value = body === undefined ? undefined : this.#decode(body);
      // One of a listed string type passes its validator, however it comes.
      const entry = value == null ? undefined : this.types.of(routingKeyOf(value));
      return typeof entry?.key === 'string' ? build(entry, nameOf(value)!, value) : value;
    } catch (cause) {
      throw envelopeError('A value in an envelope is malformed', cause);
    }
  }

  /** A message that is in no flow yet starts one under its envelope's id, which then needs no field. */
  encodeFlow(delivery: Delivery, envelopeId: string): Header['flow'] {
    const { id, parent, data } = delivery.flowOr(envelopeId);
    if (id === envelopeId && parent === undefined && data === undefined) return undefined;
    return { id, parent, data: data === undefined ? data : JSON.parse(this.encodeValue(data)) };
  }

  decodeFlow({ id, flow }: Header): Partial<Flow> {
    if (!flow) return { id };
    return { id: flow.id, parent: flow.parent ?? undefined, data: this.decodeValue(flow.data ?? undefined) };
  }

  #encode(value: unknown): string {
    checkNesting(value, this.maxBytes);
    return stringify(value, this.#reducers);
  }

  #decode(body: unknown): unknown {
    let value: unknown;
    try {
      value = unflatten(body as number | unknown[], this.#revivers);
    } catch (error) {
      if (!(error instanceof RangeError && /stack/i.test(error.message))) throw error;
      throw new EnvelopeError('A value is nested too deep to be read. Flatten it.');
    }
    checkNesting(value, this.maxBytes);
    return value;
  }
}

function fieldsOf(value: object): object {
  return value instanceof Error ? { ...value, message: value.message } : { ...value };
}

/** Makes a message of a listed type from its fields, or from a primitive. */
function build(entry: WireType, name: string, given: unknown): unknown {
  const value = entry.schema ? validate(entry, name, given) : given;
  const { key } = entry;
  const isPrimitive = PRIMITIVES.has(key);
  if (value == null || isObject(value) === isPrimitive || prototypeOf(value) !== (isPrimitive ? key : ANY))
    throw new EnvelopeError(`A ${describe(name)} cannot be made of ${describe(value)}.`);
  if (isPrimitive) return value;
  if (typeof key === 'string') return Object.assign(value, { type: name });
  const hiding = Object.keys(value).find((field) => isBehaviour(key, field));
  if (hiding === undefined) return Object.assign(Object.create(key), value);
  throw new EnvelopeError(
    `A ${describe(name)} has the field ${describe(hiding)}, which would hide a member of its class.`,
  );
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
