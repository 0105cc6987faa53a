// The envelope as text, and its header. docs/reference/envelope.md describes the format; the body is the codec's business.
import { asyncRules } from '../../../channels/send-options.js';
import {
  aBoolean,
  anId,
  aSize,
  check,
  describe,
  isObject,
  oneOf,
  type Rule,
  type Rules,
} from '../../core/base/checks.js';
import { EnvelopeError } from '../../core/base/errors.js';
import type { Id } from '../../core/base/types.js';
import type { AsyncBroadcastOptions, Receipt } from '../../core/delivery/types.js';
import type { Attachments } from '../../transports/common/attachments.js';
import { byteLengthOf, toText } from './envelope-text.js';
import { toShortError, type ErrorRecord } from './error-record.js';
import { isSimpleText } from './flat-bodies.js';

const VERSION = 1;
export const MAX_HOPS = 16;

/** The options of a send that travel with its message. */
export type Carried = Omit<AsyncBroadcastOptions, 'signal' | 'flow'>;

/** The fields that docs/reference/envelope.md names, but for the version and the body. */
interface BridgeFields extends Carried {
  id: string;
  origin: string;
  /** Default: `'message'`. */
  kind?: 'message' | 'reply' | 'error' | 'done' | 'abort' | 'welcome' | 'subscribe' | 'unsubscribe' | 'notice';
  type?: string;
  /** Says that the body and the flow's data are plain JSON. */
  bodyFormat?: 'json';
  /** The one of the message's two types that it may be routed by. */
  routedBy?: 'class' | 'name';
  via?: readonly string[];
  /** Its `data` is encoded like a body. */
  flow?: { id: string; parent?: string; data?: unknown };
  /** What the sender waits for. */
  ask?: 'first' | 'all' | 'receipt';
  /** The id of the envelope that this one answers or aborts. */
  re?: string;
  /** A failure, or the details of a message that is an error itself. */
  error?: ErrorRecord;
  /** Whether the error ends the request. In a guest's notice: whether it tells of a refusal. */
  final?: boolean;
  receipt?: Omit<Receipt, 'errors'>;
}

/** The further fields of served ports. To a bridge they are unknown. */
interface PortFields {
  subscription?: number;
  sender?: Id;
  cancelled?: boolean;
  messageId?: string;
  /** The id of the envelope from whose handler this one was sent. */
  during?: string;
  /** For each base class of a subscription that is not listed itself, the wire names of its subclasses. */
  subclasses?: string[][];
  /** Whether the calls of a subscription wait in a mailbox. */
  hasMailbox?: boolean;
  /** How many refusals a notice stands for. */
  count?: number;
}

/** All of an envelope but its version and its body. */
export interface Header extends BridgeFields, PortFields {}

/** A serialized value. */
export interface Body {
  /** It is JSON. */
  readonly text: string;
  readonly attachments: Attachments | undefined;
}

/** An envelope that came, with its body still encoded. */
export interface Envelope extends Header {
  body?: unknown;
  /** Set by the link, and never read from the text. */
  buffers?: readonly ArrayBuffer[] | undefined;
}

const fieldsOf = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {}) as Record<string, unknown>;
const isName = (v: unknown): boolean => typeof v === 'string' && v.length > 0 && v.length <= 200;
const isTally = (v: unknown): boolean => Number.isSafeInteger(v) && (v as number) >= 0;
const aName: Rule = ['a string of 1 to 200 characters', isName];
const aText: Rule = ['a string', (v) => typeof v === 'string'];
const isStatus = oneOf('done', 'cancelled', 'aborted', 'halted')[1];
const { signal: _signal, flow: _flow, ...carriedRules } = asyncRules;

const anything: Rule = ['anything', () => true];
const isList = (v: unknown, isItem: Rule[1]): boolean => Array.isArray(v) && v.length <= 1000 && v.every(isItem);

const bridgeRules: Rules<BridgeFields> = {
  ...carriedRules,
  id: aName,
  origin: aName,
  kind: oneOf('message', 'reply', 'error', 'done', 'abort', 'welcome', 'subscribe', 'unsubscribe', 'notice'),
  type: aText,
  // Other programs may use these names for their own ends, so a value that means nothing here is ignored.
  bodyFormat: anything,
  routedBy: anything,
  via: [`at most ${MAX_HOPS} origins`, (v) => Array.isArray(v) && v.length <= MAX_HOPS && v.every(isName)],
  flow: [
    '{ id, parent, data }, with strings as ids',
    (v) => aText[1](fieldsOf(v).id) && aText[1](fieldsOf(v).parent ?? ''),
  ],
  ask: oneOf('first', 'all', 'receipt'),
  re: aName,
  error: ['{ name, message }, both strings', (v) => aText[1](fieldsOf(v).name) && aText[1](fieldsOf(v).message)],
  final: aBoolean,
  receipt: [
    '{ status, delivered, failed }',
    (v) => isStatus(fieldsOf(v).status) && isTally(fieldsOf(v).delivered) && isTally(fieldsOf(v).failed),
  ],
};

