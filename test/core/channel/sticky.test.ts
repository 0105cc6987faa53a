import { BroadcastCenter, declareHandlers, LimitError, OnMessage, Produces, StickyExpired } from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { AutoSaved, Closed, Saved } from '../../messages.js';

afterEach(() => vi.useRealTimers());

const newChannel = (options?) => new BroadcastCenter(options).defaultChannel;

function replayed(channel, type = Object, options?) {
  const got = [];
  channel.on(type, (message) => got.push(message), { sticky: true, ...options });
  return got;
}

describe('a retained message', () => {
  it('is replayed oldest first, to sticky handlers only, and replaces the last of its kind', () => {
    const channel = newChannel();
    for (const message of [new Saved('old'), { type: 'a' }, { type: 'b' }, new Saved('new')]) {
      channel.broadcast(message, { sticky: true });
    }
    expect(replayed(channel)).toEqual([{ type: 'a' }, { type: 'b' }, new Saved('new')]);
    expect(replayed(channel, Object, { sticky: false })).toEqual([]);
  });

  it('is neither kept nor delivered with an unknown option beside its ttl', () => {
    const channel = newChannel();
    const got = replayed(channel);
    expect(() => channel.broadcast(new Saved(), { sticky: { ttl: 1000, key: 'a' } })).toThrow('among ttl, got "key"');
    expect([got, replayed(channel)]).toEqual([[], []]);
  });

  it('is replayed in the order retained, whatever the order of the handlers', () => {
    const channel = newChannel();
    const got = [];
    channel.broadcast(new Saved(), { sticky: true });
    channel.broadcast(new Closed(), { sticky: true });
    const methods = { closed: () => got.push('closed'), saved: () => got.push('saved') };
    channel.addSubscriber(declareHandlers(methods, { closed: Closed, saved: Saved }, { sticky: true }));
    expect(got).toEqual(['saved', 'closed']);
  });

  it('can be read, taken and cleared', () => {
    const channel = newChannel();
    for (const message of [new Saved('a'), new AutoSaved('b'), 1, 'x']) channel.broadcast(message, { sticky: true });
    expect(channel.getSticky(Saved).path).toBe('b');
    expect([1, 2, 3].map(() => channel.takeSticky(Saved)?.path)).toEqual(['b', 'a', undefined]);
    expect(() => channel.clearSticky(undefined)).toThrow(/type/);
    channel.clearSticky(Number);
    expect(replayed(channel)).toEqual(['x']);
    channel.clearSticky();
    expect(replayed(channel)).toEqual([]);
  });

  it('keeps its targets', () => {
    const channel = newChannel();
    channel.broadcast('for a', { sticky: true, to: ['a'] });
    channel.broadcast('for b', { sticky: true, to: ['b'] });
    channel.broadcast(1, { sticky: true, except: ['b'] });
    expect(['a', 'b', 'c'].map((id) => replayed(channel, Object, { id }))).toEqual([['for a', 1], ['for b'], [1]]);
    expect(channel.getSticky(String)).toBeUndefined();
  });

  it("keeps its channel's privacy, and its sender", () => {
    const center = new BroadcastCenter();
    const vault = center.createPrivateChannel({}, 'vault', 'owner');
    vault.broadcast('secret', { sticky: true });
    expect([replayed(center.match('**')), replayed(center.defaultChannel)]).toEqual([[], []]);
    const handler = vi.fn();
    vault.on(String, handler, { sticky: true, id: 'member' });
    expect(handler.mock.calls[0][1].senderId).toBe('owner');
  });

  it('is refused past 10,000 kinds, and is then not delivered either', () => {
    const channel = newChannel();
    for (let n = 0; n < 10_000; n++) channel.broadcast({ type: `t${n}` }, { sticky: true });
    const got = replayed(channel, Object, { sticky: false });
    expect(() => channel.broadcast({ type: 'more' }, { sticky: true })).toThrow(LimitError);
    channel.broadcast({ type: 't1' }, { sticky: true });
    expect(got).toEqual([{ type: 't1' }]);
  });
});

