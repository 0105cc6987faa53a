// The pool by itself: tasks and limits, with no bus.
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { KeyedLimits, Limit } from '../../../lib/core/pool/limit.js';
import { isPending } from '../../support.js';
import { createPool, exclusive } from './support.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

describe('limits', () => {
  it('start tasks by priority, then in order, so many at a time', async () => {
    const { add, newlyStarted, finish } = createPool(2);
    const [a, , c] = [add('a'), add('b'), add('c', { priority: 1 }), add('d')];
    expect(await newlyStarted()).toEqual(['c', 'a']);
    expect(await finish(a)).toEqual(['b']);
    expect(await finish(c)).toEqual(['d']);
  });

  it('let a task that waits at one take no slot', async () => {
    const { add, newlyStarted, finish } = createPool(2);
    const before = [exclusive()];
    const [first] = [add('first', { before }), add('second', { before }), add('other')];
    expect(await newlyStarted()).toEqual(['first', 'other']);
    expect(await finish(first)).toEqual(['second']);
  });

  it('go to a later task of higher priority, until their holder has started', async () => {
    const { add, newlyStarted, finish } = createPool(1);
    const before = [exclusive()];
    const blocker = add('blocker');
    await newlyStarted();
    add('low', { before });
    add('middle', { priority: 1 });
    add('high', { before, priority: 2 });
    expect(await finish(blocker)).toEqual(['high']);
  });

  it('are kept by a task that gives up its slot, and by one that is dismissed', async () => {
    const { pool, add, newlyStarted, finish } = createPool(1);
    const before = [exclusive()];
    const [holder, , other] = [add('holder', { before }), add('next', { before }), add('other')];
    await newlyStarted();
    pool.releaseSlots(holder);
    pool.dismiss(holder);
    expect(await newlyStarted()).toEqual(['other']);
    expect(await finish(other)).toEqual([]);
    expect(await finish(holder)).toEqual(['next']);
  });

  it('of a key are forgotten when nobody uses them', async () => {
    const { add, finish } = createPool(1);
    const keys = new KeyedLimits(String);
    const limit = keys.get('a');
    const [first, second] = [1, 2].map((name) => add(name, { before: [keys.get('a')] }));
    await finish(first);
    expect(keys.get('a')).toBe(limit);
    await finish(second);
    expect(keys.get('a')).not.toBe(limit);
  });
});

describe('a task that waits', () => {
  async function fullPool() {
    const made = createPool(1);
    const parent = made.add('parent');
    made.add('stranger');
    await made.newlyStarted();
    return { ...made, parent };
  }

  it('lends its slot to the tasks that it awaits, one at a time and by priority, and to no other', async () => {
    const { add, parent, newlyStarted, finish } = await fullPool();
    add('unawaited', { parent });
    const [low, high] = [0, 1].map((priority) => add(priority, { parent, priority, isAwaited: true }));
    expect(await newlyStarted()).toEqual([1]);
    expect(await finish(high)).toEqual([0]);
    expect(await finish(low)).toEqual([]);
    expect(await finish(parent)).toEqual(['stranger']);
  });

  it('leaves the slot to the borrower when it finishes first', async () => {
    const { add, parent, newlyStarted, finish } = await fullPool();
    const child = add('child', { parent, isAwaited: true });
    await newlyStarted();
    expect(await finish(parent)).toEqual([]);
    expect(await finish(child)).toEqual(['stranger']);
  });

  it('lends it to what stands ahead of its child at another limit', async () => {
    const { add, parent, newlyStarted, finish } = await fullPool();
    const before = [exclusive()];
    const ahead = add('ahead', { before });
    add('child', { parent, before, isAwaited: true });
    expect(await newlyStarted()).toEqual(['ahead']);
    expect(await finish(ahead)).toEqual(['child']);
  });

  it('lends across two sets of slots that wait for each other', async () => {
    const { pool, add, parent, newlyStarted } = await fullPool();
    const on = pool.createSlots(1, () => 'another slot');
    const other = add('other', { on });
    await newlyStarted();
    add('for the other slots', { on, parent, isAwaited: true });
    add('for the first slots', { parent: other, isAwaited: true });
    expect(await newlyStarted()).toHaveLength(1);
  });

  it('lends a share as it lends a slot', async () => {
    const { add, newlyStarted } = createPool(4);
    const before = [new Limit('slot', 1, () => 'the share')];
    const parent = add('parent', { before });
    add('stranger', { before });
    await newlyStarted();
    add('child', { parent, before, isAwaited: true });
    expect(await newlyStarted()).toEqual(['child']);
  });

  it('gets through 20,000 children that share a key, with no timer', async () => {
    const { pool, add, parent } = await fullPool();
    const before = [exclusive()];
    const done = new Promise((resolve) => {
      for (let n = 1; n <= 20_000; n++)
        add(n, { parent, before, isAwaited: true, run: (task) => (pool.finish(task), n === 20_000 && resolve(n)) });
    });
    await done;
    expect(pool.waiting.size).toBe(1);
  });
});

