// Work that must not cost more as a channel or center holds more. Each kind has a row of 1,000 items, and one of 10,000.
import { BroadcastCenter } from 'broadcast-center';
import { thousands } from '../workload.js';

const range = (size, item) => Array.from({ length: size }, (_, index) => item(index));

function withSticky(channel, size) {
  const types = range(size, (index) => `price.${index}`);
  for (const type of types) channel.broadcast({ type }, { sticky: true });
  return types;
}

// Each fills a center with `size` items, and gives `step(index of an item)`, which calls `handler` once.
const kinds = {
  types: {
    title: (size) => `A broadcast among ${size} message types and 100 patterns`,
    fill({ defaultChannel: channel }, size, handler) {
      for (let index = 0; index < 100; index++) channel.on(`user.${index}.*`, handler);
      const messages = range(size, (index) => ({ type: `user.${index % 100}.event${index}` }));
      return (index) => channel.broadcast(messages[index]);
    },
  },
  patterns: {
    title: (size) => `A broadcast of a new message type among ${size} patterns`,
    fill({ defaultChannel: channel }, size, handler) {
      for (let index = 0; index < size; index++) channel.on(`user.${index}.*`, handler);
      let sent = 0;
      return (index) => channel.broadcast({ type: `user.${index}.event${sent++}` });
    },
  },
  'sticky-on': {
    title: (size) => `Subscribing to one of ${size} sticky types`,
    fill({ defaultChannel: channel }, size, handler) {
      const types = withSticky(channel, size);
      return (index) => channel.on(types[index], handler, { sticky: true }).unsubscribe();
    },
  },
  'sticky-get': {
    title: (size) => `getSticky among ${size} sticky types`,
    fill({ defaultChannel: channel }, size, handler) {
      const types = withSticky(channel, size);
      return (index) => handler(channel.getSticky(types[index]));
    },
  },
  match: {
    title: (size) => `center.match among ${size} channels, with a broadcast`,
    fill(center, size, handler) {
      const channels = range(size, (index) => center.createPublicChannel(`room.${index}.chat`));
      return (index) => {
        const subscription = center.match(`room.${index}.*`).on('said', handler);
        channels[index].broadcast({ type: 'said' });
        subscription.unsubscribe();
      };
    },
  },
  'match-later': {
    title: (size) => `A new channel among ${size} subscriptions by center.match, with a broadcast`,
    fill(center, size, handler) {
      for (let index = 0; index < size; index++) center.match(`room.${index}.*`).on('said', handler);
      return (index) => {
        const channel = center.createPublicChannel(`room.${index}.chat`);
        channel.broadcast({ type: 'said' });
        channel.terminate();
      };
    },
  },
};

/** The items take turns, all of them. */
const contender = (fill, size) => () => {
  let [calls, next] = [0, 0];
  const step = fill(new BroadcastCenter(), size, (message) => void (message && calls++));
  return {
    run(count) {
      for (let done = 0; done < count; done++) step(next++ % size);
    },
    delivered: () => calls,
    expected: (count) => count,
  };
};

export default Object.entries(kinds).flatMap(([kind, { title, fill }]) =>
  [1000, 10_000].map((size) => ({
    id: `scale-${kind}-${size}`,
    title: title(thousands(size)),
    per: 'operation',
    order: 55,
    contenders: { 'broadcast-center': contender(fill, size) },
    targets: size === 1000 ? [] : [{ row: `scale-${kind}-1000`, atMost: 2 }],
  })),
);
