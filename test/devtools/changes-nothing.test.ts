// Runs the same program with and without an inspector, and compares all that the program can see.
import { BroadcastCenter, Unhandled } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Saved } from '../messages.js';
import { command, plainProgram } from '../model/commands.js';
import { play } from '../model/play.js';
import { nextTurn, times } from '../support.js';
import { fail, mount } from './support.js';

/** Returns what `program` returns, which must be the same both times, and the panel. */
async function runBothWays(program, options = {}) {
  const alone = await program(new BroadcastCenter({ onError() {}, ...options }));
  const center = new BroadcastCenter({ onError() {}, ...options });
  const panel = mount(center, { maxMessages: 4 });
  const create = center.createPrivateChannel.bind(center);
  center.createPrivateChannel = (...args) => {
    const handle = create(...args);
    panel.inspector.addChannel(handle);
    return handle;
  };
  expect(await program(center)).toEqual(alone);
  return { result: alone, panel };
}

it.each([{}, { nested: 'queue' }, { errors: 'throw' }])(
  'random programs do the same with %j',
  { timeout: 240_000 },
  async (options) => {
    let sent = 0;
    const programs = fc.oneof(plainProgram, fc.array(command, { minLength: 20, maxLength: 60 }));
    const property = fc.asyncProperty(programs, async (commands) => {
      const { panel } = await runBothWays((center) => play(center, commands), options);
      await nextTurn();
      expect(panel.counts().unfinished).toBe(0);
      sent += panel.counts().sent;
      panel.inspector.unmount();
    });
    await fc.assert(property, { seed: 5, numRuns: 60 });
    expect(sent).toBeGreaterThan(500);
  },
);

it('async handlers end in the same microtask, and a lazy thenable is started once', async () => {
  const { result } = await runBothWays(async (center) => {
    const trace = [];
    const thenable = { then: (resolve) => (trace.push('then'), resolve()) };
    for (const [type, handler] of Object.entries({ a: async () => {}, b: () => thenable, c: async () => fail() })) {
      center.on(type, handler);
      center.on(type, (_, context) => void trace.push(`${type} ${context.cancelled}`));
    }
    for (const type of ['a', 'b', 'c', 'a', 'b', 'c']) {
      let ticks = 0;
      let isCounting = true;
      const tick = () => isCounting && ++ticks < 100 && queueMicrotask(tick);
      const starter = center.on(type, tick, { priority: 1 });
      const { delivered, failed } = await center.defaultChannel.broadcastAsync({ type });
      isCounting = false;
      starter.unsubscribe();
      trace.push({ ticks, delivered, failed });
    }
    return trace;
  });
  expect(result.filter((step) => step === 'then')).toHaveLength(2);
});

it('Unhandled and hasSubscribers do not count the inspector', async () => {
  const { result } = await runBothWays((center) => {
    const unhandled = [];
    center.on(Unhandled, ({ message }) => void unhandled.push(message));
    return [
      center.broadcast('text').delivered,
      unhandled,
      center.defaultChannel.hasSubscribers(String),
      center.getAllSubscribersWeakRef().length,
    ];
  });
  expect(result).toEqual([0, ['text'], false, 1]);
});

it('nested jobs run in a full pool, and a shutdown waits for them', async () => {
  const program = async (center) => {
    const trace = [];
    center.on('outer', (_, context) => context.broadcastAsync({ type: 'middle' }));
    center.on('middle', async (_, context) => void (await nextTurn(), await context.broadcastAsync({ type: 'inner' })));
    center.on('inner', () => void trace.push('inner'));
    times(3, (n) => center.broadcastAsync({ type: 'outer' }).then(() => trace.push(n)));
    await center.shutdown();
    return trace;
  };
  const { result, panel } = await runBothWays(program, { concurrency: 1 });
  expect(result.filter((step) => step === 'inner')).toHaveLength(3);
  expect(panel.counts()).toEqual({ sent: 9, failed: 0, unhandled: 0, unfinished: 0 });
});

it('a message is read no more than the plain path reads it', async () => {
  class Strict extends Saved {
    get type() {
      return fail();
    }
  }
  const { result, panel } = await runBothWays(async (center) => {
    const shop = center.createPublicChannel('shop');
    center.on(Saved, () => {}, { id: 'files' });
    shop.on('order', () => {});
    const noPrototype = new Proxy({ type: 'order' }, { getPrototypeOf: fail });
    const receipts = [
      center.broadcast(new Strict()),
      center.defaultChannel.broadcast(new Strict(), { to: ['files'] }),
      shop.broadcast(noPrototype),
      await shop.broadcastAsync(noPrototype),
    ];
    return receipts.map(({ delivered }) => delivered);
  });
  expect(result).toEqual([1, 1, 1, 1]);
  expect(panel.rows()[0]).toBe('default Strict → files: delivered');
});
