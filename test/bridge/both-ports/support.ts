import { BroadcastCenter, declareHandlers, PortRefused } from 'broadcast-center';
import { connectPort, servePort } from 'broadcast-center/bridge';
import { settle as settlePool } from '../../support.js';

export const KINDS = ['local', 'served'];

/** Given a `type`, an instance has both a class and a string type. */
export class Shape {
  constructor(type?) {
    if (type) Object.assign(this, { type });
  }
}
export class Circle extends Shape {}
export class Square extends Shape {}
export class Tile extends Square {}

/** `Shape` is not listed. `Square` is a listed base class, and the wire name of `Circle` fits the listed pattern. */
export const types = {
  'doc.circle': Circle,
  square: Square,
  tile: Tile,
  number: Number,
  'doc.*': 'doc.*',
  alarm: 'alarm',
};

/** Names a message by its class and its `type` field, as in `'Square:alarm'`. A plain object has only the latter. */
export function label(message) {
  if (typeof message !== 'object') return message;
  return [message.constructor !== Object && message.constructor.name, message.type].filter(Boolean).join(':');
}

/** A handler, and the labels of the messages that it has got. */
export function recorder() {
  const got = [];
  return { got, take: (message) => void got.push(label(message)) };
}

/** Subscribes, and returns the list that fills with the labels of what arrives. */
export function listen(channel, type, options?) {
  const { got, take } = recorder();
  channel.on(type, take, options);
  return got;
}

/** An object with one method for each of `handled`, which all call `take`. */
export function subscriberFor(handled, take, options = {}) {
  const each = (make) => Object.fromEntries(handled.map((type, index) => [`on${index}`, make(type)]));
  const methods = each(() => (message) => take(message));
  return declareHandlers(
    methods,
    each((type) => ({ type, isCommonReceiver: true, ...options })),
  );
}

/** A private channel that invites ports of either kind. Call `close` when done. */
export function createHost() {
  const [errors, guestErrors, refusals, wires] = [[], [], [], []];
  const center = new BroadcastCenter({ onError: (error) => errors.push(error) });
  const host = center.createPrivateChannel({}, 'plugins', 'host');
  host.on(PortRefused, ({ portId }) => refusals.push(portId));
  let traffic = 0;

  /** The port as its plugin holds it. */
  async function invite(kind, grants, listed = types) {
    const port = host.invite(grants);
    if (kind === 'local') return port;
    const { port1: near, port2: far } = new MessageChannel();
    let onPong;
    far.on('message', (data) => (data === 'ping' ? far.postMessage('pong') : traffic++));
    near.on('message', (data) => (data === 'pong' ? onPong() : traffic++));
    const roundTrip = () => new Promise((resolve) => ((onPong = resolve), near.postMessage('ping')));
    wires.push({ near, roundTrip });
    servePort(port, near, { types: listed });
    return connectPort(far, { types: listed, onError: (error) => guestErrors.push(error) });
  }

  /** Resolves when nothing is on its way: a ping has gone to each guest and back, and nothing else has crossed. */
  async function settle() {
    for (let before; before !== traffic;) {
      before = traffic;
      await settlePool();
      await Promise.all(wires.map(({ roundTrip }) => roundTrip()));
    }
  }

  function close() {
    host.terminate();
    for (const { near } of wires) near.close();
  }

  return { center, host, errors, guestErrors, refusals, invite, settle, close };
}
