import { beforeTurnEnds } from '../../core/base/clock.js';
import type { Outgoing } from '../common/transport.js';

// The server does nothing else while it runs a script, so a batch is small.
const MAX_ENVELOPES = 500;
const MAX_CHARACTERS = 300_000;

interface Batch {
  readonly texts: string[];
  readonly written: Promise<unknown>;
  characters: number;
  /** Writes it, unless that has been done. */
  flush(): void;
}

/**
 * Makes a `send` that gathers the envelopes of one turn, and writes them before that turn ends. A batch does not wait
 * for the reply to the one before it: a connection keeps its commands in order.
 */
export function sendInBatches(write: (texts: string[]) => Promise<unknown>): (envelope: Outgoing) => Promise<unknown> {
  let open: Batch | undefined;

  const start = (): Batch => {
    let resolve: (reply: Promise<unknown>) => void;
    const batch: Batch = {
      texts: [],
      written: new Promise((settle) => (resolve = settle)),
      characters: 0,
      flush() {
        if (open !== batch) return;
        open = undefined;
        resolve(write(batch.texts));
      },
    };
    beforeTurnEnds(batch.flush);
    return batch;
  };

  return ({ text }) => {
    if (open && (open.texts.length >= MAX_ENVELOPES || open.characters + text.length > MAX_CHARACTERS)) open.flush();
    open ??= start();
    open.texts.push(text);
    open.characters += text.length;
    return open.written;
  };
}
