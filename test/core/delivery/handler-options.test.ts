import {
  BroadcastCenter,
  declareHandlers,
  InvalidArgumentError,
  Listener,
  OnMessage,
  OnUiThread,
  PermissionError,
  Priority,
  Unhandled,
} from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';
import { AutoSaved, Closed, Saved } from '../../messages.js';
import { deferred, isPending, nextTurn } from '../../support.js';

const newChannel = (options?) => new BroadcastCenter(options).defaultChannel;

describe('once', () => {
  it('runs for one message, though it sends another or two jobs are waiting', async () => {
    const channel = newChannel();
    const handler = vi.fn(() => channel.broadcast('again'));
    const subscription = channel.on(String, handler, { once: true });
    await Promise.all([channel.broadcastAsync('a'), channel.broadcastAsync('b')]);
    expect(handler.mock.calls.map(([message]) => message)).toEqual(['a']);
    expect(subscription.active).toBe(false);
  });

  it('is not used up by a message that its filter refuses', () => {
    const channel = newChannel();
    const got = [];
    channel.on(Number, (n) => got.push(n), { once: true, filter: (n) => n > 1 });
    for (const n of [1, 2, 3]) channel.broadcast(n);
    expect(got).toEqual([2]);
  });

  it("leaves an object's other handlers in place", () => {
    const channel = newChannel();
    const view = declareHandlers(
      { first: vi.fn(), each: vi.fn() },
      { first: { type: Saved, once: true }, each: Saved },
    );
    channel.addSubscriber(view);
    expect([1, 2].map(() => channel.broadcast(new Saved()).delivered)).toEqual([2, 1]);
    expect(view.first).toHaveBeenCalledOnce();
  });
});

describe('filter', () => {
  it('sees the subscriber as `this`, and what it refuses counts as unhandled', () => {
    class Tab {
      path = 'a.ts';
      @OnMessage(Saved, {
        filter(this: Tab, { path }) {
          return path === this.path;
        },
      })
      reload() {}
    }
    const channel = newChannel();
    const unhandled = [];
    channel.on(Unhandled, ({ message }) => unhandled.push(message));
    channel.addSubscriber(new Tab(), { weak: false });
    expect(['a.ts', 'b.ts'].map((path) => channel.broadcast(new Saved(path)).delivered)).toEqual([1, 0]);
    expect(unhandled).toEqual([new Saved('b.ts')]);
  });

  it('fails its own handler only when it throws', () => {
    const channel = newChannel({ onError() {} });
    channel.on(String, () => {}, { filter: (text) => JSON.parse(text) });
    channel.on(String, () => {});
    expect(channel.broadcast('{')).toMatchObject({ delivered: 1, failed: 1 });
  });
});

describe('class-wide defaults', () => {
  it('hold for the class and its subclasses, unless a method says otherwise', () => {
    @Listener({ channelId: 'c', priority: Priority.High, exact: true })
    class Base {
      @OnMessage(Saved) saved() {}
      @OnMessage(Closed, { priority: Priority.Low }) closed() {}
    }
    class Derived extends Base {
      @OnMessage(String) text() {}
    }
    const channel = new BroadcastCenter().createPublicChannel('c');
    channel.addSubscriber(new Derived(), { weak: false });
    const order = channel.inspect().handlers.map(({ name, priority }) => `${name} ${priority}`);
    expect(order).toEqual(['saved 100', 'text 100', 'closed -100']);
    expect(channel.broadcast(new AutoSaved()).delivered).toBe(0);
  });

  it('can be given without decorators', () => {
    const channel = new BroadcastCenter().createPublicChannel('c');
    channel.addSubscriber(declareHandlers({ saved() {} }, { saved: Saved }, { channelId: 'c' }), { weak: false });
    expect(channel.broadcast(new Saved()).delivered).toBe(1);
  });
});

describe('cancellation', () => {
  function setUp() {
    const channel = newChannel({ onError() {} });
    const got = [];
    const note = (name) => (_, context) => got.push(`${name}${context.cancelled ? '!' : ''}`);
    channel.on(String, note('monitor'), { priority: Priority.Monitor, receiveCancelled: true });
    channel.on(String, note('lowest'), { priority: Priority.Lowest });
    channel.on(String, (_, { cancel }) => cancel());
    channel.on(String, note('highest'), { priority: Priority.Highest });
    return { channel, got };
  }

  describe.each(['broadcast', 'broadcastAsync'])('of %s', (verb) => {
    it.each([
      [undefined, ['highest', 'monitor!']],
      ['skip', ['highest', 'monitor!']],
      ['stop', ['highest']],
      ['ignore', ['highest', 'lowest!', 'monitor!']],
    ])('with onCancel: %s', async (onCancel, expected) => {
      const { channel, got } = setUp();
      expect((await channel[verb]('x', { onCancel })).status).toBe('cancelled');
      expect(got).toEqual(expected);
    });

    it('is an error with cancellable: false', async () => {
      const { channel, got } = setUp();
      const receipt = await channel[verb]('x', { cancellable: false });
      expect(receipt).toMatchObject({ status: 'done', errors: [expect.any(PermissionError)] });
      expect(got).toEqual(['highest', 'lowest', 'monitor']);
    });
  });

  it('is an error for a monitor', () => {
    const channel = newChannel({ onError() {} });
    channel.on(String, (_, { cancel }) => cancel(), { priority: Priority.Monitor });
    expect(channel.broadcast('x')).toMatchObject({ status: 'done', errors: [expect.any(PermissionError)] });
  });
});

