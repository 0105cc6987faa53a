import { BroadcastCenter } from 'broadcast-center';
import { bridge, messagePortTransport } from 'broadcast-center/bridge';
import { onTestFinished } from 'vitest';
import { Closed, Saved } from '../messages.js';

export const types = { saved: Saved, closed: Closed, text: String, ping: 'ping' };

/** A public channel that keeps what it gets, and what its center's `onError` hears. */
export function node(options = {}) {
  const [got, errors] = [[], []];
  const center = new BroadcastCenter({ onError: (error) => errors.push(error), ...options });
  const channel = center.createPublicChannel('c');
  const subscription = channel.on(Object, (message) => void got.push(message));
  return { center, channel, subscription, got, errors };
}

export function portPair() {
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => port1.close());
  return [port1, port2];
}

/** Bridges two channels over a new `MessageChannel`. */
export function join(a, b, options = {}, optionsOfB = options) {
  const [first, second] = portPair().map(messagePortTransport);
  return Promise.all([bridge(a, first, { types, ...options }), bridge(b, second, { types, ...optionsOfB })]);
}

/** Bridges a channel to the test itself, which feeds it text and sees what it sends. */
export async function tap(channel, options = {}, confirm = async () => {}) {
  const sent = [];
  let receiver;
  const send = ({ text }) => (sent.push(text), confirm());
  const open = (given) => ((receiver = given), { send, close() {} });
  const link = await bridge(channel, { reach: 'all', open }, { types, ...options });
  let count = 0;
  const feed = (fields) => receiver.receive(JSON.stringify({ v: 1, id: `id-${count++}`, origin: 'test', ...fields }));
  return { link, sent, feed, feedText: receiver.receive, topic: receiver.topic };
}
