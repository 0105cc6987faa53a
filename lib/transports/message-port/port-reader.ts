import { now } from '../../core/base/clock.js';
import { LimitError } from '../../core/base/errors.js';
import { Fifo } from '../../core/base/collections/fifo.js';
import type { AttachmentReceiver } from '../common/attachments.js';
import { readInTurn, type Backlog } from './reading-turns.js';

/** A side that waits for its confirmations never has more than 64 million on their way, or a third more as base64. */
const MAX_UNREAD = 100_000_000;
/** No envelope is shorter, and even what is no envelope takes memory. */
const MIN_SIZE = 30;
/** A longer envelope can take more than a millisecond to decode. */
const LARGE_TEXT = 20_000;

interface UnreadBatch {
  readonly texts: unknown[];
  readonly buffers: ArrayBuffer[] | undefined;
  /** In characters and bytes. */
  readonly size: number;
}

/** What a reader tells its connection. */
export interface ReaderEvents {
  batchRead(): void;
  /** It has read a part of a batch, and goes on in a later turn. */
  paused(): void;
}

/** Hands the batches that have come over one port to its receiver, a slice of time at once. */
export class PortReader implements Backlog {
  private batches = new Fifo<UnreadBatch>();
  private position = 0;
  /** What is left to do for the envelope at `position`. */
  private steps: Iterator<void> | undefined = undefined;
  private unreadSize = 0;
  private hasEnded = false;

  constructor(
    private readonly receiver: AttachmentReceiver,
    private readonly events: ReaderEvents,
  ) {}

  add(texts: unknown[], buffers: ArrayBuffer[] | undefined): void {
    if (this.hasEnded) return;
    let size = buffers?.reduce((sum, { byteLength }) => sum + byteLength + MIN_SIZE, 0) ?? 0;
    for (let index = 0; index < texts.length; index++) {
      const text = texts[index];
      if (typeof text !== 'string') texts[index] = null;
      size += Math.max(MIN_SIZE, typeof text === 'string' ? text.length : 0);
    }
    if (this.unreadSize > 0 && this.unreadSize + size > MAX_UNREAD) {
      this.receiver.report(
        new LimitError(`The other side has over ${MAX_UNREAD} characters unread, and goes on sending.`),
      );
      this.stop();
      return this.receiver.closed();
    }
    this.unreadSize += size;
    this.batches.push({ texts, buffers, size });
    readInTurn(this);
  }

  /** The other side has gone. The receiver is told after all that it sent. */
  end(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    if (this.batches.size === 0) this.receiver.closed();
  }

  /** Drops what is unread. */
  stop(): void {
    this.hasEnded = true;
    this.batches = new Fifo();
    this.steps = undefined;
  }

  readUntil(deadline: number): boolean {
    const { batches, receiver } = this;
    while (batches.size > 0) {
      const { texts, buffers, size } = batches.peek()!;
      const text = texts[this.position] as string;
      if (buffers || text?.length > LARGE_TEXT) this.steps ??= receiver.receive.inSteps?.(text, buffers);
      if (!this.steps) receiver.receive(text);
      if (!this.steps || this.steps.next().done) {
        this.steps = undefined;
        this.position++;
      }
      if (batches !== this.batches) return false;
      if (this.position === texts.length) {
        batches.shift();
        this.position = 0;
        this.unreadSize -= size;
        this.events.batchRead();
        if (this.hasEnded && batches.size === 0) receiver.closed();
      }
      if (batches.size === 0 || now() < deadline) continue;
      if (this.position > 0 && !this.steps) this.events.paused();
      return true;
    }
    return false;
  }
}
