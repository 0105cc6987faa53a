// The envelope as text, and its header. docs/envelope.md describes the format; the body is the codec's business.
import { asyncRules } from '../../../channels/send-options.js';
import { aBoolean, anId, check, describe, isObject, oneOf, type Rule, type Rules } from '../../core/base/checks.js';
import { EnvelopeError, toErrorText, type ErrorText } from '../../core/base/errors.js';
import type { Id } from '../../core/base/types.js';
import type { AsyncBroadcastOptions, Receipt } from '../../core/delivery/types.js';

const VERSION = 1;
export const MAX_HOPS = 16;

/** The options of a send that travel with its message. */
export type Carried = Omit<AsyncBroadcastOptions, 'signal' | 'flow'>;

/** All of an envelope but its version and its body. */
export interface Header extends Carried {
  id: string;
  origin: string;
  /** Default: `'message'`. */
  kind?: 'message' | 'reply' | 'error' | 'done' | 'abort' | 'welcome' | 'subscribe' | 'unsubscribe' | 'notice';
  type?: string;
  via?: readonly string[];
  /** Its `data` is encoded like a body. */
  flow?: { id: string; parent?: string; data?: unknown };
  /** What the sender waits for. */
  ask?: 'first' | 'all' | 'receipt';
  /** The id of the envelope that this one answers or aborts. */
  re?: string;
  error?: ErrorText;
  /** Whether the error ends the request. */
  final?: boolean;
  receipt?: Omit<Receipt, 'errors'>;
  // The rest is for served ports.
  subscription?: number;
  sender?: Id;
  cancelled?: boolean;
  messageId?: string;
  /** The id of the envelope from whose handler this one was sent. */
  during?: string;
}

/** An envelope that came, with its body still encoded. */
export interface Envelope extends Header {
  body?: unknown;
}

const fieldsOf = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {}) as Record<string, unknown>;
const isName = (v: unknown): boolean => typeof v === 'string' && v.length > 0 && v.length <= 200;
const isTally = (v: unknown): boolean => Number.isSafeInteger(v) && (v as number) >= 0;
const aName: Rule = ['a string of 1 to 200 characters', isName];
const aText: Rule = ['a string', (v) => typeof v === 'string'];
const isStatus = oneOf('done', 'cancelled', 'aborted', 'halted')[1];
const { signal: _signal, flow: _flow, ...carriedRules } = asyncRules;

const rules: Rules<Envelope> = {
  ...carriedRules,
  id: aName,
  origin: aName,
  kind: oneOf('message', 'reply', 'error', 'done', 'abort', 'welcome', 'subscribe', 'unsubscribe', 'notice'),
  type: aText,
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
  subscription: ['an integer from 0 up', isTally],
  sender: anId,
  cancelled: aBoolean,
  messageId: aName,
  during: aName,
  body: ['anything', () => true],
};

const ruleByName = new Map(Object.entries(rules));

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

/** An error as it crosses: its name and the start of its message, and no stack. */
export function toCrossingError(error: unknown): ErrorText {
  const { name, message } = toErrorText(error);
  return { name: name.slice(0, 100), message: message.slice(0, 2000) };
}

/** The text of an envelope. `body` is JSON already. */
export function seal(header: Header, body: string | undefined, maxBytes: number): string {
  const text = `{"v":${VERSION},${JSON.stringify(header).slice(1, -1)}${body === undefined ? '' : `,"body":${body}`}}`;
  checkSize(text, maxBytes);
  return text;
}

/** Reads an envelope, or throws an `EnvelopeError`. A field that is null counts as absent, and an unknown one is ignored. */
export function unseal(text: unknown, maxBytes: number): Envelope {
  try {
    checkSize(check('it', text, aText) as string, maxBytes);
    const fields = fieldsOf(JSON.parse(text as string));
    if (fields.v !== VERSION) {
      throw new EnvelopeError(`An envelope has the version ${describe(fields.v)}. This release reads ${VERSION}.`);
    }
    for (const name in fields) {
      const rule = ruleByName.get(name);
      if (fields[name] === null && rule) fields[name] = undefined;
      else if (rule) check(name, fields[name], rule);
    }
    check('id', fields.id, aName);
    check('origin', fields.origin, aName);
    return fields as unknown as Envelope;
  } catch (cause) {
    throw envelopeError('An envelope is malformed', cause);
  }
}

/** Wraps what was thrown while an envelope was made or read. */
export function envelopeError(what: string, cause: unknown): EnvelopeError {
  if (cause instanceof EnvelopeError) return cause;
  const { path } = fieldsOf(cause);
  return new EnvelopeError(`${what}${path ? ` at ${String(path)}` : ''}: ${toCrossingError(cause).message}`, { cause });
}

function checkSize(text: string, maxBytes: number): void {
  // One unit of a string takes from one to three bytes, so most texts need no counting.
  if (text.length * 3 <= maxBytes) return;
  if (text.length <= maxBytes && new TextEncoder().encode(text).length <= maxBytes) return;
  throw new EnvelopeError(`An envelope is over ${maxBytes} bytes. Send less, or raise maxBytes on both sides.`);
}
