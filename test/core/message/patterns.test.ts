import { BroadcastCenter, declareHandlers, InvalidArgumentError } from 'broadcast-center';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Inbox } from '../../messages.js';

function fits(pattern, type) {
  const center = new BroadcastCenter();
  center.on(pattern, () => {});
  return center.broadcast({ type }).delivered === 1;
}

describe('a pattern as a type', () => {
  it.each([
    ['chat.*', ['chat.a'], ['chat', 'chat.a.b', 'chats.a']],
    ['chat.**', ['chat', 'chat.a', 'chat.a.b'], ['chats', 'a.chat']],
    ['**.end', ['end', 'a.b.end'], ['end.a']],
    ['a.**.b.*', ['a.b.c', 'a.b.b.b', 'a.x.y.b.c'], ['a.b', 'a.b.c.d']],
  ])('%s fits %j, and not %j', (pattern, yes, no) => {
    expect([...yes, ...no].filter((type) => fits(pattern, type))).toEqual(yes);
  });

  it('agrees with a regular expression', () => {
    const levels = (...choices) => fc.array(fc.constantFrom(...choices), { minLength: 1, maxLength: 6 });
    const agrees = (pattern, name) => {
      const source = pattern.map((level) => ({ '*': '\\.\\w', '**': '(\\.\\w)*' })[level] ?? `\\.${level}`).join('');
      expect(fits(pattern.join('.'), name.join('.'))).toBe(new RegExp(`^${source}$`).test(`.${name.join('.')}`));
    };
    fc.assert(fc.property(levels('a', 'b', '*', '**'), levels('a', 'b'), agrees), { seed: 7, numRuns: 2000 });
  });

  it('decides a case that backtracking would never finish', () => {
    expect(fits(`${'**.a.'.repeat(100)}b`, `${'a.'.repeat(1000)}c`)).toBe(false);
  });

  it('runs before an exact name that subscribed later, and each once', () => {
    const center = new BroadcastCenter();
    const got = [];
    center.on(['a.*', '**', 'a.b'], () => got.push('pattern'));
    center.on('a.b', () => got.push('exact'));
    center.broadcast({ type: 'a.b' });
    expect(got).toEqual(['pattern', 'exact']);
  });
});

it.each(['a*', 'a.***', 'a..*', '*b.c'])('the pattern %s is refused where it is given', (pattern) => {
  const center = new BroadcastCenter();
  expect(() => center.on(pattern, () => {})).toThrow(InvalidArgumentError);
  expect(() => center.match(pattern)).toThrow(InvalidArgumentError);
  expect(() => declareHandlers({ take() {} }, { take: pattern })).toThrow(InvalidArgumentError);
});

describe('a pattern of channels', () => {
  it('covers public channels, those made later or again too, and no private one', () => {
    const center = new BroadcastCenter();
    const early = center.createPublicChannel('chat.early');
    const heard = [];
    const subscription = center.match('chat.*').on(String, (_, { channelId }) => heard.push(channelId));
    early.broadcast('x');
    early.terminate();
    const others = ['chat.early', 'chat.late', 'news', 7].map((id) => center.createPublicChannel(id));
    for (const channel of [...others, center.createPrivateChannel({}, 'chat.secret')]) channel.broadcast('x');
    expect(heard).toEqual(['chat.early', 'chat.early', 'chat.late']);

    subscription.unsubscribe();
    expect(others[1].hasSubscribers(String)).toBe(false);
    expect(center.createPublicChannel('chat.last').hasSubscribers(String)).toBe(false);
  });

  it('adds an object under one id, which can be addressed and paused', () => {
    const center = new BroadcastCenter();
    const inbox = new Inbox();
    const subscription = center.match('**').addSubscriber(inbox, { id: 'all' });
    subscription.pause();
    for (const id of ['a', 'b']) center.createPublicChannel(id).broadcast(id, { to: ['all'] });
    expect(inbox.messages).toEqual([]);
    subscription.resume();
    expect(inbox.messages).toEqual(['a', 'b']);
  });

  it('runs a once handler once over all channels', () => {
    const center = new BroadcastCenter();
    const channels = ['a', 'b'].map((id) => center.createPublicChannel(id));
    const handler = vi.fn();
    center.match('*').on(String, handler, { once: true });
    for (const channel of channels) channel.broadcast('x');
    expect(handler).toHaveBeenCalledOnce();
  });

  it('changes no channel when one of them refuses', () => {
    const center = new BroadcastCenter();
    const [a, b] = ['a', 'b'].map((id) => center.createPublicChannel(id));
    b.on(Number, () => {}, { id: 'taken' });
    expect(() => center.match('*').on(String, () => {}, { id: 'taken' })).toThrow(/already/);
    expect([a.hasSubscribers(String), center.createPublicChannel('c').hasSubscribers(String)]).toEqual([false, false]);
  });
});
