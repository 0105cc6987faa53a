import { setTimeout } from 'node:timers/promises';
import { bridge } from 'broadcast-center/bridge';
import { readJournal, readSetAside, sqliteTransport } from 'broadcast-center/sqlite';
import { describe, expect, it, onTestFinished } from 'vitest';
import { node, types } from '../../bridge/support.js';
import { start } from '../../programs.js';
import { envelope, journal, textOf } from './support.js';

const outgoing = (id) => ({ text: envelope(id), type: 'text' });

describe("another connection's lock", () => {
  it('fails each write, loses none, and leaves the connection working', async () => {
    const { worker, connect, send, exec, column } = await journal();
    const replica = worker({ ackWait: 150 }, { database: connect({ timeout: 20 }) });
    await send('dies', 'done', 'waits');
    const [dies, done, waits] = [await replica.take('dies'), await replica.take('done'), await replica.take('waits')];

    exec('BEGIN IMMEDIATE');
    await expect.poll(() => replica.errors).toHaveLength(1); // The renewal has failed.
    done.acknowledge();
    const writes = [dies.setAside('why', 1), waits.postpone('p', 60_000), replica.send(outgoing('refused'))];
    const failures = await Promise.all(writes.map((write) => write.catch(({ message }) => message)));
    exec('COMMIT');
    expect(failures).toEqual(Array(3).fill(expect.stringMatching(/locked by another connection.*busy_timeout/)));

    await Promise.all([dies.setAside('why', 1), waits.postpone('p', 60_000), replica.send(outgoing('later'))]);
    (await replica.take('later')).acknowledge();
    await replica.close();
    expect([column('SELECT position FROM set_aside'), column('SELECT position FROM claims')]).toEqual([[1], [3]]);
  });

  it('leaves no reader on an old snapshot when it has kept a read out', async () => {
    const { send, exec } = await journal();
    // Only outside WAL mode does a writer keep readers out.
    const copy = await journal();
    await send('a');
    exec(`VACUUM INTO '${copy.path}'`);
    const reading = copy.connect({ timeout: 20 });
    expect(readJournal(reading, { topic: 'c' })).toHaveLength(1);
    copy.exec('BEGIN EXCLUSIVE');
    expect(() => readJournal(reading, { topic: 'c' })).toThrow(/locked by another connection/);
    copy.exec('COMMIT');
    expect(readJournal(reading, { topic: 'c' })).toHaveLength(1);
    copy.exec('DELETE FROM messages');
    expect(readJournal(reading, { topic: 'c' })).toEqual([]);
  });
});

