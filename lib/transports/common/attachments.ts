// Binary data beside an envelope's text. Only the transport over a `MessagePort` does this, so it is no part of the
// contract for other transports.
import type { Connection, Outgoing, Receiver } from './transport.js';

/** The buffers that one envelope refers to, in order. */
export interface Attachments {
  readonly buffers: ArrayBuffer[];
  readonly byteLength: number;
  /** Whether the sender still has one of them. The others are copies. */
  readonly holdsSendersBuffer: boolean;
}

export interface OutgoingWithAttachments extends Outgoing {
  readonly attachments?: Attachments | undefined;
  /** Its text with these buffers inside, for another side that takes no attachments. Throws if that is too large. */
  readonly toInlineText?: ((buffers: readonly ArrayBuffer[]) => string) | undefined;
}

export interface AttachingConnection extends Connection {
  /** Whether `send` may be given attachments now. */
  readonly takesAttachments?: boolean;
  send(envelope: OutgoingWithAttachments): Promise<unknown>;
}

export interface AttachmentReceiver extends Receiver {
  receiveWithAttachments?(text: string, buffers: readonly ArrayBuffer[]): void;
}
