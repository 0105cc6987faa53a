import { nextTurn } from '../../core/base/clock.js';
import type { Outgoing } from './transport.js';

/** At three bytes to a character, a batch of this many fits in the megabyte that Kafka takes by default. */
const MAX_CHARACTERS = 300_000;

interface Batch {
  readonly envelopes: Outgoing[];
  readonly written: Promise<unknown>;
  characters: number;
}

/** Makes a `send` that gathers envelopes, and has them written in order, one batch at a time. */
export function batching(write: (envelopes: Outgoing[]) => unknown): (envelope: Outgoing) => Promise<unknown> {
  let open: Batch | undefined;
  let last: Promise<unknown> = Promise.resolve();

  const start = (): Batch => {
    const written = last
      .then(() => new Promise<void>(nextTurn))
      .then(() => {
        if (open === batch) open = undefined;
        return write(batch.envelopes);
      });
    const batch: Batch = { envelopes: [], written, characters: 0 };
    last = written.catch(() => {});
    return batch;
  };

  return (envelope) => {
    if (!open || open.characters + envelope.text.length > MAX_CHARACTERS) open = start();
    open.envelopes.push(envelope);
    open.characters += envelope.text.length;
    return open.written;
  };
}