describe.each(['immediate', 'queue'])('arrives exactly once, with nested: %s, when the subscriber comes', (nested) => {
  const overlaps = {
    before: (_, send, join) => (join(), send()),
    'right after the call': (_, send, join) => (send(), join()),
    'when it is delivered': async (_, send, join) => (await send(), join()),
    'from one of its handlers': (channel, send, join) => (channel.on(String, join), send()),
    'from middleware': (channel, send, join) => (channel.use(() => void join()), send()),
    'in the handler that sent it': (channel, send, join) => (
      channel.on(Number, () => (send(), join())),
      channel.broadcast(1)
    ),
  };
  describe.each(['broadcast', 'broadcastAsync'])('%s', (verb) => {
    it.each(Object.keys(overlaps))('%s', async (name) => {
      const center = new BroadcastCenter({ nested });
      const channel = center.defaultChannel;
      let got;
      const join = () => void (got ??= replayed(channel, String));
      await overlaps[name](channel, () => channel[verb]('kept', { sticky: true }), join);
      await center.whenIdle();
      expect(got).toEqual(['kept']);
    });
  });
});

it('a message that is replaced during the replay arrives once, and the stale one not at all', () => {
  const channel = newChannel();
  channel.broadcast(1, { sticky: true });
  channel.broadcast('stale', { sticky: true });
  const got = [];
  const take = (message) => (got.push(message), message === 1 && channel.broadcast('fresh', { sticky: true }));
  channel.on(Object, take, { sticky: true });
  expect(got).toEqual([1, 'fresh']);
});

describe('a ttl', () => {
  it.each([100, 2 ** 31 + 1000])('of %i ms ends it, with a notice only if nobody got it', (ttl) => {
    vi.useFakeTimers();
    const channel = newChannel();
    const expired = [];
    channel.on(StickyExpired, ({ message }) => expired.push(message));
    channel.on('live', () => {});
    for (const type of ['live', 'replayed', 'read', 'unseen']) channel.broadcast({ type }, { sticky: { ttl } });
    vi.advanceTimersByTime(ttl - 1);
    expect(replayed(channel, 'replayed')).toHaveLength(1);
    expect(channel.getSticky('read')).toBeDefined();
    vi.advanceTimersByTime(1);
    expect(expired).toEqual([{ type: 'unseen' }]);
    expect(replayed(channel)).toEqual([]);
  });

  it.each([-1, NaN, '5', undefined])('of %s is refused', (ttl: never) => {
    expect(() => newChannel().broadcast('x', { sticky: { ttl } })).toThrow('options.sticky');
  });
});

describe('a producer', () => {
  class Editor {
    current: Saved | null = new Saved('now');
    @Produces(Saved) last() {
      return this.current;
    }
  }
  class Tab {
    got = [];
    @OnMessage(Saved) take({ path }) {
      this.got.push(path);
    }
  }

  it('supplies each new subscriber alone, and null is no message', async () => {
    const center = new BroadcastCenter();
    const [editor, ...tabs] = [new Editor(), new Tab(), new Tab(), new Tab()];
    center.addSubscriber(editor);
    center.addSubscriber(tabs[0]);
    editor.current = new Saved('later');
    await center.addSubscriberAsync(tabs[1]);
    editor.current = null;
    center.addSubscriber(tabs[2]);
    expect(tabs.map(({ got }) => got)).toEqual([['now'], ['later'], []]);
  });

  it('is not asked for a subscriber of another type, and its failure refuses nobody', () => {
    const onError = vi.fn();
    const channel = newChannel({ onError });
    const last = vi.fn(() => JSON.parse(''));
    channel.addSubscriber(declareHandlers({ last }, { last: { produces: Saved } }), { id: 'editor', weak: false });
    channel.on(Closed, () => {});
    expect(last).not.toHaveBeenCalled();
    expect(channel.on(Saved, () => {}).active).toBe(true);
    expect(onError.mock.calls).toMatchObject([[expect.any(SyntaxError), { subscriberId: 'editor' }]]);
  });
});
