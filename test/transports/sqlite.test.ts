import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { TransportError, Unhandled } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { readJournal, readSetAside, sqliteTransport } from 'broadcast-center/sqlite';
import Database from 'libsql';
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { Saved } from '../messages.js';
import { startSqlite } from './servers.js';
import { node, types } from '../bridge/support.js';

const STORED = new URL('../fixtures/v1/journal.db', import.meta.url);

let file;
beforeEach(async () => void (file = await startSqlite()));
afterEach(() => file.stop());

function open() {
  const database = new Database(file.address);
  onTestFinished(() => void database.close());
  return database;
}

async function attach(options?, bridgeOptions = {}, peer = node()) {
  const link = await bridge(peer.channel, sqliteTransport(open(), options), { types, ...bridgeOptions });
  onTestFinished(link.close);
  return { ...peer, link };
}

async function write(...messages) {
  const { channel, link } = await attach();
  for (const message of messages) await channel.broadcastAsync(message);
  await link.close();
}

const positions = (query = {}) => readJournal(open(), { topic: 'c', ...query }).map(({ position }) => position);

it('replays from a position or a time, also on the channel that has had it all', async () => {
  await write('a', 'b');
  await setTimeout(5);
  const time = new Date();
  await write('c');
  const peer = node();
  for (const [from, expected] of [
    [undefined, 'abc'],
    [2, 'bc'],
    [time, 'c'],
    [0, 'abc'],
  ]) {
    const { link } = await attach({ consumer: 'one', from }, {}, peer);
    await expect.poll(() => peer.got.join('')).toBe(expected);
    await link.close();
    peer.got.length = 0;
  }
  await attach({ consumer: 'one', from: 1e9 }, {}, peer);
  await write('d');
  await expect.poll(() => peer.got).toEqual(['d']);
});

it('is read by type, position and page, and takes names as text', async () => {
  expect(positions()).toEqual([]);
  await write('a', new Saved(), 'b', 'c');
  expect([positions({ type: 'text' }), positions({ from: 2, limit: 2 })]).toEqual([
    [1, 3, 4],
    [2, 3],
  ]);
  expect([
    positions({ type: "' OR 1 --" }),
    positions({ topic: "c' OR 1 --" }),
    positions({ from: new Date(Date.now() + 1) }),
  ]).toEqual([[], [], []]);
  expect(readJournal(open(), { topic: 'c', type: 'saved' })).toEqual([
    { position: 2, time: expect.any(Date), type: 'saved', envelope: expect.stringContaining('a.ts') },
  ]);
});

it('retention deletes by count and by age, but nothing that a consumer has yet to acknowledge', async () => {
  const prune = async (options) => (await attach(options)).link.close();
  await write('a', 'b', 'c', 'd');
  await prune({ maxMessages: 3 });
  await prune({ maxAge: 60_000 });
  expect(positions()).toEqual([2, 3, 4]);

  const reader = await attach({ consumer: 'one' });
  await expect.poll(() => reader.got).toEqual(['b', 'c', 'd']);
  reader.channel.stop();
  await write('held');
  await setTimeout(100);
  await reader.link.close();
  await write('unread');
  await setTimeout(5);
  await prune({ maxAge: 1 });
  expect(positions()).toEqual([5, 6]);
});

it('delivers what it held back, in order, once the channel can take it', async () => {
  const { center, channel, subscription, got } = await attach({ consumer: 'one' }, {}, node({ maxPending: 2 }));
  const blocks = [
    [() => channel.stop(), () => channel.reopen()],
    [() => center.haltAndShutdown(), () => center.reboot()],
    [() => subscription.pause(), () => subscription.resume()],
    [() => subscription.unsubscribe(), () => channel.on(String, (text) => got.push(text))],
  ];
  for (const [block, unblock] of blocks) {
    await block();
    await write(...'abcde');
    await setTimeout(60);
    expect(got).toEqual([]);
    unblock();
    await expect.poll(() => got.join('')).toBe('abcde');
    got.length = 0;
  }
});

it('delivers a job again that was halted after one of its handlers had finished', async () => {
  const { center, channel, got } = await attach({ consumer: 'one' });
  channel.on(String, () => new Promise(() => {}), { once: true });
  await write('a');
  await expect.poll(() => got).toEqual(['a']);
  await center.haltAndShutdown();
  center.reboot();
  await expect.poll(() => got, { timeout: 10_000 }).toEqual(['a', 'a']);
});

