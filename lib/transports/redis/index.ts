export { redisTransport } from './pub-sub.js';
export { redisStreamTransport, type RedisStreamTransportOptions } from './streams.js';