describe('in a stall', () => {
  it('one nested task takes the slot of its parent each second', async () => {
    const { add, newlyStarted } = createPool(2);
    const parents = [add('a'), add('b')];
    await newlyStarted();
    parents.forEach((parent, index) => add(index, { parent }));
    vi.advanceTimersByTime(999);
    expect(await newlyStarted()).toEqual([]);
    vi.advanceTimersByTime(1);
    expect(await newlyStarted()).toEqual([0]);
    vi.advanceTimersByTime(1000);
    expect(await newlyStarted()).toEqual([1]);
  });

  /** Three parents fill the slots, and the first has been made to lend its slot to its child. */
  async function afterFirstLoan() {
    const pool = createPool(3);
    const parents = [1, 2, 3].map(() => pool.add('parent'));
    pool.add('stranger');
    await pool.newlyStarted();
    const children = parents.map((parent) => pool.add('child', { parent }));
    vi.advanceTimersByTime(1000);
    await pool.newlyStarted();
    return { ...pool, parents, children };
  }

  it('the other parents lend at once, when the first ends together with its child', async () => {
    const { parents, children, finish } = await afterFirstLoan();
    expect((await finish(children[0], parents[0])).sort()).toEqual(['child', 'child', 'stranger']);
  });

  it('later parents of that kind lend with no stall, until one of them has not waited', async () => {
    const { parents, children, add, finish, newlyStarted, pool } = await afterFirstLoan();
    await finish(children[0], parents[0]);
    await finish(...pool.tasks());
    const later = [1, 2, 3].map(() => add('parent'));
    await newlyStarted();
    add('other kind', { parent: later[0] });
    const child = add('child', { parent: later[1] });
    expect(await newlyStarted()).toEqual(['child']);
    await finish(child);
    add('child', { parent: later[2] });
    expect(await newlyStarted()).toEqual([]);
  });

  it('the other parents lend soon, when the first ends later and they are still stalled', async () => {
    const { parents, children, finish, newlyStarted } = await afterFirstLoan();
    await finish(children[0]);
    expect(await finish(parents[0])).toEqual(['stranger']);
    vi.advanceTimersByTime(500);
    expect(await newlyStarted()).toEqual(['child', 'child']);
  });

  it('parents that are just slow do not lend', async () => {
    const { parents, children, add, finish, newlyStarted } = await afterFirstLoan();
    add('urgent', { priority: 1 });
    await finish(children[0]);
    expect(await finish(parents[0], parents[1])).toEqual(['urgent', 'stranger']);
    vi.advanceTimersByTime(750);
    expect(await newlyStarted()).toEqual([]);
  });

  it('there is no warning while tasks go on starting', async () => {
    const { add, stalls, newlyStarted } = createPool(1);
    let parent = add('root');
    add('waits');
    for (let second = 0; second < 10; second++) {
      await newlyStarted();
      vi.advanceTimersByTime(1000);
      parent = add('child', { parent, isAwaited: true });
    }
    expect([await newlyStarted(), stalls]).toEqual([['child'], []]);
  });

  it('a cycle is reported with its limit and its tasks, though other tasks go on finishing', async () => {
    const { add, stalls, newlyStarted, finish } = createPool(4);
    const key = exclusive();
    const holder = add('holder', { before: [key] });
    const between = add('between', { parent: holder, isAwaited: true });
    await newlyStarted();
    const last = add('last', { parent: between, before: [key], isAwaited: true });
    for (let second = 0; second < 12; second++) {
      vi.advanceTimersByTime(1000);
      await finish(add('other'));
    }
    expect(stalls.map(({ limit, tasks }) => [limit === key, tasks.map(({ order }) => order)])).toEqual([
      [true, [holder.order, between.order, last.order]],
    ]);
  });

  it('a slow task is reported once, and then leaves no timer', async () => {
    const { add, stalls, newlyStarted } = createPool(1);
    ['slow', 'next'].forEach((name) => add(name));
    await newlyStarted();
    vi.advanceTimersByTime(60_000);
    await newlyStarted();
    expect([stalls, vi.getTimerCount()]).toEqual([[undefined], 0]);
  });
});

describe('places', () => {
  it('end at maxPending, and for nested tasks at the end of the reserve', () => {
    const { pool, add } = createPool(1, { maxPending: 2 });
    const [parent] = [add('a'), add('b')];
    expect(pool.refusal(undefined, true)).toBe('full');
    let nested = 0;
    while (!pool.refusal(parent, true)) add(nested++, { parent });
    expect(nested).toBe(1000);
  });

  it('that whenReady has promised are not lost to a nested task', async () => {
    const { pool, add } = createPool(1, { maxPending: 2 });
    const parent = add('parent');
    await pool.places.whenFree(undefined);
    add('nested', { parent });
    expect(pool.refusal(undefined, true)).toBeUndefined();
    add('promised');
    expect(pool.refusal(undefined, true)).toBe('full');
  });
});

it('a pool that drains takes nested tasks only, and closes after the last', async () => {
  const { pool, add, finish } = createPool(1);
  const parent = add('parent');
  pool.drain(false, () => {});
  const idle = pool.whenIdle(undefined);
  expect([pool.refusal(undefined, true), pool.refusal(parent, true)]).toEqual(['closed', undefined]);
  expect([await isPending(idle), pool.state]).toEqual([true, 'draining']);
  await finish(parent);
  expect([await isPending(idle), pool.state, pool.refusal(parent, true)]).toEqual([false, 'closed', 'closed']);
});
