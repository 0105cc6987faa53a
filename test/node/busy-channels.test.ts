import { setTimeout } from 'node:timers/promises';
import { AlreadyExistsError, BroadcastCenter, InvalidArgumentError } from 'broadcast-center';
import { reclaimUnderLoad } from 'broadcast-center/node';
import { afterEach, expect, it, vi } from 'vitest';
import { Inbox } from '../messages.js';
import { start } from '../programs.js';
import { collectGarbage, nextTurn } from '../support.js';

afterEach(() => vi.restoreAllMocks());

/** Calls one weak subscriber on each turn, and then `step`. */
async function keepBusy(channel, turns, step) {
  const weak = new Inbox();
  const { id } = channel.addSubscriber(weak);
  for (let turn = 0; turn < turns; turn++) {
    await nextTurn();
    channel.broadcast('tick', { to: [id] });
    step();
  }
  expect(weak.messages).toHaveLength(turns);
}

it('frees the dropped subscribers of a busy channel, with no command-line flag, and loses no live one', async () => {
  const args = ['bench/busy-channel.js', '--reclaim', '--seconds', '5', '--heap', '1000', '--life', '0'];
  const { code, stdout, stderr } = await start(process.execPath, args, { env: { NODE_OPTIONS: '' } }).ended;
  const { added, alive, lost, collections } = JSON.parse(stdout);
  expect({ code, stderr, lost }).toEqual({ code: 0, stderr: '', lost: 0 });
  expect(collections).toBeGreaterThan(0);
  expect(alive).toBeLessThan(added - 1000);
});

it('never pauses while the population is steady or the channel quiet', async () => {
  const center = new BroadcastCenter();
  const reclaiming = reclaimUnderLoad(center, { minGrowth: 10 });
  const [busy, quiet] = [center.createPublicChannel('busy'), center.createPublicChannel('quiet')];
  const kept = Array.from({ length: 500 }, () => new Inbox());
  for (const inbox of kept) quiet.addSubscriber(inbox);
  await keepBusy(busy, 500, () => busy.addSubscriber(new Inbox()).unsubscribe());
  await setTimeout(20);
  expect(reclaiming.collections).toBe(0);

  await keepBusy(busy, 300, () => busy.addSubscriber(new Inbox()));
  await expect.poll(() => reclaiming.collections).toBeGreaterThan(0);
  expect(quiet.broadcast('still there').delivered).toBe(kept.length);
});

it('rests after a pause for as long as its share needs, and stops when it is removed', async () => {
  const center = new BroadcastCenter();
  const grow = () =>
    keepBusy(center.defaultChannel, 200, () => center.addSubscriber(new Inbox())).then(() => setTimeout(20));
  const sparing = reclaimUnderLoad(center, { minGrowth: 10, maxShare: 1e-6 });
  expect(() => reclaimUnderLoad(center)).toThrow(AlreadyExistsError);
  await grow();
  await grow();
  expect([sparing.collections, sparing.pausedFor > 0]).toEqual([1, true]);
  sparing.remove();

  const removed = reclaimUnderLoad(center, { minGrowth: 10 });
  removed[Symbol.dispose]();
  await grow();
  expect(removed.collections).toBe(0);
});

it('does not keep its center alive', async () => {
  const make = () => {
    const center = new BroadcastCenter();
    const strong = new Inbox();
    center.defaultChannel.addSubscriber(strong, { weak: false });
    return { reclaiming: reclaimUnderLoad(center), refs: [new WeakRef(center), new WeakRef(strong)] };
  };
  const { reclaiming, refs } = make();
  await collectGarbage();
  expect([refs.map((ref) => ref.deref()), reclaiming.collections]).toEqual([[undefined, undefined], 0]);
});

it('without it, a busy channel that only grows warns once and names the remedies', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const center = new BroadcastCenter();
  const [busy, quiet] = [center.createPublicChannel('busy'), center.createPublicChannel('quiet')];
  const kept = [];
  const add = (channel, count) =>
    Array.from({ length: count }, () => channel.addSubscriber(kept[kept.push(new Inbox()) - 1]));
  add(quiet, 6000);
  await keepBusy(busy, 600, () => add(busy, 10).forEach((subscription) => subscription.unsubscribe()));
  expect(warn).not.toHaveBeenCalled();
  await keepBusy(busy, 1200, () => add(busy, 10));
  expect(warn.mock.calls).toEqual([
    [expect.stringMatching(/channel "busy" is busy.*signal or `using`.*reclaimUnderLoad/)],
  ]);
});

it('does not warn of many subscribers that are added at one go', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const channel = new BroadcastCenter().defaultChannel;
  await keepBusy(channel, 50, () => {});
  for (let count = 0; count < 6000; count++) channel.addSubscriber(new Inbox());
  expect(warn).not.toHaveBeenCalled();
});

it('refuses bad arguments', () => {
  expect(() => reclaimUnderLoad({})).toThrow(InvalidArgumentError);
  expect(() => reclaimUnderLoad(new BroadcastCenter(), { maxShare: 1 })).toThrow(/options\.maxShare/);
});
