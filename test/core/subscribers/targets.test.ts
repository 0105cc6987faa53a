import { BroadcastCenter } from 'broadcast-center';
import { describe, expect, it } from 'vitest';

describe.each(['broadcast', 'broadcastAsync'])('%s', (verb) => {
  function setUp() {
    const center = new BroadcastCenter();
    const channel = center.createPublicChannel('c');
    const got = [];
    for (const id of ['a', 0, '0']) channel.on(String, () => got.push(id), { id });
    channel.on(String, () => got.push('first'), { id: 'first', priority: 1 });
    channel.on(Number, () => got.push('deaf'), { id: 'deaf' });
    return { center, channel, got };
  }

  it.each([
    [{ to: [] }, []],
    [{ to: [0] }, [0]],
    [{ to: ['a', 'unknown', 'a', 'deaf'] }, ['a']],
    [{ to: ['0', 'a', 'first', '0'] }, ['first', 'a', '0']],
    [{ except: [] }, ['first', 'a', 0, '0']],
    [{ except: [0, 'unknown'] }, ['first', 'a', '0']],
    [{ to: ['a', 0], except: ['a'] }, [0]],
  ])('with %j reaches %j, and leaves the next broadcast whole', async (options, expected) => {
    const { channel, got } = setUp();
    expect((await channel[verb]('x', options)).delivered).toBe(expected.length);
    expect(got).toEqual(expected);
    expect(channel.broadcast('y').delivered).toBe(4);
  });

  it('takes targets as the last arguments on the center', async () => {
    const { center, got } = setUp();
    await center[verb]('c', 'x', 0, 'a');
    expect(got).toEqual(['a', 0]);
  });

  it('reads the targets at the call', async () => {
    const { channel, got } = setUp();
    const to = ['a'];
    const sent = channel[verb]('x', { to });
    to.push(0);
    await sent;
    expect(got).toEqual(['a']);
  });
});
