// The journal of the first release must open whole, and replicas of that release must be able to share the file.
//
// The fixture is made in a checkout of its commit:
//
//   npx esbuild lib/transports/sqlite.ts --bundle --format=esm | gzip -9n
import * as fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { bridge } from 'broadcast-center/bridge';
import { sqliteTransport } from 'broadcast-center/sqlite';
import { expect, it, onTestFinished } from 'vitest';
import { node, types } from '../../bridge/support.js';
import { Saved } from '../../messages.js';
import { root, start } from '../../programs.js';
import { journal } from './support.js';

const unpacked = `${root}/node_modules/.cache/releases/3860ceb-sqlite.mjs`;
fs.mkdirSync(`${root}/node_modules/.cache/releases`, { recursive: true });
fs.writeFileSync(unpacked, gunzipSync(fs.readFileSync(`${root}/test/fixtures/releases/3860ceb-sqlite.js.gz`)));
const released = await import(pathToFileURL(unpacked).href);
const ofRelease = { mode: 'broadcast', transport: released.sqliteTransport };

async function storedJournal() {
  const stored = await journal();
  fs.copyFileSync(`${root}/test/fixtures/v1/journal.db`, stored.path);
  return stored;
}

async function expectWhole(database, mode?) {
  const { channel, got } = node();
  const link = await bridge(channel, sqliteTransport(database, { consumer: 'one' }), { types, mode });
  onTestFinished(link.close);
  await expect.poll(() => got).toStrictEqual(['claimed', new Saved('unread.ts')]);
  expect(await link.deadLetters.list()).toMatchObject([{ type: 'text', reason: 'Error: always', attempts: undefined }]);
  await link.deadLetters.redrive();
  await expect.poll(() => got.slice(2)).toEqual(['fails']);
  await expect.poll(link.stats).toEqual({ connected: true, waiting: 0, inFlight: 0, deadLetters: 0 });
}

it.each([undefined, 'queue'])(
  'its file opens with its position, claim and dead letter, in the mode %s',
  async (mode) => {
    const { connect, column } = await storedJournal();
    await expectWhole(connect(), mode);
    expect(column('PRAGMA user_version')).toEqual([1]);
  },
);

it('its file is as it was after a kill while the side tables are added', async () => {
  const { path, connect, column } = await storedJournal();
  const names = () => column('SELECT name FROM sqlite_master');
  const before = names();
  const program = `import { sqliteTransport } from 'broadcast-center/sqlite';
    import Database from 'libsql';
    const database = new Database(process.argv[1]);
    const exec = (sql) => {
      database.exec(sql);
      if (sql.includes(process.argv[2])) process.kill(process.pid, 'SIGKILL');
    };
    sqliteTransport({ exec, prepare: (sql) => database.prepare(sql) }, { consumer: 'one' }).open({ topic: 'c', mode: 'queue' });
    process.exit();`;
  for (const last of ['claims_by_expiry', 'set_aside_deleted', 'claim_deleted']) {
    const { code, stderr } = await start(process.execPath, ['--input-type=module', '-e', program, path, last]).ended;
    expect([code === 0, stderr, names()]).toEqual([false, '', before]);
  }
  await expectWhole(connect(), 'queue');
  expect(names()).toContain('set_aside_deleted');
});

it('its replicas keep and finish what queue mode has left waiting, in the order of the key', async () => {
  const { worker, join, send, exec, column } = await journal();
  const current = worker();
  await send('dead', ['a1', 'a'], ['a2', 'a'], ['a3', 'a']);
  await (await current.take('dead')).setAside('why', 2);
  await (await current.take('a1')).postpone('tried', 3_600_000);
  await join({ maxMessages: 1 }, ofRelease).close();
  expect(column('SELECT position FROM messages')).toEqual([2, 3, 4]);
  current.consumer.pause();
  await (await current.letters())[0].redrive();
  exec('UPDATE claims SET expires = 5 WHERE position = 2');

  const old = join({}, ofRelease);
  await expect.poll(old.ids).toEqual(['dead', 'a1']);
  for (const id of ['dead', 'a1', 'a2', 'a3']) (await old.take(id)).acknowledge();
  await old.close();
  const left = ['claims', 'claim_details', 'set_aside_details'].flatMap((table) => column(`SELECT 1 FROM ${table}`));
  expect([left, old.errors]).toEqual([[], []]);
});

it('queue mode keeps the keys of the messages that its replicas hold', async () => {
  const { worker, join, send } = await journal();
  const old = join({}, ofRelease);
  await send(['a1', 'a'], ['a2', 'a'], 'fill');
  await expect.poll(old.ids).toEqual(['a1', 'a2', 'fill']);
  await old.close();
  const holder = join({ prefetch: 2 }, ofRelease);
  await expect.poll(holder.ids).toEqual(['a1', 'a2']);

  await send(['a3', 'a'], 'other');
  const current = worker();
  await expect.poll(current.ids).toEqual(['fill', 'other']);
  await holder.close();
  for (const id of ['a1', 'a2', 'a3']) {
    await expect.poll(current.ids).toEqual(['fill', 'other', id]);
    const claim = await current.take(id);
    expect(claim.wasInterrupted).toBe(false);
    claim.acknowledge();
  }
});

it('a dead letter that its replica has yet to acknowledge is not lost to a redrive', async () => {
  const { join, worker, send } = await journal();
  const [old, operator] = [join({}, ofRelease), join()];
  await send('a');
  const claim = await old.take('a');
  await claim.setAside('why');
  const [letter] = await operator.letters();
  expect(await letter.redrive()).toBe(false);
  claim.acknowledge();
  await old.close();
  expect(await letter.redrive()).toBe(true);
  await worker().take('a');
});
