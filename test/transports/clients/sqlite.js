import { ACK_WAIT } from './settings.js';

export async function sqlite(path) {
  const { default: Database } = await import('libsql');
  const { readSetAside, sqliteTransport } = await import('broadcast-center/sqlite');
  const database = new Database(path);
  let polling;
  return {
    bare: database,
    transport: (options) => sqliteTransport(database, { ackWait: ACK_WAIT, ...options }),
    write: async (topic, text) =>
      database.prepare('INSERT INTO messages (topic, time, envelope) VALUES (?, ?, ?)').run(topic, Date.now(), text),
    async read(topic, onText) {
      const select = database.prepare('SELECT position, envelope FROM messages WHERE topic = ? AND position > ?');
      let last = 0;
      polling = setInterval(
        () => select.all(topic, last).forEach((row) => (onText(row.envelope), (last = row.position))),
        10,
      );
    },
    setAside: async (topic) =>
      readSetAside(database, { topic }).map(({ envelope, reason }) => ({ text: envelope, reason })),
    close: async () => (clearInterval(polling), database.close()),
  };
}
