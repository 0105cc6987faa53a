import { BroadcastCenter, IllegalChannelStateError } from 'broadcast-center';
import { describe, expect, it } from 'vitest';
import { Inbox } from '../messages.js';

describe.each(['public', 'private'])('a %s channel', (kind) => {
  function setUp() {
    const center = new BroadcastCenter();
    const [owner, inbox] = [{}, new Inbox()];
    const channel = kind === 'public' ? center.createPublicChannel('c') : center.createPrivateChannel(owner, 'c');
    const at = kind === 'public' ? ['c'] : [owner, 'c'];
    return { center, channel, at, inbox, subscription: channel.addSubscriber(inbox) };
  }

  it.each([
    ['stop', 'stopped'],
    ['terminate', 'terminated'],
  ])('refuses messages and subscribers after %s', async (verb, state) => {
    const { center, channel, at, inbox } = setUp();
    center[`${verb}Channel`](...at);
    expect(channel.state).toBe(state);
    expect(() => channel.broadcast('x')).toThrow(`"c" is ${state}`);
    expect(() => channel.on(String, () => {})).toThrow(IllegalChannelStateError);
    expect(() => channel.addSubscriber(new Inbox())).toThrow(IllegalChannelStateError);
    await expect(channel.broadcastAsync('x')).rejects.toThrow(IllegalChannelStateError);
    expect(inbox.messages).toEqual([]);
  });

  it('finishes accepted jobs while stopped, and reopens with its subscribers', async () => {
    const { center, channel, at, inbox } = setUp();
    const job = channel.broadcastAsync('before');
    channel.stop();
    expect(await job).toMatchObject({ status: 'done', delivered: 1 });
    center.reopenChannel(...at);
    channel.broadcast('after');
    expect(inbox.messages).toEqual(['before', 'after']);
  });

  it('drops subscribers and its own waiting jobs when terminated', async () => {
    const { center, channel, inbox, subscription } = setUp();
    const jobs = [channel.broadcastAsync('x'), center.broadcastAsync('y')];
    channel.terminate();
    expect(subscription.active).toBe(false);
    expect((await Promise.all(jobs)).map(({ status }) => status)).toEqual(['halted', 'done']);
    expect(inbox.messages).toEqual([]);
  });

  it('frees its id, and its old handle stays dead', () => {
    const { center, channel } = setUp();
    channel.terminate();
    expect(center.getChannel('c')).toBeNull();
    const successor = center.createPublicChannel('c');
    expect(() => channel.reopen()).toThrow(IllegalChannelStateError);
    expect(() => channel.broadcast('x')).toThrow(IllegalChannelStateError);
    channel.terminate();
    expect(center.getChannel('c')).toBe(successor);
  });

  it('calls no later handler once a handler has terminated it', () => {
    const { channel, inbox } = setUp();
    channel.on(String, () => channel.terminate(), { priority: 1 });
    expect(channel.broadcast('x').delivered).toBe(1);
    expect(inbox.messages).toEqual([]);
  });
});

it.each(['stop', 'terminate'])('the default channel refuses to %s', (verb) => {
  const center = new BroadcastCenter();
  expect(() => center.defaultChannel[verb]()).toThrow(IllegalChannelStateError);
  expect(() => center[`${verb}Channel`]('default')).toThrow(IllegalChannelStateError);
  expect(center.defaultChannel.state).toBe('open');
});
