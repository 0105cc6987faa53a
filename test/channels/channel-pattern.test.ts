// `center.match` looks channels and patterns up in indexes. It must cover what trying each pair would.
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matches } from '../../lib/core/message/pattern.js';
import { aName, aPattern } from '../names.js';

const step = fc.oneof(
  fc.record({ verb: fc.constant('toggleChannel'), id: aName, isPrivate: fc.nat(3).map((n) => n === 3) }),
  fc.record({ verb: fc.constant('subscribe'), pattern: aPattern }),
  fc.record({ verb: fc.constant('unsubscribe'), index: fc.nat(8) }),
);

function check(steps) {
  const center = new BroadcastCenter();
  const channels = new Map();
  const [subscribed, got, expected] = [[], [], []];
  const verbs = {
    toggleChannel({ id, isPrivate }) {
      channels.get(id)?.terminate();
      if (!channels.delete(id))
        channels.set(id, isPrivate ? center.createPrivateChannel({}, id) : center.createPublicChannel(id));
    },
    subscribe({ pattern }, n) {
      const subscription = center
        .match(pattern)
        .on(Number, (sentIn, { channelId }) => void got.push(`${sentIn} on ${channelId} to ${n}`));
      subscribed.push({ pattern, n, subscription });
    },
    unsubscribe: ({ index }) => subscribed.splice(index, 1)[0]?.subscription.unsubscribe(),
  };
  for (const [sentIn, each] of steps.entries()) {
    verbs[each.verb](each, sentIn);
    for (const [id, channel] of channels) {
      channel.broadcast(sentIn);
      const covering = subscribed.filter(({ pattern }) => channel.kind === 'public' && matches(pattern, id));
      expected.push(...covering.map(({ n }) => `${sentIn} on ${id} to ${n}`));
    }
  }
  expect(got).toEqual(expected);
}

it('a channel has the subscriptions whose patterns fit it, oldest first, as both come and go', () => {
  fc.assert(fc.property(fc.array(step, { minLength: 15, maxLength: 40 }), check), { seed: 17, numRuns: 80 });
});

it('a new subscription gets the sticky messages of its channels in the order that those were made', () => {
  const center = new BroadcastCenter();
  const create = (id) => center.createPublicChannel(id);
  const replayed = () => {
    const got = [];
    center
      .match('chat.*')
      .on(String, (text) => void got.push(text), { sticky: true })
      .unsubscribe();
    return got;
  };
  const channels = ['chat.b', 'news.a', 'chat.a'].map(create);
  for (const channel of channels) channel.broadcast(channel.id, { sticky: true });
  expect(replayed()).toEqual(['chat.b', 'chat.a']);
  channels[0].terminate();
  create('chat.b').broadcast('chat.b again', { sticky: true });
  expect(replayed()).toEqual(['chat.a', 'chat.b again']);
});

it('** covers neither the default channel nor one whose id is a number', () => {
  const center = new BroadcastCenter();
  const early = center.createPublicChannel(1);
  center.match('**').on(String, () => {});
  const channels = [center.defaultChannel, early, center.createPublicChannel(2), center.createPublicChannel('2')];
  expect(channels.map((channel) => channel.broadcast('x').delivered)).toEqual([0, 0, 0, 1]);
});
