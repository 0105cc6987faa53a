// Typed arrays and buffers in a body. docs/reference/envelope.md describes what is written.
import { stringify, type ParseOptions, type StringifyOptions } from 'devalue';
import { check, type Rule } from '../../core/base/checks.js';
import type { Attachments } from '../../transports/common/attachments.js';
import { tagOf } from './value-kinds.js';

/** What a body has in place of an attached buffer. Inside a string its quotes would be escaped. */
const PLACEHOLDER = '["ArrayBuffer",""]';

const markedForTransfer = new WeakSet<object>();

const someBinary: Rule = [
  'an ArrayBuffer, a typed array or a DataView',
  (v) => ArrayBuffer.isView(v) || tagOf(v) === 'ArrayBuffer',
];

/**
 * Marks binary data so that a `MessagePort` moves it to the other side instead of copying it. Do not use the data after
 * you have sent it. The data is still copied if the message has another recipient, or if the data is only a part of its
 * buffer.
 *
 * @returns The argument itself.
 * @throws InvalidArgumentError if the argument is not an `ArrayBuffer`, a typed array or a `DataView`.
 * @example
 * import type { Port } from 'broadcast-center';
 * import { transfer } from 'broadcast-center/bridge';
 *
 * export function sendFrame(port: Port, width: number, height: number): void {
 *   const pixels = new Uint8Array(width * height * 4);
 *   port.broadcast({ type: 'frame', pixels: transfer(pixels) });
 * }
 */
export function transfer<Binary extends ArrayBuffer | ArrayBufferView>(binary: Binary): Binary {
  const given: ArrayBuffer | ArrayBufferView = check('binary', binary, someBinary);
  if (!ArrayBuffer.isView(given)) markedForTransfer.add(given);
  else if (coversItsBuffer(given)) markedForTransfer.add(given.buffer);
  return binary;
}

function coversItsBuffer(view: ArrayBufferView): boolean {
  return view.byteLength === view.buffer.byteLength && tagOf(view.buffer) === 'ArrayBuffer';
}

/** How the bytes of a body go: as base64 inside it, as copies beside it, or beside it and moved where that is allowed. */
export type BinaryMode = 'inline' | 'copy' | 'move';

/** Writes the binary values of one body. */
export class BinaryWriter implements Attachments {
  readonly buffers: ArrayBuffer[] = [];
  holdsSendersBuffer = false;
  byteLength = 0;
  readonly #copies = new Set<ArrayBufferLike>();

  constructor(readonly mode: BinaryMode) {}

  toOptions(): StringifyOptions {
    return {
      operations: {
        viewInfo: (view: ArrayBufferView & { length: number }) => ({
          buffer: coversItsBuffer(view) ? view.buffer : this.#copyOf(view),
          byteOffset: 0,
          byteLength: view.byteLength,
          length: view.length,
          // When the two lengths differ, devalue spells out the offset and the length. That marks a Buffer.
          bufferByteLength: globalThis.Buffer?.isBuffer(view) ? -1 : view.byteLength,
        }),
        toArrayBuffer: (buffer: ArrayBuffer) => (this.mode === 'inline' ? buffer : this.#attach(buffer)),
      },
    };
  }

  #copyOf({ buffer, byteOffset, byteLength }: ArrayBufferView): ArrayBuffer {
    const copy = new Uint8Array(buffer, byteOffset, byteLength).slice().buffer;
    this.#copies.add(copy);
    return copy;
  }

  #attach(buffer: ArrayBuffer): ArrayBuffer {
    // One that was moved before is empty, and `slice` throws for it.
    const isMoved = this.mode === 'move' && markedForTransfer.has(buffer) && buffer.byteLength > 0;
    this.buffers.push(isMoved || this.#copies.has(buffer) ? buffer : buffer.slice(0));
    this.holdsSendersBuffer ||= isMoved;
    this.byteLength += buffer.byteLength;
    return new ArrayBuffer(0);
  }
}

/** A body with its attached buffers written into it, as base64. */
export function inlineBuffers(body: string, buffers: readonly ArrayBuffer[]): string {
  let index = 0;
  return body.replaceAll(PLACEHOLDER, () => stringify(buffers[index++]).slice(1, -1));
}

/** How to read the binary values of one body. Attached buffers are in the order in which the body is read. */
export function binaryReading(attached: readonly ArrayBuffer[] | undefined): ParseOptions {
  let index = 0;
  return {
    operations: {
      fromArrayBuffer: (inline: ArrayBuffer) => (attached ? (attached[index++] ?? missingBuffer()) : inline),
      fromViewInfo(tag: string, buffer: ArrayBuffer, offset?: number, length?: number) {
        const isBuffer = tag === 'Uint8Array' && offset === 0 && length === buffer.byteLength;
        if (isBuffer && globalThis.Buffer) return Buffer.from(buffer);
        return new globalThis[tag as 'Uint8Array'](buffer, offset, length);
      },
    },
  };
}

function missingBuffer(): never {
  throw new Error('A buffer that it refers to has not come with it.');
}
