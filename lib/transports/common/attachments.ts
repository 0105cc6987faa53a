// What the transport over a `MessagePort` does beyond the contract of all transports: it carries binary data beside an
// envelope's text, and has a large envelope read in steps.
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
  /**
   * `inSteps` is like `receive`, with attachments. The envelope has been taken when the last step is done.
   * It hangs on the function, so a transport that wraps another and replaces `receive` is never bypassed.
   */
  readonly receive: Receiver['receive'] & {
    readonly inSteps?: (text: string, buffers: readonly ArrayBuffer[] | undefined) => Iterator<void>;
  };
}
