// The contract between a bridge and what carries its envelopes. A transport knows nothing of messages or subscribers.

/**
 * A transport carries envelopes, as text, between the channels that are bridged under the same topic. Implement this
 * interface to bridge over a system of your own.
 *
 * @example
 * import { EventEmitter } from 'node:events';
 * import { BroadcastCenter, waitFor } from 'broadcast-center';
 * import { bridge, type Transport } from 'broadcast-center/bridge';
 *
 * const hub = new EventEmitter();
 * const transport: Transport = {
 *   reach: 'all',
 *   open({ topic, receive }) {
 *     hub.on(topic, receive);
 *     return { send: async ({ text }) => hub.emit(topic, text), close: () => void hub.off(topic, receive) };
 *   },
 * };
 *
 * const here = new BroadcastCenter().createPublicChannel('editor');
 * const there = new BroadcastCenter().createPublicChannel('editor');
 * for (const channel of [here, there]) await bridge(channel, transport, { types: ['saved'] });
 *
 * const saved = waitFor(there, 'saved');
 * here.broadcast({ type: 'saved', path: 'a.ts' });
 * console.log((await saved).path); // Prints: a.ts
 */
export interface Transport {
  /**
   * Who receives an envelope.
   * - `'one'`: the one other end.
   * - `'all'`: every bridge that is connected at the time.
   * - `'durable'`: each named consumer, at least once, now or later.
   */
  readonly reach: 'one' | 'all' | 'durable';
  /**
   * A durable transport sets this field if it supports queue mode. The value says who keeps the messages of one key in
   * order.
   * - `'transport'`: the transport hands out one message of a key at a time, across all processes. A postponed message
   *   keeps its turn.
   * - `'partition'`: all messages of a key go to one process. The bridge keeps them in order, and never postpones one
   *   of them.
   * - `'process'`: the bridge keeps the order of the messages that reach its own process.
   */
  readonly keyOrder?: 'transport' | 'partition' | 'process';
  /** Joins the receiver's topic. Once this call has resolved, the receiver must get the envelopes that others send. */
  open(receiver: Receiver): Connection | Promise<Connection>;
}

/** The bridge, as its transport sees it. None of its methods throws. */
export interface Receiver {
  /**
   * The name of the topic. It has at most 120 characters from `a-z`, `0-9`, `-` and `_`, so it is safe in any subject
   * or file name.
   */
  readonly topic: string;
  /**
   * `'queue'` in queue mode. Each claim must then be a `QueueClaim`, and the consumer must take no message until its
   * `resume` is called.
   */
  readonly mode?: 'queue' | undefined;
  /** The bridge's option `timeout`, in milliseconds. It may be `Infinity`. */
  readonly timeout?: number;
  /** The bridge's option `maxBytes`. */
  readonly maxBytes?: number;
  /**
   * Passes one envelope to the bridge. Pass the envelopes of each sender in order. The bridge's own envelopes may be
   * among them. A durable transport also passes a claim.
   */
  receive(text: string, claim?: Claim): void;
  /** Like `receive`, for an envelope in bytes. A bridge always has this method. */
  receiveBytes?(bytes: Uint8Array | ArrayBuffer, claim?: Claim): void;
  /**
   * In queue mode, tells the bridge that a message is about to go to another process, or has gone. The bridge releases
   * the message unless its handlers have started. Resolves when those handlers have settled and the bridge has dealt
   * with the claim.
   */
  takeBack?(claim: Claim): Promise<void>;
  /** Reports an error that the transport expects to recover from. */
  report(error: unknown): void;
  /** Tells the bridge that the connection has ended permanently. */
  closed(): void;
}

/** A durable transport's lease on one envelope. If the claim is never acknowledged, the envelope is delivered again. */
export interface Claim {
  /** Tells the transport that the bridge has dealt with the envelope. Claims may be acknowledged in any order. */
  acknowledge(): void;
  /**
   * Stores the envelope as a dead letter, with the reason and the number of attempts. The bridge acknowledges the claim
   * afterwards.
   */
  setAside(reason: string, attempts?: number): Promise<void>;
}

