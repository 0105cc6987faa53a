import { BroadcastCenter } from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';
import { AutoSaved, Inbox, Saved } from '../../messages.js';

describe.each(['broadcast', 'broadcastAsync'])('%s', (verb) => {
  it('goes by priority, then by subscription, however handlers matched', async () => {
    const center = new BroadcastCenter();
    const got = [];
    const handlers = [
      [AutoSaved, -1],
      [Object],
      ['saved', 0],
      [Saved, 10],
      [AutoSaved],
      [Object, 10],
      [Saved, 2],
      [Saved, 0.5],
    ];
    handlers.forEach(([type, priority], index) => center.on(type, () => got.push(index), { priority }));
    await center[verb](Object.assign(new AutoSaved(), { type: 'saved' }));
    expect(got).toEqual([3, 5, 6, 7, 1, 2, 4, 0]);
  });

  it('skips one that leaves or joins on the way, and nobody else', async () => {
    const center = new BroadcastCenter();
    const [leaves, stays, joins] = [new Inbox(), new Inbox(), new Inbox()];
    const first = center.on(String, () => {
      first.unsubscribe();
      center.removeSubscriber(leaves);
      center.addSubscriber(joins);
    });
    center.addSubscriber(leaves);
    center.addSubscriber(stays);
    center.broadcast(1);
    expect((await center[verb]('x')).delivered).toBe(2);
    expect([leaves.messages, stays.messages, joins.messages]).toEqual([[1], [1, 'x'], []]);
  });

  it('gives a context whose cancel skips later handlers, for that message alone', async () => {
    const channel = new BroadcastCenter().createPublicChannel('c');
    const last = vi.fn();
    channel.on(String, (message, { cancel }) => message === 'no' && cancel());
    channel.on(String, (message, { channelId, senderId, signal }) =>
      last(message, channelId, senderId, signal.aborted),
    );
    expect(await channel[verb]('no')).toMatchObject({ status: 'cancelled', delivered: 1 });
    expect(await channel[verb]('yes')).toMatchObject({ status: 'done', delivered: 2 });
    expect(last.mock.calls).toEqual([['yes', 'c', undefined, false]]);
  });
});

it('fixes the recipients of a job at the call', async () => {
  const center = new BroadcastCenter();
  const [leaves, stays, joins] = [new Inbox(), new Inbox(), new Inbox()];
  center.addSubscriber('default', leaves, 'seat');
  center.addSubscriber('default', stays, 'stays');
  const jobs = [center.broadcastAsync('all'), center.broadcastAsync('default', 'some', 'seat', 'stays')];
  center.removeSubscriber(leaves);
  center.addSubscriber('default', joins, 'seat');
  await Promise.all(jobs);
  expect([leaves.messages, stays.messages, joins.messages]).toEqual([[], ['all', 'some'], []]);
});