it('tells a channel that only sends of what was not stored', async () => {
  const { channel, link, subscription } = await attach();
  const unhandled = [];
  subscription.unsubscribe();
  channel.on(Unhandled, ({ message }) => unhandled.push(message));
  for (const message of ['stored', { type: 'unlisted' }]) await channel.broadcastAsync(message);
  await link.close();
  await channel.broadcastAsync('closed');
  expect([positions(), unhandled]).toEqual([[1], [{ type: 'unlisted' }, 'closed']]);
});

it('journals a job that still waits in the pool, and retries one that failed for its own sender', async () => {
  const peer = node({ concurrency: 1 });
  const calls = [];
  peer.channel.on(String, async (text) => {
    calls.push(text);
    if (calls.length === 1)
      await expect
        .poll(positions)
        .toEqual([1, 2])
        .then(() => JSON.parse('{'));
  });
  const { channel } = await attach({ consumer: 'one' }, {}, peer);
  await Promise.all([channel.broadcastAsync('fails once'), channel.broadcastAsync('waits')]);
  await expect.poll(() => calls).toEqual(['fails once', 'waits', 'fails once']);
});

it('sets aside a type that is not listed, and passes over one that only goes out', async () => {
  await write(new Saved(), { type: 'ping' }, 'last');
  const { got } = await attach(
    { consumer: 'one' },
    { types: { text: String, ping: { type: 'ping', direction: 'out' } } },
  );
  await expect.poll(() => got).toEqual(['last']);
  expect(readSetAside(open(), { topic: 'c' })).toMatchObject([
    { position: 1, consumer: 'one', reason: expect.stringContaining('not listed') },
  ]);
});

describe('the file', () => {
  const change = (sql) => () => {
    copyFileSync(STORED, file.address);
    const database = new Database(file.address);
    database.exec(`PRAGMA journal_mode = DELETE; ${sql}`);
    database.close();
  };
  const bytes = (edit) => () => writeFileSync(file.address, edit(readFileSync(STORED)));

  it.each([
    ['newer', change('PRAGMA user_version = 2'), /version 2, and this release reads 1/],
    ["another program's", change('PRAGMA application_id = 0'), /some other program/],
    ['missing a table', change('DROP TABLE claims'), /damaged/],
    ['no database', bytes(() => 'Dear diary,\n'.repeat(100)), /damaged/],
    ['cut short', bytes((all) => all.subarray(0, 9000)), /damaged/],
    ['overwritten in the middle', bytes((all) => all.fill(255, 4096, 8192)), /damaged/],
  ])('is refused and left untouched if it is %s', async (_name, prepare, text) => {
    prepare();
    const before = readFileSync(file.address);
    const database = new Database(file.address);
    const error = await bridge(node().channel, sqliteTransport(database, { consumer: 'one' }), { types }).catch(
      (thrown) => thrown,
    );
    expect(() => readJournal(database, { topic: 'c' })).toThrow(text);
    database.close();
    expect(error).toBeInstanceOf(TransportError);
    expect(error.message).toMatch(text);
    expect(readFileSync(file.address).equals(before)).toBe(true);
  });

  it('of version 1 opens whole: messages, positions, claims and what was set aside', async () => {
    copyFileSync(STORED, file.address);
    const [known, fresh] = [await attach({ consumer: 'one' }), await attach({ consumer: 'new' })];
    await expect.poll(() => known.got).toStrictEqual(['claimed', new Saved('unread.ts')]);
    await expect.poll(() => fresh.got).toStrictEqual(['handled', 'fails', 'claimed', new Saved('unread.ts')]);
    expect(readSetAside(open(), { topic: 'c' })).toMatchObject([
      { position: 2, type: 'text', reason: 'Error: always' },
    ]);
  });
});

it.each([
  [() => sqliteTransport('jobs.db'), /open SQLite database/],
  [() => sqliteTransport(open(), { from: 1 }), /options\.consumer/],
  [() => sqliteTransport(open(), { consumer: 'a', from: new Date(NaN) }), /valid Date/],
  [() => sqliteTransport(open(), { prefetch: 0 }), /options\.prefetch/],
  [() => readJournal(open(), {}), /options\.topic/],
])('refuses bad arguments, case %#', (call, text) => expect(call).toThrow(text));
