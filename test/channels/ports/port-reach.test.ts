import * as library from 'broadcast-center';
import { expect, it } from 'vitest';
import { Closed, Inbox, Saved } from '../../messages.js';

const { BroadcastCenter, messages, publisherOf, request, savePoint, schedule, subscriberOf } = library;

/** All objects that can be reached from `roots`: by properties, getters, prototypes and the contents of collections. */
function reachableFrom(roots) {
  const seen = new Set();
  const read = new WeakMap();
  const queue = roots.map((value) => [value, 0]);
  for (const [value, depth] of queue) {
    // Getters make new closures without end, hence the depth.
    if (Object(value) !== value || seen.has(value) || depth > 12) continue;
    seen.add(value);
    const add = (next) => queue.push([next, depth + 1]);
    add(Object.getPrototypeOf(value));
    if (value instanceof Map || value instanceof Set) [...value].forEach(add);
    if (value instanceof WeakRef) add(value.deref());
    for (let holder = value; holder; holder = Object.getPrototypeOf(holder)) {
      if (!read.has(holder)) read.set(holder, Reflect.ownKeys(holder));
      for (const key of read.get(holder)) {
        try {
          const next = value[key];
          if (next instanceof Promise) next.catch(() => {});
          add(next);
        } catch {
          // A getter that does not apply to this receiver leads nowhere.
        }
      }
    }
  }
  return seen;
}

async function useEveryVerb() {
  const center = new BroadcastCenter({ onError() {} });
  const [owner, member] = [{}, new Inbox()];
  const host = center.createPrivateChannel(owner, 'c');
  host.addSubscriber(member);
  const other = host.invite({ receive: [Object] });
  const secrets = [center, host, owner, member, other];
  const leaky = () => Object.assign(new Error('leak'), { secrets });
  host.on(Closed, () => Promise.reject(leaky()));
  host.on(Saved, (_, { signal }) =>
    signal.addEventListener(
      'abort',
      Object.assign(() => {}, { secrets }),
    ),
  );
  host.use((message) => {
    if (message === 'blocked') throw leaky();
  });

  const port = host.invite({ send: [Closed, String], receive: [Saved] });
  const held: unknown[] = [port, publisherOf(port), subscriberOf(port), messages(port, Saved)];
  const keep = (value) => void held.push(value);
  const controller = new AbortController();
  keep(port.on(Saved, (message, context) => void held.push(message, context, context.signal)));
  port.on(Saved, () => controller.abort(leaky()));
  keep(savePoint(port.on(Saved, () => {})));
  keep(schedule(port, new Closed(), { delay: 1000 }));
  await host.broadcastAsync(new Saved(), { signal: controller.signal });

  const calls = [
    () => port.broadcast(new Closed()),
    () => port.broadcastAsync(new Closed()),
    () => request(port, new Closed()),
    () => port.broadcast('blocked'),
    () => port.broadcastAsync('blocked'),
    () => port.broadcast(new Saved()),
    () => (host.revoke(port.id), port.broadcast(new Closed())),
  ];
  for (const call of calls) await (async () => call())().then(keep, keep);
  return { held, secrets };
}

it('no path leads from a port, its contexts, receipts or errors to the center, handle, owner or a member', async () => {
  const { held, secrets } = await useEveryVerb();
  const reachable = reachableFrom(held);
  expect(secrets.filter((secret) => reachable.has(secret))).toEqual([]);

  const innards =
    /^(Engine|Pool|Job|Delivery|Registry|Subscriber|Binding|Group|\w*Access|\w*Guard|\w+Channel|\w*(?<!Subscription)Handle)$/;
  const classes = [...reachable].map((value) => Object.getPrototypeOf(value)?.constructor?.name);
  expect(classes.filter((name) => innards.test(name))).toEqual([]);
  expect(classes).toContain('SubscriptionHandle');
});

it('the walk would find such a path', async () => {
  const { held, secrets } = await useEveryVerb();
  const leak = Object.create({
    get inner() {
      return new Map([[1, secrets[0]]]);
    },
  });
  expect(reachableFrom([...held, leak]).has(secrets[0])).toBe(true);
});

it('a port is frozen, and has its six members only', () => {
  const port = new BroadcastCenter().createPrivateChannel({}, 'c').invite();
  expect(Reflect.ownKeys(port)).toEqual(['id', 'on', 'addSubscriber', 'broadcast', 'broadcastAsync', 'leave']);
  expect(Object.isFrozen(port)).toBe(true);
});

it("no path leads there from the promises and timers of a port's async handler, which carry its async context", async () => {
  const host = new BroadcastCenter().createPrivateChannel({}, 'c');
  const port = host.invite({ send: [Closed], receive: [Saved] });
  const secret = { type: 'login' };
  let reachable;
  host.on('login', async () => void (await host.broadcastAsync(new Saved())));
  port.on(Saved, async () => {
    await null;
    const held = [port.broadcastAsync(new Closed()), Promise.resolve(), setTimeout(() => {})];
    reachable = reachableFrom(held.flatMap((each) => Object.getOwnPropertySymbols(each).map((key) => each[key])));
  });
  await host.broadcastAsync(secret);
  expect(reachable.has(secret)).toBe(false);
  expect([...reachable].filter((value) => /^(Task|Job|Pool)$/.test(value.constructor?.name))).toEqual([]);
});