describe("the application's transaction", () => {
  it.each(['queue', 'broadcast'])(
    'takes no write of the journal with it when it rolls back, in %s mode',
    async (mode) => {
      const { worker, send, column } = await journal();
      const replica = worker({}, { mode });
      await send('dies', 'done');
      const [dies, done] = [await replica.take('dies'), await replica.take('done')];

      replica.database.exec('BEGIN; CREATE TABLE orders (id)');
      let confirmed = 0;
      const writes = [dies.setAside('why'), replica.send(outgoing('sent'))].map((write) =>
        write.then(() => confirmed++),
      );
      done.acknowledge();
      await setTimeout(100);
      expect(confirmed).toBe(0);
      replica.database.exec('ROLLBACK');

      await Promise.all(writes);
      await replica.take('sent');
      expect([column('SELECT position FROM set_aside'), column('SELECT position FROM claims')]).toEqual([[1], [3]]);
      expect([column("SELECT name FROM sqlite_master WHERE name = 'orders'"), replica.errors]).toEqual([[], []]);
    },
  );

  it('fails a send that is awaited inside it, and stays as it was', async () => {
    const { connect, exec, column } = await journal();
    const database = connect({ timeout: 50 });
    const { channel } = node();
    onTestFinished((await bridge(channel, sqliteTransport(database), { types })).close);
    database.exec('CREATE TABLE orders (id); BEGIN');
    const { errors } = await channel.broadcastAsync('inside');
    expect(errors[0].message).toMatch(/has a transaction open on its connection.*a connection of its own/);
    exec('INSERT INTO orders VALUES (1)'); // The journal has not taken the write lock for it.
    database.exec('INSERT INTO orders VALUES (2); COMMIT');
    expect([column('SELECT id FROM orders'), column('SELECT position FROM messages')]).toEqual([[1, 2], []]);
  });

  it('can send by inserting a row, which is delivered only if it commits', async () => {
    const { worker } = await journal();
    const { database, ids, consumer } = worker();
    for (const end of ['ROLLBACK', 'COMMIT']) {
      database.exec('BEGIN');
      database.prepare("INSERT INTO messages (topic, time, envelope) VALUES ('c', 0, ?)").run(envelope(end));
      await setTimeout(60);
      expect([ids(), (await consumer.count()).waiting]).toEqual([[], 1]);
      database.exec(end);
    }
    await expect.poll(ids).toEqual(['COMMIT']);
  });

  it('delays the acknowledgements of a close until it ends', async () => {
    const { worker, send, column } = await journal();
    const replica = worker();
    await send('a');
    const claim = await replica.take('a');
    replica.database.exec('BEGIN');
    claim.acknowledge();
    const closed = replica.close();
    await setTimeout(30);
    replica.database.exec('ROLLBACK');
    await closed;
    expect(column('SELECT position FROM claims')).toEqual([]);
  });

  it("is not needed to hold a write back: so does the application's statement that failed as busy", async () => {
    const { worker, connect, send, exec, column } = await journal();
    const replica = worker({}, { database: connect({ timeout: 20 }) });
    await send('a');
    const claim = await replica.take('a');
    replica.database.exec('CREATE TABLE orders (id)');
    const insert = replica.database.prepare('INSERT INTO orders VALUES (1)');
    exec('BEGIN IMMEDIATE');
    expect(() => insert.run()).toThrow('locked');
    exec('COMMIT');
    await expect(claim.setAside('why')).rejects.toThrow(/has an unfinished statement/);
    insert.run();
    await claim.setAside('why');
    expect([column('SELECT id FROM orders'), column('SELECT position FROM set_aside')]).toEqual([[1], [1]]);
  });
});

describe('rows of other programs', () => {
  it('may have bytes that are not UTF-8 in any column', async () => {
    const { connect, send, exec, column } = await journal();
    await send('first');
    const [latin, bad] = [Buffer.from(envelope('café'), 'latin1'), textOf(Buffer.of(0xff))];
    exec(`INSERT INTO messages (topic, type, time, envelope) VALUES ('c', ${bad}, ${bad}, ${textOf(latin)}), (${bad}, '', 0, '');
      INSERT INTO consumers VALUES ('c', 'one', 1);
      INSERT INTO claims VALUES ('c', 'one', 1, ${bad}, 0);
      INSERT INTO set_aside VALUES ('c', ${bad}, 7, ${bad}, ${bad}, ${bad}, ${bad}), ('c', 'one', 8, ${bad}, ${bad}, ${bad}, ${bad})`);
    await send('last');

    const { channel, got } = node();
    const link = await bridge(channel, sqliteTransport(connect(), { consumer: 'one' }), { types, mode: 'queue' });
    onTestFinished(link.close);
    await expect.poll(() => got).toEqual(['first', 'last']);
    await expect
      .poll(async () => (await link.deadLetters.list()).map(({ reason }) => reason))
      .toEqual([expect.stringContaining('not valid UTF-8'), '\ufffd']);
    const unreadable = { time: new Date(NaN), type: '\ufffd' };
    expect(readJournal(connect(), { topic: 'c' })[1]).toEqual({
      position: 2,
      ...unreadable,
      envelope: envelope('caf\ufffd'),
    });
    expect(readSetAside(connect(), { topic: 'c', from: 7, limit: 1 })).toEqual([
      { position: 7, ...unreadable, envelope: '\ufffd', consumer: '\ufffd', reason: '\ufffd' },
    ]);
    expect(column('SELECT hex(envelope) FROM set_aside WHERE position = 2')).toEqual([
      latin.toString('hex').toUpperCase(),
    ]);
  });

  it('are delivered whole if they are empty, hold a NUL, or are in UTF-16', async () => {
    const { worker, exec } = await journal();
    const { got } = worker();
    const wide = Buffer.from(envelope('wide'), 'utf16le');
    const values = ["''", textOf(Buffer.from('{}\0é')), `x'${wide.toString('hex')}'`, `'${envelope('😀')}'`];
    exec(`INSERT INTO messages (topic, time, envelope) VALUES ${values.map((value) => `('c', 0, ${value})`)}`);
    await expect.poll(() => got.map(({ data }) => data)).toEqual(['', '{}\0é', new Uint8Array(wide), envelope('😀')]);
  });

  it('may be in a database whose encoding is UTF-16', async () => {
    const { worker, connect, send } = await journal();
    const database = connect();
    database.exec("PRAGMA encoding = 'UTF-16le'");
    const replica = worker({}, { database });
    await send(['é', 'ü'], ['b', 'ü']);
    await (await replica.take('é')).setAside('why ü');
    await replica.take('b');
    expect(await replica.letters()).toMatchObject([{ text: envelope('é', 'ü'), reason: 'why ü' }]);
  });
});

