export { bridge, type BridgeOptions } from './bridge.js';
export { connectPort, type ConnectOptions } from './connect-port.js';
export { servePort } from './serve-port.js';
export { broadcastChannelTransport } from '../transports/broadcast-channel.js';
export { messagePortTransport, type Endpoint } from '../transports/message-port.js';

export type { Bridge, LinkOptions } from './link.js';
export type { Claim, Connection, Outgoing, Receiver, Transport } from './transport.js';
export type { CrossingTypes } from './wire-types.js';