describe('runOn', () => {
  it.each(['pool', 'mailbox', 'frame'] as const)('%s runs after the call, and whenIdle covers it', async (runOn) => {
    const center = new BroadcastCenter();
    const handler = vi.fn();
    center.on(String, handler, { runOn });
    center.broadcast('x');
    expect(handler).not.toHaveBeenCalled();
    await center.whenIdle();
    expect(handler).toHaveBeenCalledOnce();
  });

  it.each(['pool', 'mailbox', 'frame'] as const)('%s adds its outcome to the receipt of a job', async (runOn) => {
    const channel = newChannel({ concurrency: 1, onError() {} });
    channel.on(String, async () => {}, { runOn });
    channel.on(String, () => Promise.reject('no'), { runOn });
    expect(await channel.broadcastAsync('x')).toEqual({ status: 'done', delivered: 1, failed: 1, errors: ['no'] });
  });

  it('a mailbox takes one message at a time, in order, over all handlers and channels of its object', async () => {
    const center = new BroadcastCenter();
    const steps = [];
    const work = async (message) => {
      steps.push(`start ${message}`);
      await nextTurn();
      steps.push(`end ${message}`);
    };
    const defaults = { runOn: 'mailbox', isCommonReceiver: true } as const;
    const actor = declareHandlers({ text: work, count: work }, { text: String, count: Number }, defaults);
    const channels = [center.defaultChannel, center.createPublicChannel('other')];
    for (const channel of channels) channel.addSubscriber(actor, { weak: false });
    channels[0].broadcast('a');
    channels[1].broadcast(2);
    channels[0].broadcast(3);
    await center.shutdown();
    expect(steps).toEqual(['start a', 'end a', 'start 2', 'end 2', 'start 3', 'end 3']);
  });

  it('a scheduler decides when, and a second run does nothing', async () => {
    const channel = newChannel();
    const [handler, queued] = [vi.fn(), deferred<() => void>()];
    channel.on(String, handler, { runOn: queued.resolve });
    const job = channel.broadcastAsync('x');
    const run = await queued.promise;
    expect(await isPending(job)).toBe(true);
    run();
    run();
    expect((await job).delivered).toBe(1);
    expect(handler).toHaveBeenCalledOnce();
  });

  it('a scheduler that throws fails its handler, and leaves no job behind', async () => {
    const center = new BroadcastCenter({ onError() {} });
    center.on(String, () => {}, { runOn: () => JSON.parse('') });
    expect(center.broadcast('x')).toMatchObject({ delivered: 0, failed: 1 });
    expect(await isPending(center.whenIdle())).toBe(false);
  });

  it('@OnUiThread waits for an animation frame where there is one', () => {
    const frames = [];
    vi.stubGlobal('requestAnimationFrame', (run) => frames.push(run));
    class View {
      painted = 0;
      @OnUiThread @OnMessage(String) paint() {
        this.painted++;
      }
    }
    const [channel, view] = [newChannel(), new View()];
    channel.addSubscriber(view);
    channel.broadcast('x');
    vi.unstubAllGlobals();
    expect(view.painted).toBe(0);
    frames[0]();
    expect(view.painted).toBe(1);
  });

  it('does not call a subscriber that has left in the meantime', async () => {
    const center = new BroadcastCenter();
    const handler = vi.fn();
    const subscription = center.on(String, handler, { runOn: 'pool' });
    center.broadcast('x');
    subscription.unsubscribe();
    await center.whenIdle();
    expect(handler).not.toHaveBeenCalled();
  });

  it('fails the call when the pool is full or shut down', async () => {
    const center = new BroadcastCenter({ maxPending: 1, onError() {} });
    center.on(String, () => {}, { runOn: 'mailbox' });
    center.broadcast('fits');
    expect(center.broadcast('too many').errors).toMatchObject([{ code: 'ERR_LIMIT' }]);
    await center.shutdown();
    expect(center.broadcast('too late').errors).toMatchObject([{ code: 'ERR_NOT_RUNNING' }]);
  });
});

it.each([{ priority: NaN }, { priority: '1' }, { runOn: 'thread' }, { filter: true }, { once: 1 }, { sticky: {} }])(
  'refuses %o where it is given',
  (options: never) => {
    expect(() => newChannel().on(String, () => {}, options)).toThrow(InvalidArgumentError);
    expect(() => OnMessage(String, options)).toThrow(`options.${Object.keys(options)[0]}`);
    expect(() => Listener(options)).toThrow(InvalidArgumentError);
  },
);
