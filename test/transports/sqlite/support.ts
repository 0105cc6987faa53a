// Drives the journal as a bridge would, so that a test decides what happens to each claim.
import { sqliteTransport } from 'broadcast-center/sqlite';
import Database from 'libsql';
import { expect, onTestFinished } from 'vitest';
import { startSqlite } from '../servers.js';

/** The text of an envelope whose id is its body too. */
export const envelope = (id, key?) => JSON.stringify({ v: 1, id, origin: 'test', type: 'text', key, body: id });

/** A new file. Each `connect` and `join` has a connection of its own, as a process would. */
export async function journal() {
  const file = await startSqlite();
  onTestFinished(() => file.stop());

  function connect(options?) {
    const database = new Database(file.address, options);
    onTestFinished(() => void database.close());
    return database;
  }

  function join(options = {}, { mode = 'queue', database = connect(), transport = sqliteTransport } = {}) {
    const [got, errors, takenBack] = [[], [], []];
    const receive = (data, claim) => got.push({ id: /"id":"(.*?)"/.exec(data)?.[1], data, claim });
    const connection = transport(database, { consumer: 'one', ...options }).open({
      topic: 'c',
      mode: mode === 'queue' ? mode : undefined,
      receive,
      receiveBytes: receive,
      takeBack: async (claim) => void takenBack.push(claim),
      report: (error) => errors.push(error),
      closed() {},
    });
    onTestFinished(async () => void (await connection.close()));
    return {
      ...connection,
      database,
      got,
      errors,
      takenBack,
      ids: () => got.map(({ id }) => id),
      /** Waits for the next delivery of this message, and removes it from `got`. */
      async take(id) {
        const find = () => got.findIndex((each) => each.id === id);
        await expect.poll(find).not.toBe(-1);
        return got.splice(find(), 1)[0].claim;
      },
      async letters() {
        const all = [];
        for await (const page of connection.consumer.readDeadLetters()) all.push(...page);
        return all;
      },
    };
  }

  let own;
  let sender;
  return {
    path: file.address,
    connect,
    join,
    /** Joins in queue mode, and takes messages. */
    worker(options?, settings?) {
      const replica = join(options, settings);
      replica.consumer.resume();
      return replica;
    },
    /** Each message is an id, or an id and a key. */
    send(...messages) {
      sender ??= join({ consumer: undefined });
      const texts = messages.map((message) => envelope(...[message].flat()));
      return Promise.all(texts.map((text) => sender.send({ text, type: 'text' })));
    },
    exec: (sql) => (own ??= connect({ timeout: 5000 })).exec(sql),
    /** The first column of what is committed. */
    column: (sql) => (own ??= connect({ timeout: 5000 })).prepare(sql).pluck().all(),
  };
}

/** SQL for text with these bytes. */
export const textOf = (bytes) => `CAST(x'${bytes.toString('hex')}' AS TEXT)`;
