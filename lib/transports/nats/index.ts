export { natsTransport } from './core.js';
export { jetStreamTransport, type JetStreamTransportOptions } from './jet-stream.js';
