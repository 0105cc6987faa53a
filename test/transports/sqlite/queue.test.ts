import { setTimeout } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { upTo } from '../network.js';
import { envelope, journal, textOf } from './support.js';

const HOUR = 3_600_000;

/** Acknowledges what a replica gets, until it has had `count`. Returns their ids. */
async function drain(replica, count) {
  const ids = [];
  while (ids.length < count) {
    await expect.poll(() => replica.got.length, { interval: 1 }).toBeGreaterThan(0);
    for (const { id, claim } of replica.got.splice(0)) ids.push((claim.acknowledge(), id));
  }
  return ids;
}

/** As if its holder had been frozen for longer than `ackWait`. */
const LAPSE = 'UPDATE claims SET expires = 5 WHERE position = 1';

describe('a key', () => {
  it('has one message in flight among all replicas, which keeps its turn however it comes back', async () => {
    const { worker, send, exec } = await journal();
    const first = worker();
    await send(['a1', 'a'], ['a2', 'a'], ['a3', 'a'], ['b1', 'b']);
    await expect.poll(first.ids).toEqual(['a1', 'b1']);
    first.consumer.pause();
    await (await first.take('a1')).postpone('tried', 30);

    const second = worker();
    const postponed = await second.take('a1');
    expect([postponed.progress, postponed.wasInterrupted]).toEqual(['tried', false]);
    expect(await postponed.save('running')).toBe(true);
    second.consumer.pause();
    exec(LAPSE);

    const third = worker();
    const interrupted = await third.take('a1');
    expect([interrupted.progress, interrupted.wasInterrupted]).toEqual(['running', true]);
    interrupted.release();
    const released = await third.take('a1');
    expect([released.progress, released.wasInterrupted, third.ids()]).toEqual(['running', false, []]);
    expect(await third.consumer.count()).toEqual({ waiting: 2, inFlight: 2, deadLetters: 0 });

    await released.setAside('why');
    await expect.poll(third.ids).toEqual(['a2']);
    await (await third.letters())[0].redrive();
    await send('other');
    await expect.poll(third.ids).toEqual(['a2', 'other']);
    expect(await drain(third, 4)).toEqual(['a2', 'other', 'a1', 'a3']);
  });

  it('is not passed on by a replica that has lost its hold', async () => {
    const { worker, send, exec } = await journal();
    const frozen = worker({ ackWait: 600 });
    await send(['a1', 'a'], ['a2', 'a']);
    const stale = await frozen.take('a1');
    frozen.consumer.pause();
    const heir = worker();
    await expect.poll(() => (heir.got.length > 0 ? heir.ids() : exec(LAPSE))).toEqual(['a1']);
    await expect.poll(() => frozen.takenBack.includes(stale)).toBe(true);
    expect(await stale.save('late')).toBe(false);
    await stale.setAside('late');
    stale.acknowledge();
    await frozen.close();
    await send('other');
    await expect.poll(heir.ids).toEqual(['a1', 'other']);
    expect(await heir.consumer.count()).toEqual({ waiting: 1, inFlight: 2, deadLetters: 0 });
  });

  it('holds a redriven message back for a replica that has just started, too', async () => {
    const { worker, send } = await journal();
    const first = worker();
    await send(['a1', 'a'], ['a2', 'a']);
    await (await first.take('a1')).setAside('why');
    const running = await first.take('a2');
    first.consumer.pause();
    await (await first.letters())[0].redrive();
    await send('other');
    const second = worker();
    await expect.poll(second.ids).toEqual(['other']);
    running.acknowledge();
    await expect.poll(second.ids).toEqual(['other', 'a1']);
  });

  it('with 10,000 messages behind one that waits blocks no other, and is then worked off in order', async () => {
    const { worker, send, column } = await journal();
    const ids = upTo(10_000).map(String);
    await send(...ids.map((id) => [id, 'busy']), ['other', 'free']);
    const replica = worker({ prefetch: 1 });
    await (await replica.take('0')).postpone('tried', HOUR);
    (await replica.take('other')).acknowledge();
    await expect.poll(() => replica.consumer.count()).toEqual({ waiting: 10_000, inFlight: 0, deadLetters: 0 });
    replica.database.exec('UPDATE claims SET expires = 5 WHERE position = 1');
    expect(await drain(replica, 30)).toEqual(ids.slice(0, 30));
    await replica.close();
    expect(column('SELECT count(*) FROM claim_details')).toEqual([9970]);
  });

  it('is read from any envelope that a bridge would read, and a malformed one has none', async () => {
    const { worker, send, exec } = await journal();
    const key = "'; --\0é";
    await send(['head', key], ['number', 1]);
    const blocked = [
      Buffer.from(`\ufeff${envelope('marked', key)}`),
      Buffer.from(envelope('wide', key), 'utf16le'),
      Buffer.from(envelope('escaped', key).replace('"key"', '"\\u006bey"')),
      Buffer.from('{"id":"decimal", "key" : 1.0}'),
    ];
    const free = [
      envelope('text', '1'),
      '{"id":"cut","key":1',
      '{"id":"inner","body":{"key":1}}',
      '["key",{"id":"array"}]',
    ];
    const rows = [...blocked, ...free.map((text) => Buffer.from(text))].map((bytes) => `('c', 0, ${textOf(bytes)})`);
    exec(`INSERT INTO messages (topic, time, envelope) VALUES ${rows}`);
    const { ids, consumer } = worker();
    await expect.poll(ids).toEqual(['head', 'number', 'text', 'cut', 'inner', 'array']);
    expect(await consumer.count()).toMatchObject({ waiting: 4 });
  });

  it('goes on when the message that has its turn is deleted, or the consumer is moved back', async () => {
    const { worker, send, exec } = await journal();
    await send(['a1', 'a'], ['a2', 'a'], ['a3', 'a']);
    const first = worker();
    await first.take('a1');
    await first.close();
    exec('DELETE FROM messages WHERE position = 1');
    const second = worker();
    await (await second.take('a2')).postpone('tried', HOUR);
    await second.close();
    const third = worker({ from: 0 });
    await expect.poll(() => third.got[0]?.claim).toMatchObject({ progress: undefined });
    expect(await drain(third, 2)).toEqual(['a2', 'a3']);
  });
});