const portRules: Rules<PortFields> = {
  subscription: ['an integer from 0 up', isTally],
  sender: anId,
  cancelled: aBoolean,
  messageId: aName,
  during: aName,
  subclasses: ['lists of wire names', (v) => isList(v, (names) => isList(names, isName))],
  hasMailbox: aBoolean,
  count: aSize,
};

/** The fields that a reader knows, with their rules. */
export type KnownFields = ReadonlyMap<string, Rule>;

export const BRIDGE_FIELDS: KnownFields = new Map(Object.entries(bridgeRules));
export const PORT_FIELDS: KnownFields = new Map(Object.entries({ ...bridgeRules, ...portRules }));

/** Adds the options of a send that travel with it to `target`, and returns that. */
export function addCarried<T extends object>(target: T, options: Carried): T & Carried {
  const result: T & Carried = target;
  for (const name in options) {
    if (!Object.hasOwn(carriedRules, name)) continue;
    const value = options[name as keyof Carried];
    if (value !== undefined) (result as Record<string, unknown>)[name] = value;
  }
  // JSON has no Infinity, and a message that never expires is plainly sticky.
  if (typeof result.sticky === 'object') result.sticky = result.sticky.ttl === Infinity || { ttl: result.sticky.ttl };
  return result;
}

/** The text of an envelope. `body` is JSON already, and `attachedBytes` count towards its size. */
export function seal(header: Header, body: string | undefined, maxBytes: number, attachedBytes = 0): string {
  let text = `{"v":${VERSION}`;
  // Field by field, which is a fifth faster than JSON.stringify for a header of a few short strings.
  for (const name in header) {
    const value = header[name as keyof Header];
    if (value === undefined) continue;
    text +=
      typeof value === 'string' && isSimpleText(value)
        ? `,"${name}":"${value}"`
        : `,"${name}":${JSON.stringify(value)}`;
  }
  text += body === undefined ? '}' : `,"body":${body}}`;
  if (fitsIn(text, maxBytes - attachedBytes)) return text;
  throw tooLargeError(maxBytes);
}

/** How `seal` begins the text of each message whose id begins with `idStart`. */
export function startOfEnvelopes(idStart: string): string {
  return `{"v":${VERSION},"id":"${idStart}`;
}

/** Reads an envelope, or throws an `EnvelopeError`. A field that is null counts as absent, and an unknown one is ignored. */
export function unseal(data: unknown, buffers: Envelope['buffers'], known: KnownFields, maxBytes: number): Envelope {
  try {
    const room = maxBytes - (buffers?.reduce((sum, { byteLength }) => sum + byteLength, 0) ?? 0);
    if (typeof data === 'string' ? !fitsIn(data, room) : byteLengthOf(data)! > room) throw tooLargeError(maxBytes);
    const fields = fieldsOf(JSON.parse(toText(data)));
    if (fields.v !== VERSION) throw versionError(fields);
    for (const name in fields) {
      const rule = known.get(name);
      if (rule === undefined) continue;
      const value = fields[name];
      if (value === null) fields[name] = undefined;
      else if (!rule[1](value)) check(name, value, rule);
    }
    if (fields.id === undefined) check('id', undefined, aName);
    if (fields.origin === undefined) check('origin', undefined, aName);
    if (fields.body === null && fields.bodyFormat !== 'json') fields.body = undefined;
    if (buffers !== undefined || fields.buffers !== undefined) fields.buffers = buffers;
    return fields as unknown as Envelope;
  } catch (cause) {
    throw envelopeError('An envelope is malformed', cause);
  }
}

function versionError({ v, specversion }: Record<string, unknown>): EnvelopeError {
  const problem = `An envelope has the version ${describe(v)}. This release reads ${VERSION}.`;
  if (typeof v === 'number') return new EnvelopeError(problem);
  return new EnvelopeError(
    `${specversion === undefined ? problem : 'An envelope is in the CloudEvents format, which a bridge does not read.'} ` +
      'Write {"v":1,"id":"…","origin":"…","type":"…","body":{…}}, as docs/reference/envelope.md of broadcast-center describes.',
  );
}

/** Wraps what was thrown while an envelope was made or read. */
export function envelopeError(what: string, cause: unknown): EnvelopeError {
  if (cause instanceof EnvelopeError) return cause;
  const { path, value } = fieldsOf(cause);
  const { message } = toShortError(cause);
  const problem = message.includes('non-POJOs')
    ? `it is ${describe(value)}. List its class in types, or convert it.`
    : message;
  return new EnvelopeError(`${what}${path ? ` at ${String(path)}` : ''}: ${problem}`, { cause });
}

export function tooLargeError(maxBytes: number): EnvelopeError {
  return new EnvelopeError(`An envelope is over ${maxBytes} bytes. Send less, or raise maxBytes on both sides.`);
}

export function fitsIn(text: string, maxBytes: number): boolean {
  // One unit of a string takes from one to three bytes, so most texts need no counting.
  if (text.length * 3 <= maxBytes || text.length > maxBytes) return text.length <= maxBytes;
  return (globalThis.Buffer?.byteLength(text) ?? new TextEncoder().encode(text).length) <= maxBytes;
}
