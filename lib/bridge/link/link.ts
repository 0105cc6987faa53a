import { aCount, aDuration, aSize, isThenable, type Rules } from '../../core/base/checks.js';
import { now, resolvesWithin } from '../../core/base/clock.js';
import { withAsyncDispose } from '../../core/base/disposal.js';
import { BroadcastError, TransportError } from '../../core/base/errors.js';
import { newId } from '../../core/base/ids.js';
import type { AttachingConnection, AttachmentReceiver } from '../../transports/common/attachments.js';
import { DEFAULT_MAX_BYTES } from '../../transports/common/options.js';
import type { Claim, Consumer, Receiver, Transport } from '../../transports/common/transport.js';
import { inlineBuffers, type BinaryMode } from '../wire/binary.js';
import { Codec, type CodecSettings } from '../wire/codec.js';
import { seal, unseal, type Body, type Envelope, type Header, type KnownFields } from '../wire/envelope.js';
import { toShortError } from '../wire/error-record.js';
import { someCrossingTypes, WireTypes, type CrossingTypes } from '../wire/wire-types.js';
import { Outbox, transportError } from './outbox.js';

/** The transport gets at least so long to close, even when the wait for confirmations has used up the timeout. */
const SHORTEST_CLOSE_MS = 1000;

/**
 * The message types and the limits of a connection. These are the options of `servePort`, and `bridge` and
 * `connectPort` take them too.
 */
export interface LinkOptions {
  /** The message types that the connection sends and receives. Messages of other types stay local. */
  types: CrossingTypes;
  /** The size limit of an envelope in bytes, in both directions. Default: 1,000,000. */
  maxBytes?: number;
  /**
   * How many sent envelopes may be waiting for the transport's confirmation. A further send fails with a `LimitError`.
   * Default: 100,000.
   */
  maxPending?: number;
  /** After how many milliseconds an unconfirmed envelope counts as failed. It may still arrive. Default: 30,000. */
  timeout?: number;
}

/**
 * An open bridge, or the connection of a plugin port that is being served. The end of an `await using` block closes it.
 */
export interface Bridge extends AsyncDisposable {
  /** Resolves when the connection has closed, for any reason. */
  readonly closed: Promise<void>;
  /**
   * Stops sending and receiving, rejects the requests that are waiting on the connection, and releases the transport. A
   * channel's bridge first waits until its sent envelopes are confirmed. Your broker client stays open.
   */
  close(): Promise<void>;
}

/** What a link tells its user. */
export interface LinkEvents {
  /** What this throws is passed to `refuse`. */
  receive(envelope: Envelope, claim: Claim | undefined): void;
  /** Texts that start like this are its own, which a transport that reaches all has brought back. They are not read. */
  readonly echoStart?: string | undefined;
  /** An envelope was refused, or the transport has trouble. */
  refuse(error: unknown, claim?: Claim): void;
  /** Its user closes it. The link goes on working until the promise resolves, if one is returned. */
  finish?(): Promise<unknown> | undefined;
  /** It has begun to close. */
  closing(reason: Error): void;
}

/** How one side reads and writes envelopes. */
export interface LinkRole extends Partial<Omit<CodecSettings, 'maxBytes'>> {
  readonly knownFields: KnownFields;
}

export const linkRules: Rules<LinkOptions> = {
  types: someCrossingTypes,
  maxBytes: aSize,
  maxPending: aCount,
  timeout: aDuration,
};

/** Sends and receives envelopes over one connection, from its opening to its close. */
export class Link {
  readonly codec: Codec;
  readonly timeout: number;
  readonly maxPending: number;
  readonly closed: Promise<void>;
  /** Set once it has begun to close. */
  reason: Error | undefined;
  readonly #origin = newId();
  readonly #outbox: Outbox;
  readonly #knownFields: KnownFields;
  readonly #failed = (error: unknown): void => void (this.reason || this.#events!.refuse(error));
  #sent = 0;
  #lastWatched: Promise<void> | undefined;
  #events: LinkEvents | undefined;
  #connection: AttachingConnection | undefined;
  #opening: Promise<AttachingConnection> | undefined;
  #isFinishing = false;
  #onClosed!: () => void;

  constructor(
    /** Names it, for errors. */
    readonly description: string,
    readonly transport: Transport,
    { types, maxBytes = DEFAULT_MAX_BYTES, maxPending = 100_000, timeout = 30_000 }: LinkOptions,
    { knownFields, format = 'devalue', hidesErrorDetails = false }: LinkRole,
  ) {
    this.codec = new Codec(new WireTypes(types), { maxBytes, format, hidesErrorDetails });
    this.#knownFields = knownFields;
    this.timeout = timeout;
    this.maxPending = maxPending;
    this.closed = new Promise((resolve) => (this.#onClosed = resolve));
    this.#outbox = new Outbox(description, this, (envelope) => {
      try {
        return this.#connection?.send(envelope) ?? this.#opening!.then((connection) => connection.send(envelope));
      } catch (error) {
        return Promise.reject(error);
      }
    });
  }

  get consumer(): Consumer | undefined {
    return this.#connection?.consumer;
  }