/**
 * A claim in queue mode. The bridge ends it with one call of `acknowledge`, `postpone` or `release`. Once the transport
 * has lost the lease, `save` resolves with `false`, and `postpone` and `release` do nothing.
 */
export interface QueueClaim extends Claim {
  /** The text that the latest `save` or `postpone` stored for this consumer. It has at most 200 ASCII characters. */
  readonly progress: string | undefined;
  /** Whether the last process that had this message stopped without ending its claim, as in a crash. */
  readonly wasInterrupted: boolean;
  /**
   * Stores `progress` so that it survives a crash, and keeps the claim. Resolves with whether the lease is still valid.
   */
  save(progress: string): Promise<boolean>;
  /**
   * Stores `progress`, and gives the message back, so that any replica can take it after `delay` milliseconds. If the
   * call rejects, the bridge calls it again.
   */
  postpone(progress: string, delay: number): Promise<void>;
  /** Gives the message back immediately, with the progress that is stored. */
  release(): void;
  /**
   * Tells the transport that the message will wait in this process for a long time. The message must no longer count
   * towards `prefetch`.
   */
  park(): void;
}

/** A named consumer of a durable transport. All processes that share the name share its counts and its dead letters. */
export interface Consumer {
  /** In queue mode, stops taking messages, and leaves them to the other replicas. The current claims stay valid. */
  pause(): void;
  /** In queue mode, starts taking messages, for the first time or after a `pause`. */
  resume(): void;
  /** Asks the server for the consumer's counts. Rejects if the server cannot be reached. */
  count(): Promise<ConsumerCounts>;
  /**
   * Yields the dead letters that exist now, oldest first, in pages of limited size. A page is valid until the next page
   * is requested.
   */
  readDeadLetters(): AsyncIterable<readonly StoredDeadLetter[]>;
}

/** How many messages a named consumer has in each state. */
export interface ConsumerCounts {
  /** How many messages are stored and not leased to any replica. This includes postponed messages. */
  readonly waiting: number;
  /** How many messages are leased to a replica and not yet acknowledged. */
  readonly inFlight: number;
  /** How many messages the consumer has given up on. */
  readonly deadLetters: number;
}

/**
 * A dead letter, as a transport gives it to the bridge. Both methods resolve with `false` if the dead letter is known
 * to be gone already.
 */
export interface StoredDeadLetter {
  /**
   * The envelope. Bytes that are not valid UTF-8 appear as replacement characters here, but `redrive` sends the stored
   * bytes.
   */
  readonly text: string;
  /** The reason that was passed to `setAside`. */
  readonly reason: string;
  /** The number of attempts that was passed to `setAside`, or `undefined` if none was stored. */
  readonly attempts: number | undefined;
  /** Delivers the message again, only to this consumer and without stored progress, and deletes the dead letter. */
  redrive(): Promise<boolean>;
  /** Deletes the dead letter. */
  remove(): Promise<boolean>;
}

/** An envelope that the bridge sends, with copies of the fields that a broker may need separately. */
export interface Outgoing {
  /** The whole envelope, as JSON text. */
  readonly text: string;
  /** The envelope's id. */
  readonly id: string;
  /** The wire name of the envelope's message, if the envelope has a message. */
  readonly type: string | undefined;
  /** The `key` of the message's job, if the job has a key. */
  readonly key: string | undefined;
}

/** The result of a transport's `open`: the transport's connection for one bridge. */
export interface Connection {
  /** The consumer, if the transport is durable and was given a consumer name. */
  readonly consumer?: Consumer | undefined;
  /** Sends an envelope, and resolves when it is confirmed. Envelopes must be sent in the order of the calls. */
  send(envelope: Outgoing): Promise<unknown>;
  /**
   * Stops receiving, sends the outstanding acknowledgements, immediately gives back the messages that are still leased,
   * and frees the resources of `open`. The user's client stays open.
   */
  close(): void | Promise<unknown>;
}
