// The contract between a bridge and what carries its envelopes. A transport knows nothing of messages or subscribers.

/** Carries envelopes between the channels that are bridged under one topic. */
export interface Transport {
  /**
   * Who gets an envelope. `'one'`: the one other end. `'all'`: all who are connected at the time.
   * `'durable'`: each named consumer, at least once, now or later.
   */
  readonly reach: 'one' | 'all' | 'durable';
  /** Joins the receiver's topic. What others send once this has resolved is received. */
  open(receiver: Receiver): Connection | Promise<Connection>;
}

/** The bridge, as its transport sees it. None of its functions throws. */
export interface Receiver {
  /** Names the channel. At most 120 of `a-z`, `0-9`, `-` and `_`, so it is safe in any subject or file name. */
  readonly topic: string;
  /** Takes one envelope, in each sender's order; its own may be among them. A durable transport gives a claim. */
  receive(text: string, claim?: Claim): void;
  /** The same for an envelope in bytes. A bridge always has it. */
  receiveBytes?(bytes: Uint8Array | ArrayBuffer, claim?: Claim): void;
  /** Tells of trouble that the transport expects to get over. */
  report(error: unknown): void;
  /** Tells that the connection has ended for good. */
  closed(): void;
}

/** A durable transport's hold on one envelope. One that is never acknowledged is delivered again. */
export interface Claim {
  /** It has been dealt with. Claims are acknowledged in any order. */
  acknowledge(): void;
  /** Stores it where it can be read, apart from the topic. It is acknowledged afterwards. */
  setAside(reason: string): Promise<void>;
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
  /** Sends envelopes in the order of the calls. Resolves when this one is confirmed. */
  send(envelope: Outgoing): Promise<unknown>;
  /** Stops receiving, passes on the acknowledgements given, and frees what `open` took. The user's client stays open. */
  close(): void | Promise<unknown>;
}
