import { BroadcastCenter, declareHandlers, InvalidSubscriberError, LimitError, savePoint } from 'broadcast-center';
import { describe, expect, it } from 'vitest';
import { Inbox } from '../messages.js';
import { collectGarbage } from '../support.js';

function setUp(kind = 'public') {
  const center = new BroadcastCenter({ onError() {} });
  const channel = kind === 'public' ? center.createPublicChannel('c') : center.createPrivateChannel({}, 'c');
  const inbox = new Inbox();
  return { center, channel, inbox, subscription: channel.addSubscriber(inbox, { id: 'view' }) };
}

describe('pause', () => {
  it('keeps messages, holds up no job, and resume replays them in order', async () => {
    const { channel, inbox, subscription } = setUp();
    subscription.pause();
    channel.broadcast(1);
    expect(await channel.broadcastAsync(2)).toMatchObject({ status: 'done', delivered: 0 });
    expect([subscription.paused, inbox.messages]).toEqual([true, []]);
    subscription.resume();
    subscription.resume();
    channel.broadcast(3);
    expect([subscription.paused, inbox.messages]).toEqual([false, [1, 2, 3]]);
  });

  it.each([undefined, 3])('fails each call past a buffer of %s, and keeps the earlier ones', (buffer) => {
    const { channel, inbox, subscription } = setUp();
    subscription.pause({ buffer });
    for (let n = 0; n < (buffer ?? 1000); n++) expect(channel.broadcast(n).failed).toBe(0);
    expect(channel.broadcast('more').errors).toEqual([expect.any(LimitError)]);
    subscription.resume();
    expect(inbox.messages).toHaveLength(buffer ?? 1000);
  });

  it('can begin again in the middle of a replay, and loses nothing', () => {
    const channel = new BroadcastCenter().defaultChannel;
    const got = [];
    const subscription = channel.on(Number, (n) => (got.push(n), n === 2 && subscription.pause()));
    subscription.pause();
    for (const n of [1, 2, 3, 4]) channel.broadcast(n);
    subscription.resume();
    channel.broadcast(5);
    expect(got).toEqual([1, 2]);
    subscription.resume();
    expect(got).toEqual([1, 2, 3, 4, 5]);
  });

  it('replays nothing after the subscription has ended', () => {
    const { channel, inbox, subscription } = setUp();
    subscription.pause();
    channel.broadcast(1);
    channel.removeSubscriber(inbox);
    subscription.resume();
    expect(inbox.messages).toEqual([]);
  });
});

describe.each(['public', 'private'])('a save point on a %s channel', (kind) => {
  it('hands the id and the missed messages to a successor', async () => {
    const { channel, inbox, subscription } = setUp(kind);
    channel.broadcast(1);
    const waiting = channel.broadcastAsync(2);
    const token = savePoint(subscription);
    await waiting;
    channel.broadcast(3, { to: ['view'] });
    channel.broadcast('for another', { to: ['other'] });
    expect(() => channel.on(Number, () => {}, { id: 'view' })).toThrow(/already/);

    const successor = new Inbox();
    expect(token.restore(successor).id).toBe('view');
    channel.broadcast(4, { to: ['view'] });
    expect([inbox.messages, successor.messages]).toEqual([[1], [2, 3, 4]]);
    expect([subscription.active, token.active]).toEqual([false, false]);
    expect(() => token.restore(new Inbox())).toThrow(InvalidSubscriberError);
  });

  it('passes on what a pause held, and a job that outlasts the restore', async () => {
    const { channel, subscription } = setUp(kind);
    subscription.pause();
    channel.broadcast(1);
    const waiting = channel.broadcastAsync(2);
    const successor = new Inbox();
    savePoint(subscription).restore(successor);
    await waiting;
    expect(successor.messages).toEqual([1, 2]);
  });

  it('gives a retained message that was missed only once', () => {
    const { channel, subscription } = setUp(kind);
    const token = savePoint(subscription);
    channel.broadcast('kept', { sticky: true });
    const got = [];
    const take = (message) => got.push(message);
    token.restore(declareHandlers({ take }, { take: { type: String, sticky: true, isCommonReceiver: true } }));
    expect(got).toEqual(['kept']);
  });

  it('is bounded, survives a refused restore, and frees the id when discarded', () => {
    const { channel, subscription } = setUp(kind);
    const token = savePoint(subscription, { buffer: 1 });
    expect([1, 2].map((n) => channel.broadcast(n).failed)).toEqual([0, 1]);
    expect(() => token.restore(null)).toThrow(/subscriber/);
    expect(token.active).toBe(true);
    token.discard();
    expect(channel.on(Number, () => {}, { id: 'view' }).active).toBe(true);
  });

  it('frees the id when its token is dropped', async () => {
    const { channel, subscription } = setUp(kind);
    savePoint(subscription);
    await collectGarbage();
    expect(channel.on(Number, () => {}, { id: 'view' }).active).toBe(true);
  });
});
