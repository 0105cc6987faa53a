import { describe } from 'vitest';
import { startRedis } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';

describe('Redis pub/sub', () => void testTransport('redis', startRedis, { reach: 'all' }));

describe('Redis streams', () => void testTransport('redisStream', startRedis, { restarts: true }));
