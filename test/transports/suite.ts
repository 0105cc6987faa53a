import { afterAll, beforeAll, describe, it } from 'vitest';
import { clients } from './clients.js';
import { conformance } from './conformance.js';
import { durability } from './durability.js';
import { kills } from './kills.js';
import { operations } from './operations.js';
import { queueMode } from './queue-mode.js';

/**
 * Starts a server for the tests of this block, and runs the suites that apply. Returns its `connect`.
 * `except` has the beginnings of the names of the durable tests that this server cannot pass. The manual says why.
 */
export function testTransport(kind, startServer, { reach = 'durable', restarts = false, except = [] } = {}) {
  let running;
  beforeAll(async () => void (running = await startServer()));
  afterAll(() => running?.stop());
  const server = () => running;
  const connect = () => clients[kind](running.address);
  conformance(reach, connect);
  if (reach !== 'durable') return { connect, server };

  const test = (name, ...rest) => it.skipIf(except.some((start) => name.startsWith(start)))(name, ...rest);
  for (const [mode, ownTests] of Object.entries({ broadcast: durability, queue: queueMode })) {
    describe(`in ${mode} mode`, () => {
      ownTests(test, kind, server);
      operations(test, kind, server, { mode, restarts });
      kills(test, kind, server, { mode, restarts });
    });
  }
  return { connect, server };
}