describe('a postponed message', () => {
  it('comes to each of five replicas', async () => {
    const { worker, send } = await journal();
    // While the clock stands still, no replica's wait for the others ends.
    const present = Date.now();
    const clock = vi.spyOn(Date, 'now').mockReturnValue(present);
    onTestFinished(() => clock.mockRestore());
    const replicas = upTo(5).map(() => worker());
    await send('a');
    const holders = new Set();
    for (let round = 0; round < 5; round++) {
      await expect.poll(() => replicas.some(({ got }) => got.length > 0), { interval: 1 }).toBe(true);
      const holder = replicas.find(({ got }) => got.length > 0);
      holders.add(holder);
      await (await holder.take('a')).postpone('', 0);
    }
    expect(holders.size).toBe(5);
    clock.mockReturnValue(present + 50);
    await expect.poll(() => replicas.flatMap(({ ids }) => ids())).toEqual(['a']);
  });

  it('takes turns with the backlog when it is due, and one that was released goes first', async () => {
    const { worker, send, exec } = await journal();
    await send('p1', 'p2', 'p3', 'r1', 'r2');
    const first = worker();
    for (const id of ['p1', 'p2', 'p3']) await (await first.take(id)).postpone('', HOUR);
    await first.close();
    await send('u1', 'u2', 'u3', 'u4');
    exec('UPDATE claims SET expires = 5 WHERE position <= 3');
    expect((await drain(worker({ prefetch: 1 }), 9)).join(' ')).toBe('r1 r2 p1 u1 p2 u2 p3 u3 u4');
  });
});

describe('dead letters', () => {
  it('are read in pages of bounded size, and one that fails again is not met twice', async () => {
    const { worker, send } = await journal();
    const replica = worker();
    const ids = upTo(6).map((n) => String(n).repeat(500_000));
    await send(...ids);
    for (const id of ids) await (await replica.take(id)).setAside('first', 3);
    const pages = [];
    for await (const page of replica.consumer.readDeadLetters()) {
      pages.push(page.map(({ attempts }) => attempts));
      expect(await Promise.all([page[0].redrive(), page[0].redrive(), page[0].remove()])).toEqual([true, false, false]);
      await (await replica.take(JSON.parse(page[0].text).id)).setAside('second');
    }
    expect(pages).toEqual([Array(4).fill(3), [3, 3]]);
    expect((await replica.letters())[0]).toMatchObject({ reason: 'second', attempts: undefined });
  });

  it('are redriven with no progress, which the acknowledgement of the old claim does not undo', async () => {
    const { worker, send } = await journal();
    const replica = worker();
    await send('a');
    const claim = await replica.take('a');
    replica.consumer.pause();
    await claim.save('tried');
    await claim.setAside('why');
    await (await replica.letters())[0].redrive();
    claim.acknowledge();
    await replica.close();
    expect(await worker().take('a')).toMatchObject({ progress: undefined, wasInterrupted: false });
  });

  it('are redriven to their consumer alone after retention has deleted the message', async () => {
    const { worker, join, send, column } = await journal();
    const replica = worker();
    await send('a');
    await (await replica.take('a')).setAside('why');
    await setTimeout(5);
    await join({ maxAge: 1 }).close();
    expect(column('SELECT position FROM messages')).toEqual([]);
    const other = worker({ consumer: 'other' });
    await (await replica.letters())[0].redrive();
    await send('b');
    await expect.poll(() => [replica.ids().sort(), other.ids()]).toEqual([['a', 'b'], ['b']]);
  });
});

it('holds no more bytes than prefetchBytes and one message', async () => {
  const { worker, send } = await journal();
  await send(...upTo(10).map((n) => String(n).repeat(500)));
  const { got, consumer } = worker({ prefetchBytes: 2500 });
  await expect.poll(() => got.length).toBeGreaterThan(0);
  await setTimeout(60);
  expect(await consumer.count()).toEqual({ waiting: 7, inFlight: 3, deadLetters: 0 });
});

it('scans no table to poll, claim, acknowledge or postpone', async () => {
  const { worker, connect, send } = await journal();
  const database = connect();
  const prepared = [];
  const prepare = (sql) => (prepared.push(sql), database.prepare(sql));
  const replica = worker({}, { database: { exec: (sql) => database.exec(sql), prepare } });
  prepared.length = 0;
  await send(['a1', 'a'], ['a2', 'a']);
  await (await replica.take('a1')).postpone('', 0);
  await drain(replica, 2);
  const planner = connect();
  const steps = prepared.flatMap((sql) =>
    planner
      .prepare(`EXPLAIN QUERY PLAN ${sql}`)
      .all()
      .map(({ detail }) => detail),
  );
  const onTables = steps.filter((step) => /^(SCAN|SEARCH) (messages|claim)/.test(step));
  expect(onTables.length).toBeGreaterThan(10);
  expect(onTables.filter((step) => !/(rowid|position|expires|key)[=<>]/.test(step))).toEqual([]);
});
