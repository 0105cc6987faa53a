// Reads envelopes as bytes, since another program may have stored anything.
import { encodingOf } from '../common/encoding.js';
import { toRange, toUint8Array, type Bytes, type NamedValues, type Statements } from './statements.js';

/** A stored message, before its envelope is read. */
export interface SizedMessage {
  readonly position: number;
  /** Of its envelope, in bytes. */
  readonly size: number;
}

/** An envelope's text. One that is not plain UTF-8 stays in bytes, for the bridge to read or refuse. */
export type StoredEnvelope = string | Uint8Array;

const joinEnvelopes = (condition: string): string => `
  SELECT CAST(group_concat(CAST(envelope AS BLOB), '') AS BLOB)
  FROM (SELECT envelope FROM messages WHERE position ${condition} ORDER BY position)`;

const SQL = {
  listed: joinEnvelopes('IN (SELECT value FROM json_each(:positions))'),
  inRange: joinEnvelopes('BETWEEN :first AND :last'),
};

/** An envelope without a match has no key. The escapes could spell the word in another way. */
const MAY_HAVE_KEY = /"key"|\\u00[67]/;

const strictDecoder = /* @__PURE__ */ new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The rows of a statement that `selectAsJson` made of a position and a size. */
export function readSizes(statements: Statements, sql: string, values: NamedValues): SizedMessage[] {
  return (statements.tuples(sql, values) as [number, number][]).map((row) => ({ position: row[0], size: row[1] }));
}

/** The first messages, up to and with the one that brings their size to `maxBytes`. */
export function limitBytes<T extends SizedMessage>(messages: T[], maxBytes: number): T[] {
  let total = 0;
  const last = messages.findIndex(({ size }) => (total += size) >= maxBytes);
  return last < 0 ? messages : messages.slice(0, last + 1);
}

/** The envelopes of messages in ascending order. They come as one BLOB, which is several times faster than one each. */
export function readEnvelopes(statements: Statements, messages: readonly SizedMessage[]): StoredEnvelope[] {
  const positions = messages.map(({ position }) => position);
  const range = toRange(positions);
  const all = statements.bytes(range ? SQL.inRange : SQL.listed, range ?? { positions: JSON.stringify(positions) });
  let end = 0;
  return messages.map(({ size }) => toStoredEnvelope(statements, all.subarray(end, (end += size))));
}

/** The text of an envelope that was selected as a BLOB. What is not valid becomes replacement characters. */
export function toEnvelopeText(statements: Statements, bytes: Bytes | null): string {
  return decodeLeniently(toStoredEnvelope(statements, toUint8Array(bytes)));
}

/** The text of an envelope. What is not valid becomes replacement characters. */
export function decodeLeniently(envelope: StoredEnvelope): string {
  return typeof envelope === 'string' ? envelope : new TextDecoder(encodingOf(envelope)).decode(envelope);
}

/** An envelope's key, in JSON. One that is malformed has none. */
export function keyOf(envelope: StoredEnvelope): string | undefined {
  const text = decodeLeniently(envelope);
  if (!MAY_HAVE_KEY.test(text)) return undefined;
  try {
    // This also drops a byte-order mark.
    const { key } = JSON.parse(text.trimStart()) as Record<string, unknown>;
    return typeof key === 'string' || typeof key === 'number' ? JSON.stringify(key) : undefined;
  } catch {
    return undefined;
  }
}

function toStoredEnvelope(statements: Statements, bytes: Uint8Array): StoredEnvelope {
  if (statements.encoding !== 'UTF-8') return statements.toText(bytes);
  try {
    if (encodingOf(bytes) === 'UTF-8') return strictDecoder.decode(bytes);
  } catch {
    // It stays in bytes.
  }
  return new Uint8Array(bytes);
}
