import { BroadcastCenter, Unhandled } from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';
import { nextTurn } from '../../support.js';

describe.each(['broadcast', 'broadcastAsync'])('middleware, on %s', (verb) => {
  it('replaces a message in order, once, before it is routed and retained', async () => {
    const channel = new BroadcastCenter().defaultChannel;
    const steps = [vi.fn((text) => Number(text)), vi.fn(), vi.fn((n) => n + 1)];
    for (const step of steps) channel.use(step);
    const got = [];
    channel.on(Number, (n) => got.push(n));
    await channel[verb]('41', { sticky: true });
    channel.on(Number, (n) => got.push(n), { sticky: true });
    expect(got).toEqual([42, 42]);
    expect(steps.map(({ mock }) => mock.calls.length)).toEqual([1, 1, 1]);
  });

  it('blocks with null, until it is removed', async () => {
    const channel = new BroadcastCenter().defaultChannel;
    const handler = vi.fn();
    channel.on([String, Unhandled], handler, { receiveCancelled: true });
    {
      using _blocker = channel.use(() => null);
      expect(await channel[verb]('x', { sticky: true })).toMatchObject({ status: 'cancelled', delivered: 0 });
    }
    expect([handler.mock.calls, channel.getSticky(String)]).toEqual([[], undefined]);
    expect((await channel[verb]('x')).delivered).toBe(1);
  });

  it.each([
    ['throws', () => JSON.parse(''), SyntaxError],
    ['is async', async () => {}, /not a promise/],
  ])('refuses the call when it %s', async (_, step, error) => {
    const channel = new BroadcastCenter().defaultChannel;
    channel.use(step);
    await expect(async () => channel[verb]('x', { sticky: true })).rejects.toThrow(error);
    expect(channel.getSticky(String)).toBeUndefined();
  });
});

describe('an observer', () => {
  it('wraps each call, until it has settled, and the outer one wraps the inner', async () => {
    const channel = new BroadcastCenter({ onError() {} }).defaultChannel;
    const steps = [];
    channel.on(String, () => nextTurn().then(() => Promise.reject('no')), { id: 'slow' });
    channel.broadcast(0);
    const installed = ['outer', 'inner'].map((name) =>
      channel.observe({
        before: ({ subscriberId, message }) => steps.push(`${name} ${subscriberId} ${message}`),
        after: (_, { failed, error }) => steps.push(`${name} ${failed} ${error}`),
      }),
    );
    expect((await channel.broadcastAsync('x')).errors).toEqual(['no']);
    for (const each of installed) each.remove();
    await channel.broadcastAsync('y');
    expect(steps).toEqual(['outer slow x', 'inner slow x', 'inner true no', 'outer true no']);
  });

  it.each(['afer', 'aftr', 'atfer', 'After', 'befor', 'beofre'])('with the misspelt hook %s is an error', (name) => {
    const channel = new BroadcastCenter().defaultChannel;
    const hook = vi.fn();
    channel.on(String, () => {});
    expect(() => channel.observe({ before: hook, [name]: hook })).toThrow(`"before" or "after", got "${name}"`);
    channel.broadcast('x');
    expect(hook).not.toHaveBeenCalled();
  });

  it('may have fields and methods of its own', () => {
    const channel = new BroadcastCenter().defaultChannel;
    const observer = {
      calls: 0,
      count() {
        this.calls++;
      },
      after() {
        this.count();
      },
    };
    channel.on(String, () => {});
    channel.observe(observer);
    channel.broadcast('x');
    expect(observer.calls).toBe(1);
  });

  it('that throws is reported, and changes nothing', () => {
    const onError = vi.fn();
    const channel = new BroadcastCenter({ onError }).defaultChannel;
    channel.on(String, () => {});
    channel.observe({ before: () => JSON.parse('') });
    expect(channel.broadcast('x')).toMatchObject({ delivered: 1, failed: 0 });
    expect(onError).toHaveBeenCalledOnce();
  });
});
