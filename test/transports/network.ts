import { randomBytes } from 'node:crypto';
import { BroadcastCenter } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { onTestFinished } from 'vitest';
import { Closed, Saved } from '../messages.js';

export const types = { saved: Saved, closed: Closed, numbered: 'numbered', text: String };

export const upTo = (count) => Array.from({ length: count }, (_, n) => n);

export const numbersOf = (got) => [...new Set(got.map(({ n }) => n))].sort((a, b) => a - b);

/** For a poll that waits for thousands of messages. */
export const LONG = { timeout: 150_000, interval: 50 };

/** Makes the centers of one test, which share a new topic. `connect` gives each a client of its own, and `shared` are options of all bridges. */
export function network(connect, shared = {}) {
  const topic = `t-${randomBytes(6).toString('hex')}`;
  let peers = 0;
  async function client() {
    const made = await connect();
    onTestFinished(() => made.close());
    return made;
  }
  /** `prepare` subscribes before the bridge opens. By default the peer keeps all that comes in `got`. */
  async function peer({ id = topic, prepare = undefined, center: centerOptions = {}, options = {}, ...given } = {}) {
    const transportOptions = { consumer: `peer-${peers++}`, ...given };
    const errors = [];
    const got = [];
    const center = new BroadcastCenter({ onError: (error) => errors.push(error), ...centerOptions });
    const channel = center.createPublicChannel(id);
    if (prepare) prepare(channel, center);
    else channel.on(Object, (message) => got.push(message));
    const link = await bridge(channel, (await client()).transport(transportOptions), { types, ...shared, ...options });
    onTestFinished(() => link.close());
    return { center, channel, link, errors, got };
  }
  /** One that, on a durable transport, only sends. */
  const sender = (more = {}) => peer({ consumer: undefined, prepare() {}, ...more });
  return { topic, client, peer, sender };
}

export async function sendNumbered(channel, count, optionsOf = (_n) => ({})) {
  const receipts = await Promise.all(
    upTo(count).map((n) => channel.broadcastAsync({ type: 'numbered', n }, optionsOf(n))),
  );
  const error = receipts.find(({ failed }) => failed > 0)?.errors[0];
  if (error) throw error;
}
