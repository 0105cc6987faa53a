// Each broker's own client, used by hand with the guarantees that our transport gives: confirmed sends, and for the
// durable ones a named consumer that can share its work, holds 256 messages and acknowledges after handling.
// Each takes a sending and a receiving client, a name and `handle(text)`, and resolves with `sendAll(texts)`.
import { setImmediate } from 'node:timers/promises';

const PREFETCH = 256;

/** Sends one pipeline, and rejects if any of its commands failed. */
async function pipelined(client, commands) {
  const failed = (await client.pipeline(commands).exec()).find(([error]) => error);
  if (failed) throw failed[0];
}

function duplicateOf(client) {
  const duplicate = client.duplicate().on('error', () => {});
  client.once('end', () => duplicate.disconnect());
  return duplicate;
}

export const bareClients = {
  async redis({ bare: sending }, { bare: receiving }, name, handle) {
    const subscriber = duplicateOf(receiving).on('message', (_, text) => handle(text));
    await subscriber.subscribe(name);
    return (texts) =>
      pipelined(
        sending,
        texts.map((text) => ['publish', name, text]),
      );
  },

  async redisStream({ bare: sending }, { bare: receiving }, name, handle) {
    const reader = duplicateOf(receiving);
    await reader.xgroup('CREATE', name, 'bench', '0', 'MKSTREAM');
    const consume = async () => {
      for (;;) {
        const [[, entries]] = await reader.xreadgroup(
          'GROUP',
          'bench',
          'one',
          'COUNT',
          PREFETCH,
          'BLOCK',
          0,
          'STREAMS',
          name,
          '>',
        );
        for (const [, [, text]] of entries) handle(text);
        // Neither is awaited, so both travel with the next read.
        const ids = entries.map(([id]) => id);
        reader.xack(name, 'bench', ...ids).catch(() => {});
        reader.xtrim(name, 'MINID', ids.at(-1)).catch(() => {});
      }
    };
    consume().catch(() => {}); // It ends when the client closes.
    return (texts) =>
      pipelined(
        sending,
        texts.map((text) => ['xadd', name, '*', 'envelope', text]),
      );
  },

  async nats({ bare: sending }, { bare: receiving }, name, handle) {
    receiving.subscribe(name, { callback: (_, message) => handle(message.string()) });
    await receiving.flush();
    return (texts) => (texts.forEach((text) => sending.publish(name, text)), sending.flush());
  },

  async jetstream({ bare: sending }, { bare: receiving }, name, handle) {
    const { streams, consumers } = await receiving.jetstreamManager();
    await streams.add({ name, subjects: [name] });
    await consumers.add(name, { durable_name: 'bench', ack_policy: 'explicit' });
    const consumer = await receiving.consumers.get(name, 'bench');
    await consumer.consume({
      max_messages: PREFETCH,
      callback: (message) => (handle(message.string()), message.ack()),
    });
    return (texts) => Promise.all(texts.map((text) => sending.publish(name, text)));
  },

  async rabbitmq({ bare: sending }, { bare: receiving }, name, handle) {
    const [out, into] = [await sending.createConfirmChannel(), await receiving.createChannel()];
    await into.assertExchange(name, 'fanout', { durable: true });
    await into.assertQueue(name, { durable: true });
    await into.bindQueue(name, name, '');
    await into.prefetch(PREFETCH);
    await into.consume(name, (message) => (handle(message.content.toString()), into.ack(message)));
    return (texts) => {
      for (const text of texts) out.publish(name, '', Buffer.from(text), { persistent: true, mandatory: true });
      return out.waitForConfirms();
    };
  },

  async kafka({ bare: sending }, { bare: receiving, consumerConfig }, topic, handle) {
    const [producer, consumer] = [sending.producer(), receiving.consumer({ ...consumerConfig, groupId: topic })];
    await producer.connect();
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({
      eachBatch: async ({ batch }) => batch.messages.forEach(({ value }) => handle(value.toString())),
    });
    return (texts) => producer.send({ topic, messages: texts.map((value) => ({ key: 'one', value })) });
  },

  async sqlite({ bare: sending }, { bare: receiving }, name, handle) {
    const table = name.replaceAll('-', '_');
    sending.exec(`PRAGMA journal_mode = WAL; CREATE TABLE ${table} (
      position INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER, body TEXT, expires INTEGER DEFAULT 0, done INTEGER DEFAULT 0);
      CREATE INDEX ${table}_open ON ${table} (position) WHERE NOT done`);
    const insert = sending.prepare(`INSERT INTO ${table} (time, body) VALUES (?, ?)`);
    const claim = receiving.prepare(`UPDATE ${table} SET expires = ? WHERE position IN
      (SELECT position FROM ${table} WHERE NOT done AND expires < ? ORDER BY position LIMIT ${PREFETCH}) RETURNING position, body`);
    const acknowledge = receiving.prepare(
      `UPDATE ${table} SET done = 1 WHERE position IN (SELECT value FROM json_each(?))`,
    );
    const exchange = receiving.transaction(
      (done) => (acknowledge.run(JSON.stringify(done)), claim.all(Date.now() + 30_000, Date.now())),
    );
    const append = sending.transaction((texts) => texts.forEach((text) => insert.run(Date.now(), text)));
    return async (texts) => {
      append(texts);
      for (let rows = exchange([]); rows.length > 0; rows = exchange(rows.map(({ position }) => position))) {
        for (const { body } of rows) handle(body);
        await setImmediate();
      }
    };
  },
};
