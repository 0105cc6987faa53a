import { setTimeout } from 'node:timers/promises';
import { readJournal } from 'broadcast-center/sqlite';
import { expect, it } from 'vitest';
import { journal } from './support.js';

const HOUR = 3_600_000;
const POSITIONS = 'SELECT position FROM messages';

const fill = (count, time, envelope) => `
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
  INSERT INTO messages (topic, time, envelope) SELECT 'c', ${time}, ${envelope} FROM n`;

it.each([
  ['count', { maxMessages: 1 }, fill(30_000, 0, "''"), 4000],
  ['age', { maxAge: HOUR }, fill(30_000, 0, "''"), 4000],
  ['age, past times that are unreadable,', { maxAge: HOUR }, fill(30_000, "iif(i < 30000, 'x', 0)", "''"), 4000],
  ['count, of large messages,', { maxMessages: 1 }, fill(20, 0, 'zeroblob(1000000)'), 8],
])('deletes by %s in steps, between which others can write', async (_name, retention, rows, step) => {
  const { join, connect, exec, column } = await journal();
  const count = () => column("SELECT count(*) FROM messages WHERE topic = 'c'")[0];
  const real = connect();
  const counts = [];
  const database = {
    prepare: (sql) => real.prepare(sql),
    exec: (sql) => (real.exec(sql), sql === 'COMMIT' && counts.length > 0 && counts.push(count())),
  };
  const pruning = join({ consumer: undefined, ...retention }, { database });
  exec(`${rows}; ${fill(1, Date.now(), "''")}`);
  counts.push(count());
  let isDone = false;
  void pruning.close().then(() => (isDone = true));
  const leftAtWrites = [];
  while (!isDone) {
    exec("INSERT INTO messages (topic, time, envelope) VALUES ('other', 0, '')");
    leftAtWrites.push(count());
    await setTimeout(1);
  }
  expect(Math.max(...counts.slice(1).map((left, index) => counts[index] - left))).toBe(step);
  expect(leftAtWrites.some((left) => left > 1 && left < counts[0])).toBe(true);
  expect([count(), pruning.errors]).toEqual([1, []]);
});

const formats = {
  seconds: (time) => Math.floor(time / 1000),
  'seconds with a fraction': (time) => time / 1000,
  microseconds: (time) => time * 1000,
  nanoseconds: (time) => `${time}000000`,
  'ISO 8601': (time) => `'${new Date(time).toISOString()}'`,
  "SQLite's text": (time) => `datetime(${Math.floor(time / 1000)}, 'unixepoch')`,
};

it.each(Object.keys(formats))('reads a time in %s', async (name) => {
  const { join, connect, worker, exec, column } = await journal();
  const pruning = join({ consumer: undefined, maxAge: HOUR });
  const present = Math.floor(Date.now() / 1000) * 1000;
  const times = [present - 3 * HOUR, present - 2 * HOUR, present - 1000];
  for (const [index, time] of times.entries()) exec(fill(1, formats[name](time), `'"id":"${index}"'`));
  const from = new Date(present - 2.5 * HOUR);
  expect(readJournal(connect(), { topic: 'c', from }).map(({ time }) => +time)).toEqual(times.slice(1));
  const replay = worker({ from });
  await expect.poll(replay.ids).toEqual(['1', '2']);
  for (const { claim } of replay.got) claim.acknowledge();
  await replay.close();
  await pruning.close();
  expect(column(POSITIONS)).toEqual([3]);
});

it('deletes a message whose time is unreadable or in the future along with the next old one', async () => {
  const { join, exec, column } = await journal();
  const pruning = join({ consumer: undefined, maxAge: HOUR });
  const present = Date.now();
  for (const time of ["'soon'", present + 99 * HOUR, present - 2 * HOUR, "'soon'", present, 0])
    exec(fill(1, time, "''"));
  await pruning.close();
  expect(column(POSITIONS)).toEqual([4, 5, 6]);
});

it('deletes nothing that is postponed, waits for its key, or is redriven', async () => {
  const { join, worker, send, exec, column } = await journal();
  const prune = async () => (await join({ maxMessages: 1 }).close(), column(POSITIONS));
  const replica = worker();
  await send('dead', ['postponed', 'k'], ['blocked', 'k'], 'last');
  await (await replica.take('dead')).setAside('why');
  await (await replica.take('postponed')).postpone('', HOUR);
  (await replica.take('last')).acknowledge();
  expect(await prune()).toEqual([2, 3, 4]);
  replica.consumer.pause();
  await (await replica.letters())[0].redrive();
  expect(await prune()).toEqual([1, 2, 3, 4]);
  exec('DELETE FROM claims WHERE position <= 2');
  expect(await prune()).toEqual([3, 4]);
});
