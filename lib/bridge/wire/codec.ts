import { describe, isObject } from '../../core/base/checks.js';
import { EnvelopeError } from '../../core/base/errors.js';
import type { Delivery } from '../../core/delivery/delivery.js';
import type { Flow } from '../../core/delivery/types.js';
import { ANY, describeMessage, nameOf, routingKeyOf, type RoutingKey } from '../../core/message/routing-key.js';
import type { BinaryMode } from './binary.js';
import { DevalueBodies } from './devalue-bodies.js';
import { envelopeError, type Body, type Envelope, type Header } from './envelope.js';
import { toShortError, type ErrorRecord } from './error-record.js';
import { build, fieldsOf, isValid } from './instances.js';
import { copyOfJson, toPlainJson } from './json-body.js';
import { checkIncoming } from './survey.js';
import { isError } from './value-kinds.js';
import type { WireTypes } from './wire-types.js';

/** A message that came, and the part of its routing key that was listed. It is routed by that alone. */
export interface Arrival {
  readonly message: unknown;
  readonly key: RoutingKey;
}

/** What one side writes. It reads all forms. */
export interface CodecSettings {
  readonly maxBytes: number;
  readonly format: 'devalue' | 'json';
  /** Whether the other side is to learn only the name and the message of an error. */
  readonly hidesErrorDetails: boolean;
}

/** Turns values into bodies and back. It builds no class of the user's but those listed, and runs no constructor. */
export class Codec {
  readonly #bodies: DevalueBodies;

  constructor(
    readonly types: WireTypes,
    readonly settings: CodecSettings,
  ) {
    this.#bodies = new DevalueBodies(types, settings.maxBytes);
  }

  /** The body of a message that is sent as `key`. It adds the message's wire name to `header`. */
  encodeMessage(header: Header, message: unknown, key: RoutingKey, mode: BinaryMode): Body {
    const entry = this.types.of(key);
    if (!entry || entry.direction === 'in')
      throw new EnvelopeError(`Cannot send ${describeMessage(message)}: it is not listed in types as going out.`);
    header.type = typeof entry.key === 'string' ? key.name! : entry.name;
    if (isError(message) && !this.settings.hidesErrorDetails) header.error = this.encodeError(message);
    try {
      return this.#encode(isObject(message) ? fieldsOf(message, entry) : message, mode);
    } catch (cause) {
      throw envelopeError(`Cannot encode the ${describe(header.type)} message`, cause);
    }
  }

  /** Does the work of decoding an envelope's body, in short steps. The call that asks for the value then finds it ready. */
  *decodeAhead({ body, buffers, bodyFormat }: Envelope): Generator<void> {
    if (bodyFormat !== 'json' && Array.isArray(body)) yield* this.#bodies.readAhead(body, buffers);
  }

  decodeMessage(envelope: Envelope): Arrival {
    const { type, body, buffers, error, routedBy } = envelope;
    const entry = type === undefined ? undefined : this.types.named(type);
    if (!entry || entry.direction === 'out')
      throw new EnvelopeError(`An envelope has the type ${describe(type)}, which is not listed in types as coming in.`);
    try {
      const message = this.#bodies.withErrorDetails(build(entry, type!, this.#decode(envelope, body, buffers)), error);
      if (typeof entry.key === 'string') return { message, key: { prototype: ANY, name: type } };
      const isNamed = routedBy !== 'class' && nameOf(message) === type;
      return { message, key: { prototype: entry.key, name: isNamed ? type : undefined } };
    } catch (cause) {
      throw envelopeError(`The body of a ${describe(type)} envelope is malformed`, cause);
    }
  }

  /**
   * The key of a message that came to or from a served port, which goes by both its class and its `type` field.
   * If that field names a listed string type, it counts only where a message of that type would have been let in.
   */
  admittedKeyOf({ message, key }: Arrival): RoutingKey {
    const own = routingKeyOf(message);
    const entry = key.prototype === ANY || own.name === undefined ? undefined : this.types.named(own.name);
    const isAdmitted = typeof entry?.key !== 'string' || (entry.direction !== 'out' && isValid(entry, { ...message! }));
    return isAdmitted ? own : { prototype: own.prototype, name: undefined };
  }

  /** The body for a value that is no message, such as a reply. Plain JSON has none for `undefined`. */
  encodeValue(value: unknown, mode: BinaryMode = 'inline'): Body | undefined {
    try {
      return value === undefined && this.settings.format === 'json' ? undefined : this.#encode(value, mode);
    } catch (cause) {
      throw envelopeError(`Cannot encode ${describe(value)}`, cause);
    }
  }

  /** The value in an envelope that holds no message. */
  decodeValue(envelope: Envelope): unknown {
    return this.#decodeValue(envelope, envelope.body, envelope.buffers);
  }

  /** For the `error` field of a header. */
  encodeError(error: unknown): ErrorRecord {
    const short = toShortError(error);
    return this.settings.hidesErrorDetails ? short : { ...this.#bodies.writeError(error), ...short };
  }

  decodeError(record: ErrorRecord | undefined): Error {
    return this.#bodies.readError(record);
  }

  /** A message that is in no flow yet starts one under its envelope's id, which then needs no field. */
  encodeFlow(delivery: Delivery, envelopeId: string): Header['flow'] {
    const { id, parent, data } = delivery.flowOr(envelopeId);
    if (id === envelopeId && parent === undefined && data === undefined) return undefined;
    return { id, parent, data: data === undefined ? data : JSON.parse(this.encodeValue(data)!.text) };
  }

  decodeFlow(envelope: Envelope): Partial<Flow> {
    const { id, flow, bodyFormat } = envelope;
    if (!flow) return { id };
    const data = bodyFormat === 'json' ? flow.data : (flow.data ?? undefined);
    return { id: flow.id, parent: flow.parent ?? undefined, data: this.#decodeValue(envelope, data, undefined) };
  }

  #encode(value: unknown, mode: BinaryMode): Body {
    const { format, maxBytes, hidesErrorDetails } = this.settings;
    if (format === 'json') return { text: toPlainJson(value, maxBytes), attachments: undefined };
    return this.#bodies.write(value, mode, !hidesErrorDetails);
  }

  #decodeValue(envelope: Envelope, body: unknown, buffers: Envelope['buffers']): unknown {
    try {
      const value = body === undefined ? undefined : this.#decode(envelope, body, buffers);
      // One of a listed string type passes its validator, however it comes.
      const entry = value == null ? undefined : this.types.of(routingKeyOf(value));
      return typeof entry?.key === 'string' ? build(entry, nameOf(value)!, value) : value;
    } catch (cause) {
      throw envelopeError('A value in an envelope is malformed', cause);
    }
  }

  /** devalue writes only arrays and numbers, so all else can only be plain JSON. */
  #decode({ bodyFormat }: Header, body: unknown, buffers: Envelope['buffers']): unknown {
    if (body === undefined) throw new Error('It is missing.');
    if (bodyFormat !== 'json' && (Array.isArray(body) || typeof body === 'number'))
      return this.#bodies.read(body, buffers);
    checkIncoming(body, this.types, this.settings.maxBytes);
    return copyOfJson(body);
  }
}
