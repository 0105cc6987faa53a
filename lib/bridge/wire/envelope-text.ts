import { describe } from '../../core/base/checks.js';
import { encodingOf } from '../../transports/common/encoding.js';
import { tagOf } from './value-kinds.js';

const BYTE_ORDER_MARK = 0xfeff;

/** The size of what a transport has delivered, if that is bytes. */
export function byteLengthOf(data: unknown): number | undefined {
  return ArrayBuffer.isView(data) || tagOf(data) === 'ArrayBuffer' ? (data as ArrayBuffer).byteLength : undefined;
}

/** The text of what a transport has delivered: a string, or bytes in UTF-8 or marked as UTF-16. It drops a byte-order mark. */
export function toText(data: unknown): string {
  if (typeof data === 'string') return data.charCodeAt(0) === BYTE_ORDER_MARK ? data.slice(1) : data;
  if (byteLengthOf(data) === undefined) throw new Error(`Expected text or bytes, got ${describe(data)}.`);
  const bytes = ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data as ArrayBuffer);
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`Its bytes are not valid ${encoding}. Write it in UTF-8.`);
  }
}
