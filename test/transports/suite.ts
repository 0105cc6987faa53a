import { afterAll, beforeAll } from 'vitest';
import { clients } from './clients.js';
import { conformance } from './conformance.js';
import { durability } from './durability.js';

/** Starts a server for the tests of this block, and runs the suites that apply. Returns its `connect`. */
export function testTransport(kind, startServer, { reach = 'durable', restarts = false } = {}) {
  let server;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server?.stop());
  const connect = () => clients[kind](server.address);
  conformance(reach, connect);
  if (reach === 'durable') durability(kind, () => server, { restarts });
  return { connect, server: () => server };
}
