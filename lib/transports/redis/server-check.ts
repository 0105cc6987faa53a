import { TransportError } from '../../core/base/errors.js';
import type { RedisClient } from './client.js';

// A script, so that a cluster client asks the node that has the topic. A user without the right to INFO gets no warning.
const DESCRIBE_SERVER = `
if not redis.REDIS_VERSION_NUM then return false end
local info = redis.pcall('INFO', 'memory', 'persistence')
return 'key_type:' .. redis.call('TYPE', KEYS[1]).ok .. '\\n' .. (type(info) == 'string' and info or '')`;

const warnedClients = new WeakSet<RedisClient>();

/** Throws if the server is too old, or `key` is no stream. Calls `warn`, once for each client, for each setting that can lose messages. */
export async function checkServer(client: RedisClient, key: string, warn?: (error: Error) => void): Promise<void> {
  const info = (await client.eval(DESCRIBE_SERVER, 1, key)) as string | null;
  if (info === null) throw new TransportError('redisStreamTransport needs Redis 7.0 or later. Upgrade the server.');
  const valueOf = (name: string): string => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1] ?? '';
  if (!['stream', 'none'].includes(valueOf('key_type'))) {
    throw new TransportError(`The key ${key} is not a stream. Delete it, or pass another prefix.`);
  }
  if (!warn || warnedClients.has(client)) return;
  warnedClients.add(client);

  const warnOf = (risk: string, remedy: string): void =>
    warn(new TransportError(`${risk}. Set ${remedy} on the server, or pass warnOfDataLoss: false.`));
  const policy = valueOf('maxmemory_policy');
  if (policy.startsWith('allkeys') && valueOf('maxmemory') !== '0') {
    warnOf(`With the policy ${policy}, Redis may evict all messages when it is full`, 'maxmemory-policy noeviction');
  }
  if (valueOf('aof_enabled') === '0') {
    warnOf('Redis has no append-only file, so its crash loses confirmed messages', 'appendonly yes');
  }
}
