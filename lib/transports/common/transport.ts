// The contract between a bridge and what carries its envelopes. A transport knows nothing of messages or subscribers.

/** Carries envelopes between the channels that are bridged under one topic. */
export interface Transport {
  /**
   * Who gets an envelope. `'one'`: the one other end. `'all'`: all who are connected at the time.
   * `'durable'`: each named consumer, at least once, now or later.
   */
  readonly reach: 'one' | 'all' | 'durable';
  /**
   * Set by a durable transport that supports queue mode. It says who keeps the messages of one key in order.
   * `'transport'`: it hands out one message of a key at a time, among all processes, and a postponed one keeps its turn.
   * `'partition'`: all messages of a key go to one process, so the bridge keeps them in order and never postpones one.
   * `'process'`: the bridge keeps in order those that come to it.
   */
  readonly keyOrder?: 'transport' | 'partition' | 'process';
  /** Joins the receiver's topic. What others send once this has resolved is received. */
  open(receiver: Receiver): Connection | Promise<Connection>;
}

/** The bridge, as its transport sees it. None of its functions throws. */
export interface Receiver {
  /** Names the channel. At most 120 of `a-z`, `0-9`, `-` and `_`, so it is safe in any subject or file name. */
  readonly topic: string;
  /** In queue mode, each claim must be a `QueueClaim`, and the consumer takes nothing until it is resumed. */
  readonly mode?: 'queue' | undefined;
  /** The bridge's `timeout`, in milliseconds. It may be `Infinity`. */
  readonly timeout?: number;
  /** The bridge's `maxBytes`. */
  readonly maxBytes?: number;
  /** Takes one envelope, in each sender's order; its own may be among them. A durable transport gives a claim. */
  receive(text: string, claim?: Claim): void;
  /** The same for an envelope in bytes. A bridge always has it. */
  receiveBytes?(bytes: Uint8Array | ArrayBuffer, claim?: Claim): void;
  /**
   * In queue mode, tells that a message is about to go to another process, or has. The bridge releases it, unless its
   * handlers have started. Resolves when they have settled and the bridge has dealt with the claim.
   */
  takeBack?(claim: Claim): Promise<void>;
  /** Tells of trouble that the transport expects to get over. */
  report(error: unknown): void;
  /** Tells that the connection has ended for good. */
  closed(): void;
}

/** A durable transport's hold on one envelope. One that is never acknowledged is delivered again. */
export interface Claim {
  /** It has been dealt with. Claims are acknowledged in any order. */
  acknowledge(): void;
  /** Stores it as a dead letter, with how often it was tried. It is acknowledged afterwards. */
  setAside(reason: string, attempts?: number): Promise<void>;
}

/**
 * A claim in queue mode. The bridge ends it with one of `acknowledge`, `postpone` and `release`. Once the transport has
 * lost its hold, as when a lease has run out, `save` resolves with `false`, and `postpone` and `release` do nothing.
 */
export interface QueueClaim extends Claim {
  /** What the latest `save` or `postpone` has stored for this consumer: at most 200 ASCII characters. */
  readonly progress: string | undefined;
  /** Whether its last holder went away without ending its claim, as one that crashes does. */
  readonly wasInterrupted: boolean;
  /** Stores `progress` so that it outlasts a crash, and keeps the claim. Resolves with whether that is still held. */
  save(progress: string): Promise<boolean>;
  /** Stores `progress`, and gives the message back, for any replica to take after `delay` ms. It may reject, and is then called again. */
  postpone(progress: string, delay: number): Promise<void>;
  /** Gives the message back at once, with the progress that is stored. */
  release(): void;
  /** It will wait in this process for long, so it is to count towards `prefetch` no more. */
  park(): void;
}

/** A named consumer of a durable transport. Its counts and dead letters are those of all who share the name. */
export interface Consumer {
  /** In queue mode: takes no more messages, and leaves them to the other replicas. The claims that are held stay held. */
  pause(): void;
  /** In queue mode: takes messages, at first or again. */
  resume(): void;
  /** Asks the server. Rejects if that cannot be reached. */
  count(): Promise<ConsumerCounts>;
  /** The dead letters that there are now, oldest first, in pages of bounded size. A page is valid until the next is asked for. */
  readDeadLetters(): AsyncIterable<readonly StoredDeadLetter[]>;
}

/** How many messages a named consumer has in each state. */
export interface ConsumerCounts {
  /** Stored, and held by no replica. Those that were postponed are among them. */
  readonly waiting: number;
  /** Held by a replica, and not yet acknowledged. */
  readonly inFlight: number;
  readonly deadLetters: number;
}

/** A message that a consumer has set aside. Both methods resolve with `false` if it is known to be gone already. */
export interface StoredDeadLetter {
  /** Bytes that are not UTF-8 stand as replacement characters here. A redrive sends the stored bytes. */
  readonly text: string;
  readonly reason: string;
  /** `undefined` if whoever stored it did not say. */
  readonly attempts: number | undefined;
  /** Delivers it again, to this consumer alone and with no progress, and removes the dead letter. */
  redrive(): Promise<boolean>;
  remove(): Promise<boolean>;
}

/** An envelope on its way out, with the fields that a broker may want beside it. */
export interface Outgoing {
  readonly text: string;
  readonly id: string;
  /** The wire name of its message, if it holds one. */
  readonly type: string | undefined;
  /** The `key` of its job. */
  readonly key: string | undefined;
}

/** A transport's part in one bridge. */
export interface Connection {
  /** On a durable transport that was given a consumer's name. */
  readonly consumer?: Consumer | undefined;
  /** Sends envelopes in the order of the calls. Resolves when this one is confirmed. */
  send(envelope: Outgoing): Promise<unknown>;
  /**
   * Stops receiving, passes on the acknowledgements given, gives back at once what is still held, and frees what `open`
   * took. The user's client stays open.
   */
  close(): void | Promise<unknown>;
}
