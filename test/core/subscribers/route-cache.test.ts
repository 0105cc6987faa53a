// A channel caches about a thousand routes. Messages of further types must be delivered just the same.
import { BroadcastCenter } from 'broadcast-center';
import { describe, expect, it } from 'vitest';
import { PLAIN_LOOPS, warmUp } from '../../plain-path.js';
import { times } from '../../support.js';

class Base {}
const MORE_THAN_CACHED = 1500;
const messagesOfNewClasses = (count) => times(count, () => new (class extends Base {})());
const deliveredCounts = (channel, messages) => new Set(messages.map((each) => channel.broadcast(each).delivered));

it('more classes than the cache holds follow each change, also when the cache starts again', () => {
  const channel = new BroadcastCenter().defaultChannel;
  const messages = messagesOfNewClasses(3000);
  const subscriptions = [];
  for (const count of [1, 2, 3, 4]) {
    subscriptions.push(channel.on(count % 2 ? Base : Object, () => {}));
    expect(deliveredCounts(channel, messages)).toEqual(new Set([count]));
  }
  for (const count of [3, 2, 1, 0]) {
    subscriptions.shift().unsubscribe();
    expect(deliveredCounts(channel, messages)).toEqual(new Set([count]));
  }
});

it('thousands of names each reach their own handler, and a common one that has a long route', () => {
  const channel = new BroadcastCenter().defaultChannel;
  const messages = times(MORE_THAN_CACHED, (n) => ({ type: `item.${n}` }));
  const got = [];
  for (const { type } of messages) channel.on(type, () => void got.push(type));
  expect(deliveredCounts(channel, messages)).toEqual(new Set([1]));
  expect(got).toEqual(messages.map(({ type }) => type));
  times(70, () => channel.on('item.*', () => {}));
  expect(deliveredCounts(channel, messages)).toEqual(new Set([71]));
});

it('more names than are remembered reach the patterns that they fit', () => {
  const channel = new BroadcastCenter().defaultChannel;
  channel.on('*.even', () => {});
  channel.on('**', () => {});
  // A long name counts as several.
  const named = (end) => times(1000, (n) => ({ type: `${'x'.repeat(1000)}${n}.${end}` }));
  expect(deliveredCounts(channel, named('even'))).toEqual(new Set([2]));
  expect(deliveredCounts(channel, named('odd'))).toEqual(new Set([1]));
  const own = named('odd')[0];
  channel.on(own.type, () => {});
  expect(deliveredCounts(channel, [own])).toEqual(new Set([2]));
  expect(deliveredCounts(channel, named('odd').slice(1))).toEqual(new Set([1]));
});

describe.each(PLAIN_LOOPS)('a route that is not cached, where a cached one takes the %s loop,', (loop) => {
  const causes = { 'the cache is full': [MORE_THAN_CACHED, 0], 'it is too long': [1025, 70] };

  it.each(Object.keys(causes).flatMap((cause) => ['unsubscribe', 'pause'].map((verb) => [verb, cause])))(
    'skips a later handler after %s(), when %s',
    async (verb, cause) => {
      const [classCount, extraHandlers] = causes[cause];
      const channel = new BroadcastCenter().defaultChannel;
      const [last, ...others] = messagesOfNewClasses(classCount + 1);
      const got = [];
      channel.on(Base, (message) => void (message === last && later[verb]()));
      const later = channel.on(Base, (message) => void got.push(message), { tiedTo: got });
      times(extraHandlers, () => channel.on(Base, () => {}));
      for (const message of others) channel.broadcast(message);
      await warmUp(loop, () => channel.broadcast(others[0]));
      expect(channel.broadcast(last).delivered).toBe(1 + extraHandlers);
      expect(got).not.toContain(last);
    },
  );
});
