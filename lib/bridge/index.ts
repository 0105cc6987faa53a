export { bridge, type BridgeOptions, type ChannelBridge } from './bridges/bridge.js';
export { connectPort, type ConnectOptions } from './served-ports/connect-port.js';
export { servePort } from './served-ports/serve-port.js';
export { transfer } from './wire/binary.js';
export { broadcastChannelTransport } from '../transports/broadcast-channel.js';
export { messagePortTransport, type Endpoint, type ProcessEndpoint } from '../transports/message-port/index.js';

export type { Bridge, LinkOptions } from './link/link.js';
export type { BridgeStats, DeadLetter, DeadLetterFilter, DeadLetterQuery, DeadLetters } from './durable/operations.js';
export type {
  Claim,
  Connection,
  Consumer,
  ConsumerCounts,
  Outgoing,
  QueueClaim,
  Receiver,
  StoredDeadLetter,
  Transport,
} from '../transports/common/transport.js';
export type { CrossingTypes } from './wire/wire-types.js';
