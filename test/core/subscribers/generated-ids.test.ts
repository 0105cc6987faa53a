// A subscriber that was given no id gets one when somebody first reads it. Nobody may be able to tell.
import { AlreadyExistsError, BroadcastCenter, savePoint } from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';
import { Inbox } from '../../messages.js';

function setUp(options = {}) {
  const center = new BroadcastCenter(options);
  const [a, b, c] = ['a', 'b', 'c'].map((id) => center.createPublicChannel(id));
  return { center, a, b, c, inbox: new Inbox() };
}

const idsOn = (channel) => channel.inspect().subscribers.map(({ id }) => id);

describe('an object', () => {
  it('has one id on all channels, whether it came before the id was read or after', () => {
    const { a, b, c, inbox } = setUp();
    const [onA, onB] = [a, b].map((channel) => channel.addSubscriber(inbox));
    const { id } = onA;
    const onC = c.addSubscriber(inbox);
    for (const channel of [a, b, c]) channel.to(id).broadcast(channel.id);
    expect(inbox.messages).toEqual(['a', 'b', 'c']);
    expect([onB.id, onC.id]).toEqual([id, id]);
  });

  it('keeps an id that it was given on one channel to that channel', () => {
    const { a, b, inbox } = setUp();
    const [given, generated] = [a.addSubscriber(inbox, { id: 'given' }), b.addSubscriber(inbox)];
    const { id } = generated;
    expect([a.to(id).broadcast('x').delivered, b.to('given').broadcast('x').delivered]).toEqual([0, 0]);
    expect([given.id, idsOn(a), idsOn(b)]).toEqual(['given', ['given'], [id]]);
  });

  it('has the same id when it comes back, even if that is read from the subscription that ended', () => {
    const { a, inbox } = setUp();
    const ended = a.addSubscriber(inbox);
    ended.unsubscribe();
    const current = a.addSubscriber(inbox);
    expect(a.to(ended.id).broadcast('x').delivered).toBe(1);
    expect(current.id).toBe(ended.id);
  });

  it('shares its id with no function that is tied to it, and with no other center', () => {
    const { a, inbox } = setUp();
    const tie = () => a.on(String, () => {}, { tiedTo: inbox });
    const subscriptions = [a.addSubscriber(inbox), tie(), tie(), setUp().a.addSubscriber(inbox)];
    expect(new Set(subscriptions.map(({ id }) => id)).size).toBe(4);
  });

  it('hands its id on through a save point', () => {
    const { a, inbox } = setUp();
    const old = a.addSubscriber(inbox);
    const successor = new Inbox();
    const restored = savePoint(old).restore(successor);
    a.to(old.id).broadcast('x');
    expect([restored.id, inbox.messages, successor.messages]).toEqual([old.id, [], ['x']]);
  });
});

describe.each([
  ['a function', (channel, inbox) => channel.on(Object, (message, context) => inbox.take(message, context))],
  ['an object', (channel, inbox) => channel.addSubscriber(inbox)],
])('the id of %s', (_, subscribe) => {
  it('can be addressed, skipped and removed once it is read', () => {
    const { a, inbox } = setUp();
    const subscription = subscribe(a, inbox);
    a.broadcast('before', { except: ['somebody'] });
    a.broadcast('for somebody', { to: ['somebody'] });
    const { id } = subscription;
    a.broadcast('to', { to: [id] });
    a.broadcast('except', { except: [id] });
    a.removeSubscriber(id);
    expect([inbox.messages, subscription.active]).toEqual([['before', 'to'], false]);
  });

  it('is the one that inspect() shows, in order of subscription', () => {
    const { a, inbox } = setUp();
    const subscriptions = [subscribe(a, inbox), a.on(Number, () => {}), a.on(Number, () => {})];
    const lastId = subscriptions[2].id;
    const shown = idsOn(a);
    a.to(shown[0]).broadcast('x');
    expect([shown, inbox.messages]).toEqual([[subscriptions[0].id, subscriptions[1].id, lastId], ['x']]);
  });

  it('is the one that a failure names', () => {
    const onError = vi.fn();
    const { a, inbox } = setUp({ onError });
    inbox.messages = undefined;
    const subscription = subscribe(a, inbox);
    a.broadcast('x');
    expect(onError.mock.calls).toMatchObject([[expect.any(TypeError), { subscriberId: subscription.id }]]);
  });

  it('is taken once it is read', () => {
    const { a, inbox } = setUp();
    const { id } = subscribe(a, inbox);
    expect(() => a.on(String, () => {}, { id })).toThrow(AlreadyExistsError);
  });

  it('stands for nobody if it is first read after the end', () => {
    const { a, inbox } = setUp();
    const subscription = subscribe(a, inbox);
    subscription.unsubscribe();
    const { id } = subscription;
    expect([a.to(id).broadcast('x').delivered, inbox.messages, subscription.id]).toEqual([0, [], id]);
    expect(a.on(String, () => {}, { id }).active).toBe(true);
  });

  it('is the same on all channels that a pattern covers', () => {
    const { center, a, b, inbox } = setUp();
    const { id } = subscribe(center.match('*'), inbox);
    for (const channel of [a, b, center.createPublicChannel('late')]) channel.to(id).broadcast(channel.id);
    expect(inbox.messages).toEqual(['a', 'b', 'late']);
  });
});
