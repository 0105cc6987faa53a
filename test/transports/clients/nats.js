import { ACK_WAIT, PREFIX } from './settings.js';

async function connectNats(servers, login) {
  const { connect } = await import('@nats-io/transport-node');
  return connect({ servers, maxReconnectAttempts: -1, reconnectTimeWait: 100, ...login });
}

export async function nats(address, login) {
  const { natsTransport } = await import('broadcast-center/nats');
  const connection = await connectNats(address, login);
  return {
    bare: connection,
    transport: () => natsTransport(connection),
    write: async (topic, text) => connection.publish(`${PREFIX}.${topic}`, text),
    read: (topic, onText) => {
      connection.subscribe(`${PREFIX}.${topic}`, { callback: (_, message) => onText(message.string()) });
      return connection.flush();
    },
    close: () => connection.close(),
  };
}

export async function jetstream(address, login) {
  const { jetstream } = await import('@nats-io/jetstream');
  const { jetStreamTransport } = await import('broadcast-center/nats');
  const connection = await connectNats(address, login);
  const client = jetstream(connection);
  return {
    bare: client,
    connection,
    transport: (options) => jetStreamTransport(client, { ackWait: ACK_WAIT, ...options }),
    write: (topic, text) => client.publish(`${PREFIX}.${topic}.log`, text),
    async read(topic, onText) {
      const reader = await client.consumers.get(`${PREFIX}_${topic}`, { filter_subjects: `${PREFIX}.${topic}.log` });
      await reader.consume({ callback: (message) => onText(message.string()) });
    },
    async setAside(topic, consumer) {
      const { streams } = await client.jetstreamManager();
      const last = await streams.getMessage(`${PREFIX}_${topic}`, {
        last_by_subj: `${PREFIX}.${topic}.set-aside.${consumer}`,
      });
      return last ? [{ text: last.string(), reason: last.header.get('reason') }] : [];
    },
    close: () =>
      connection.flush().then(
        () => connection.close(),
        () => connection.close(),
      ),
  };
}