describe('the disk', () => {
  it('is named when it is full, and nothing is lost', async () => {
    const { worker, connect, column } = await journal();
    const replica = worker({}, { database: connect() });
    const large = 'x'.repeat(50_000);
    await replica.send(outgoing(large));
    const claim = await replica.take(large);
    replica.database.exec('PRAGMA max_page_count = 1');
    await expect(replica.send(outgoing(large))).rejects.toThrow(/no room to grow.*Free some disk space/);
    await expect(claim.setAside('why')).rejects.toThrow(/no room to grow/);
    expect(column('SELECT position FROM claims')).toEqual([1]);
    replica.database.exec('PRAGMA max_page_count = 100000');
    await claim.setAside('why');
    expect(await replica.consumer.count()).toEqual({ waiting: 0, inFlight: 0, deadLetters: 1 });
  });

  it.skipIf(process.platform === 'win32')(
    'is named when it fails an open, and the journal is not called damaged',
    async () => {
      const { path, send, exec } = await journal();
      await send('a');
      exec(`VACUUM INTO '${path}-copy'`);
      const program = `import { sqliteTransport } from 'broadcast-center/sqlite';
      import Database from 'libsql';
      process.on('SIGXFSZ', () => {});
      try { sqliteTransport(new Database(process.argv[1])).open({ topic: 'c' }) } catch (error) { console.log(error.message) }`;
      const command = [process.execPath, '--input-type=module', '-e', program, `${path}-copy`];
      const { stdout } = await start('sh', ['-c', 'ulimit -f 0; exec "$@"', '-', ...command]).ended;
      expect(stdout).toMatch(/^The journal cannot use its disk \(disk I\/O error\)\. Check the free space/);
    },
  );

  it.each([
    ['OFF', 2],
    ['EXTRA', 3],
  ])('has each commit at once, in WAL mode, though the connection was set to %s', async (level, expected) => {
    const [original, restored] = [await journal(), await journal()];
    await original.send('a');
    original.exec(`VACUUM INTO '${restored.path}'`);
    const database = restored.connect();
    const settings = () =>
      ['journal_mode', 'synchronous'].map((name) => database.prepare(`PRAGMA ${name}`).pluck().all()[0]);
    database.exec(`PRAGMA synchronous = ${level}`);
    expect(settings()[0]).toBe('delete');
    restored.join({}, { database });
    expect(settings()).toEqual(['wal', expected]);

    // SQLite changes neither setting inside a transaction, so the first write does.
    database.exec(`PRAGMA synchronous = ${level}; BEGIN`);
    const { send } = restored.join({ consumer: undefined }, { database });
    database.exec('COMMIT');
    await send(outgoing('b'));
    expect(settings()).toEqual(['wal', expected]);
  });
});
