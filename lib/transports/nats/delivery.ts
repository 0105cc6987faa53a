import type { Msg } from '@nats-io/nats-core';

/** What the server says of a message that it delivers. */
export interface Delivery {
  readonly count: number;
  readonly stream: string;
  readonly sequence: number;
  /** One token that names the stored message. Its time keeps it apart from those of a stream that was deleted. */
  readonly id: string;
}

/** Reads `$JS.ACK.[<domain>.<account>.]<stream>.<consumer>.<count>.<sequence>.<delivery>.<time>.<pending>`. */
export function readDelivery({ reply = '' }: Msg): Delivery {
  const tokens = reply.split('.');
  const at = tokens.length === 9 ? 2 : 4;
  const sequence = tokens[at + 3];
  return {
    count: Number(tokens[at + 2]),
    stream: tokens[at]!,
    sequence: Number(sequence),
    id: `${sequence}-${tokens[at + 5]}`,
  };
}
