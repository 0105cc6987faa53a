// The places where jobs can be kept. Each loads its client only when it is chosen.

export async function onJournal(path) {
  const { default: Database } = await import('libsql');
  const { sqliteTransport } = await import('broadcast-center/sqlite');
  const database = new Database(path);
  return { transport: (options) => sqliteTransport(database, options), close: () => database.close() };
}

export async function onNats(servers) {
  const { connect } = await import('@nats-io/transport-node');
  const { jetstream } = await import('@nats-io/jetstream');
  const { jetStreamTransport } = await import('broadcast-center/nats');
  const connection = await connect({ servers, maxReconnectAttempts: -1 });
  return {
    transport: (options) => jetStreamTransport(jetstream(connection), options),
    close: () => connection.drain(),
  };
}

export async function onRedis(url) {
  const { Redis } = await import('ioredis');
  const { redisStreamTransport } = await import('broadcast-center/redis');
  const client = new Redis(url);
  return { transport: (options) => redisStreamTransport(client, options), close: () => client.disconnect() };
}