  /** Resolves when the transport has joined `topic`. If that fails, the link closes. */
  async open(topic: string, events: LinkEvents, queue?: Pick<Receiver, 'mode' | 'takeBack'>): Promise<void> {
    this.#events = events;
    const receive = (data: unknown, claim?: Claim): void => this.#receive(data, claim);
    const inSteps = (text: string, buffers: Envelope['buffers']): Iterator<void> => this.#receiveInSteps(text, buffers);
    const receiver: AttachmentReceiver = {
      ...queue,
      topic,
      timeout: this.timeout,
      maxBytes: this.codec.settings.maxBytes,
      receive: Object.assign(receive, { inSteps }),
      receiveBytes: receive,
      report: (error) => events.refuse(transportError(`${this.description} has trouble`, error)),
      closed: () => this.#lose(),
    };
    try {
      const opened = this.transport.open(receiver);
      this.#connection = isThenable(opened) ? await (this.#opening = Promise.resolve(opened)) : opened;
    } catch (cause) {
      await this.close(false);
      throw cause instanceof BroadcastError ? cause : transportError(`${this.description} could not open`, cause);
    }
  }

  /** Makes `fields` a header, with a new id. */
  header(fields: Partial<Header>): Header {
    return Object.assign(fields, { id: `${this.#origin}.${this.#sent++}`, origin: this.#origin });
  }

  /** How to encode the binary data of what is sent now. Only what has no other recipient may be moved. */
  binaryMode(isSoleRecipient: boolean): BinaryMode {
    if (this.#connection?.takesAttachments !== true) return 'inline';
    return isSoleRecipient ? 'move' : 'copy';
  }

  /** Throws if the envelope cannot be taken. Else resolves when it is confirmed. */
  send(header: Header, body?: Body): Promise<void> {
    if (this.reason) throw this.reason;
    if (this.codec.settings.format === 'json') header.bodyFormat = 'json';
    const { id, type } = header;
    const key = header.key?.toString();
    const attachments = body?.attachments;
    const text = this.#seal(header, body?.text, attachments?.byteLength);
    if (!attachments) return this.#outbox.send({ text, id, type, key });
    const toInlineText = (buffers: readonly ArrayBuffer[]): string =>
      this.#seal(header, inlineBuffers(body.text, buffers));
    return this.#outbox.send({ text, id, type, key, attachments, toInlineText });
  }

  /** Throws if the envelope cannot be taken. A later failure is reported, once for all that it was sent with. */
  sendUnawaited(header: Header, body?: Body): void {
    const confirmed = this.send(header, body);
    if (confirmed !== this.#lastWatched) (this.#lastWatched = confirmed).catch(this.#failed);
  }

  /** Sends what nobody on this side waits for. Any failure is reported. */
  post(fields: Partial<Header>, body?: Body): void {
    try {
      this.sendUnawaited(this.header(fields), body);
    } catch (error) {
      this.#failed(error);
    }
  }

  /** With `flush`, it first waits until what was sent is confirmed. */
  close(flush: boolean, cause = 'was closed'): Promise<void> {
    if (this.reason) return this.closed;
    this.reason = new TransportError(`${this.description} ${cause}.`);
    this.#events?.closing(this.reason);
    void this.#disconnect(flush).then(this.#onClosed);
    return this.closed;
  }

  /** What its user holds. */
  toBridge(flush: boolean): Bridge {
    const close = (): Promise<void> => this.#finishAndClose(flush);
    return withAsyncDispose({ closed: this.closed, close });
  }

  #finishAndClose(flush: boolean): Promise<void> {
    if (this.reason || this.#isFinishing) return this.closed;
    this.#isFinishing = true;
    const finished = this.#events?.finish?.();
    if (!finished) return this.close(flush);
    return resolvesWithin(this.timeout, finished).then(() => this.close(flush));
  }

  /** An error goes without its details if there is no room for them. */
  #seal(header: Header, body: string | undefined, attachedBytes?: number): string {
    const { maxBytes } = this.codec.settings;
    try {
      return seal(header, body, maxBytes, attachedBytes);
    } catch (tooLarge) {
      if (!header.error) throw tooLarge;
      return seal({ ...header, error: toShortError(header.error) }, body, maxBytes, attachedBytes);
    }
  }

  #receive(data: unknown, claim: Claim | undefined): void {
    if (this.reason) return;
    const { echoStart } = this.#events!;
    if (echoStart !== undefined && typeof data === 'string' && data.startsWith(echoStart)) return;
    try {
      this.#events!.receive(unseal(data, undefined, this.#knownFields, this.codec.settings.maxBytes), claim);
    } catch (error) {
      this.#events!.refuse(error, claim);
    }
  }

  *#receiveInSteps(text: string, buffers: Envelope['buffers']): Generator<void> {
    try {
      const envelope = unseal(text, buffers, this.#knownFields, this.codec.settings.maxBytes);
      yield* this.codec.decodeAhead(envelope);
      if (!this.reason) this.#events!.receive(envelope, undefined);
    } catch (error) {
      if (!this.reason) this.#events!.refuse(error);
    }
  }

  #lose(): void {
    void this.close(false, 'has lost its other side');
    this.#outbox.abandon(this.reason!);
  }

  async #disconnect(flush: boolean): Promise<void> {
    const deadline = now() + this.timeout;
    try {
      if (flush) await this.#outbox.whenEmpty();
      const closing = (this.#connection ?? (await this.#opening?.catch(() => undefined)))?.close();
      const left = Math.max(deadline - now(), SHORTEST_CLOSE_MS);
      if (isThenable(closing) && !(await resolvesWithin(left, closing)))
        throw new Error('Its transport gave no answer.');
    } catch (error) {
      this.#events!.refuse(transportError(`${this.description} could not close cleanly`, error));
    }
    this.#outbox.abandon(this.reason!);
  }
}
