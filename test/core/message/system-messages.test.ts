import { BroadcastCenter, declareHandlers, HandlerFailed, Unhandled } from 'broadcast-center';
import { expect, it, vi } from 'vitest';
import { nextTurn } from '../../support.js';

const boom = new Error('boom');
const throws = () => {
  throw boom;
};
const newCenter = () => new BroadcastCenter({ onError() {} });

function watch(channel, options?) {
  const got = [];
  channel.on([HandlerFailed, Unhandled], (message) => got.push(message), options);
  return got;
}

it.each(['broadcast', 'broadcastAsync'])(
  '%s announces what failed or reached nobody, on that channel alone',
  async (verb) => {
    const center = newCenter();
    const channel = center.createPublicChannel('c');
    const [here, elsewhere] = [watch(channel), watch(center)];
    channel.on(String, throws, { id: 'bad' });
    channel.on(Boolean, async () => {});
    for (const args of [[1], ['x'], [true], [false, { to: ['unknown'] }]]) await channel[verb](...args);
    expect(here).toStrictEqual([new Unhandled(1), new HandlerFailed(boom, 'x', 'bad'), new Unhandled(false)]);
    expect(elsewhere).toEqual([]);
  },
);

it('sends them only to handlers that name them, and counts them in no receipt', () => {
  const { defaultChannel: channel } = newCenter();
  const all = vi.fn();
  const got = watch(channel);
  channel.on(Object, all);
  channel.on(String, throws);
  expect(channel.broadcast('x').delivered).toBe(1);
  expect(channel.broadcast('y', { to: [] }).delivered).toBe(0);
  expect(got).toHaveLength(2);
  expect(all).toHaveBeenCalledOnce();
});

it('does not count a handler of Object as a subscriber to them', () => {
  const { defaultChannel: channel } = newCenter();
  channel.on(Object, () => {});
  expect(channel.hasSubscribers(HandlerFailed)).toBe(false);
});

it('sends them to the owner of a private channel alone', () => {
  const center = newCenter();
  const [owner, member] = [0, 1].map(() =>
    declareHandlers({ take: vi.fn() }, { take: { type: [HandlerFailed, Unhandled], channelId: 'p' } }),
  );
  const channel = center.createPrivateChannel(owner, 'p');
  channel.addSubscriber(member);
  const [asOwner, asMember] = [watch(channel), watch(channel, { id: 'other' })];
  channel.on(String, throws);
  center.broadcast(member, 'p', 1);
  center.broadcast(member, 'p', 'x');
  expect([owner.take.mock.calls, asOwner, member.take.mock.calls, asMember].map(({ length }) => length)).toEqual([
    2, 2, 0, 0,
  ]);
});

it.each([
  ['throws', throws],
  ['rejects', async () => throws()],
  ['sends to nobody', (_, context) => context.broadcast(2)],
  ['sends a job that fails', (_, context) => context.broadcastAsync('y')],
])('causes no other when its handler %s', async (_, handler) => {
  const center = newCenter();
  const got = watch(center);
  center.on([HandlerFailed, Unhandled], handler);
  center.on(String, throws, { id: 'bad' });
  center.broadcast(1);
  center.broadcast('x');
  await center.whenIdle();
  await nextTurn();
  expect(got).toStrictEqual([new Unhandled(1), new HandlerFailed(boom, 'x', 'bad')]);
});
