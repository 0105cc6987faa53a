import { BroadcastCenter, InvalidArgumentError, latest, OnMessage, schedule } from 'broadcast-center';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';

let center, channel, got, onError;
beforeEach(() => {
  vi.useFakeTimers({ now: 0 });
  onError = vi.fn();
  center = new BroadcastCenter({ onError });
  channel = center.createPublicChannel('c');
  got = [];
});
afterEach(() => vi.useRealTimers());

const note = (message) => void got.push(`${message}@${Date.now()}`);

describe('schedule', () => {
  beforeEach(() => void channel.on(String, note, { id: 'note' }));

  it.each([
    [{ delay: 30 }, ['x@30']],
    [{ at: new Date(40) }, ['x@40']],
    [{ at: -5 }, ['x@0']],
    [{ every: 40 }, ['x@40', 'x@80']],
    [{ delay: 5, every: 40 }, ['x@5', 'x@45', 'x@85']],
    [{ delay: 1, to: ['other'] }, []],
  ])('with %j sends %j', (options, expected) => {
    const scheduled = schedule(channel, 'x', options);
    expect(got).toEqual([]);
    vi.advanceTimersByTime(100);
    expect(got).toEqual(expected);
    expect(scheduled.active).toBe('every' in options);
  });

  it('takes a delay past the limit of setTimeout', () => {
    schedule(channel, 'x', { delay: 2 ** 33 });
    vi.runAllTimers();
    expect(got).toEqual([`x@${2 ** 33}`]);
  });

  it.each([
    ['forward, as after a sleep', 3_600_000, 60_000],
    ['back', -3_600_000, 7_200_000],
  ])('with at, follows a wall clock that jumps %s', (_, jump, wait) => {
    schedule(channel, 'x', { at: 3_600_000 });
    vi.setSystemTime(jump);
    if (jump < 0) vi.advanceTimersByTime(wait - 1);
    expect(got).toEqual([]);
    vi.advanceTimersByTime(jump < 0 ? 1 : wait);
    expect(got).toHaveLength(1);
  });

  it('cancels one by its handle, and many by a signal', () => {
    const controller = new AbortController();
    schedule(channel, 'one', { delay: 1 }).cancel();
    for (const every of [1, 2]) schedule(channel, 'many', { every, signal: controller.signal });
    controller.abort();
    expect(vi.getTimerCount()).toBe(0);
  });

  it('reports a time at which the channel is stopped, and goes on', () => {
    schedule(channel, 'x', { every: 10 });
    channel.stop();
    vi.advanceTimersByTime(10);
    channel.reopen();
    vi.advanceTimersByTime(10);
    expect(got).toEqual(['x@20']);
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_ILLEGAL_CHANNEL_STATE' }, { message: 'x' }]]);
  });

  it.each([{}, { delay: -1 }, { delay: NaN }, { every: 0 }, { at: new Date('no') }, { delay: 1, at: 1 }])(
    'refuses %o',
    (options) => {
      expect(() => schedule(channel, 'x', options)).toThrow(InvalidArgumentError);
      expect(vi.getTimerCount()).toBe(0);
    },
  );
});

describe('latest', () => {
  function flood(count) {
    for (let n = 0; n < count; n++) {
      channel.broadcast(n);
      vi.advanceTimersByTime(30);
    }
  }

  it('gives the first message at once, then one each interval, and always the last', () => {
    channel.on(Number, latest(100, note));
    flood(9);
    vi.runAllTimers();
    expect(got).toEqual(['0@0', '3@100', '6@200', '8@300']);
  });

  it('samples for each subscriber apart, as a decorated field', () => {
    class Bar {
      @OnMessage(Number, { channelId: 'c' }) draw = latest(100, note);
    }
    for (const bar of [new Bar(), new Bar()]) channel.addSubscriber(bar, { weak: false });
    flood(2);
    vi.runAllTimers();
    expect(got).toEqual(['0@0', '0@0', '1@100', '1@100']);
  });

  it('drops what it holds when the subscription ends, and delivers it on a shutdown', async () => {
    const leaver = channel.on(Number, latest(100, note));
    channel.on(Number, latest(100, note));
    flood(2);
    leaver.unsubscribe();
    await center.shutdown();
    expect(got).toEqual(['0@0', '0@0', '1@60']);
  });

  it('reports the failure of a later call', () => {
    channel.on(
      Number,
      latest(100, (n) => n && JSON.parse('')),
    );
    flood(2);
    vi.runAllTimers();
    expect(onError.mock.calls).toMatchObject([[expect.any(SyntaxError), { message: 1 }]]);
  });
});
