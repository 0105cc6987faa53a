import { BroadcastCenter, collect, InvalidArgumentError, request, schedule, waitFor } from 'broadcast-center';
import { describe, expect, it } from 'vitest';

describe.each(['public', 'private'])('to() on a %s channel', (kind) => {
  function setUp() {
    const center = new BroadcastCenter();
    const channel = kind === 'public' ? center.createPublicChannel('c') : center.createPrivateChannel({}, 'c');
    const got = [];
    for (const id of ['a', 'b', 0]) channel.on(String, (_, { reply }) => (got.push(id), reply(id)), { id });
    return { channel, got };
  }

  it('reaches those ids, in every way of sending', async () => {
    const { channel, got } = setUp();
    channel.to('b').broadcast('x');
    await channel.to(['a', 'b']).broadcastAsync('x', { except: ['b'] });
    channel.to([]).broadcast('x');
    expect(got.splice(0)).toEqual(['b', 'a']);
    expect([await request(channel.to(0), 'x'), await collect(channel.to(['a', 0]), 'x')]).toEqual([0, ['a', 0]]);
    got.length = 0;
    schedule(channel.to('waiter'), 'later', { delay: 0 });
    expect([await waitFor(channel, String, { id: 'waiter' }), got]).toEqual(['later', []]);
  });

  it('refuses ids that are given one by one', () => {
    expect(() => setUp().channel.to('a', 'b')).toThrow(/one array of ids, got 2 arguments/);
  });

  it('cannot be widened, by an option or through its list', async () => {
    const { channel, got } = setUp();
    const ids = ['a'];
    const publisher = channel.to(ids);
    ids.push('b');
    publisher.broadcast('x', { to: undefined });
    expect(() => publisher.broadcast('x', { to: ['b'] })).toThrow(InvalidArgumentError);
    await expect(request(publisher, 'x', { to: ['b'] })).rejects.toThrow(/options\.to/);
    expect([got, Object.keys(publisher), Object.isFrozen(publisher)]).toEqual([
      ['a'],
      ['broadcast', 'broadcastAsync'],
      true,
    ]);
  });

  it.each([[undefined], [null], [{}], [['a', undefined]]])('refuses %j', (ids) => {
    expect(() => setUp().channel.to(ids as never)).toThrow(InvalidArgumentError);
  });
});
