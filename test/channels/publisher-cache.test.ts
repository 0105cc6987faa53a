// `to(id)` hands out the same publisher again. That publisher must stand for the id, not for who had it.
import { BroadcastCenter, IllegalChannelStateError, InvalidArgumentError } from 'broadcast-center';
import { expect, it } from 'vitest';
import { collectGarbage, times } from '../support.js';

function setUp() {
  const center = new BroadcastCenter();
  const channel = center.createPublicChannel('c');
  const got = [];
  const subscribe = (id, name = id) => channel.on(String, () => void got.push(name), { id });
  return { center, channel, got, subscribe };
}

it('each id has one frozen publisher, whatever the id looks like', () => {
  const { channel, got, subscribe } = setUp();
  const ids = [0, '0', '__proto__', 'constructor'];
  for (const id of ids) subscribe(id);
  const publishers = ids.map((id) => channel.to(id));
  for (const [index, id] of ids.entries()) {
    expect(channel.to(id)).toBe(publishers[index]);
    expect(Object.isFrozen(publishers[index])).toBe(true);
    channel.to(id).broadcast('x');
  }
  expect(got).toEqual(ids);
});

it('a list of ids is not taken for the id that it prints as', () => {
  const { channel, got, subscribe } = setUp();
  for (const id of ['a', 'b', 'a,b']) subscribe(id);
  for (const ids of ['a,b', ['a', 'b'], 'a,b']) channel.to(ids).broadcast('x');
  expect(got).toEqual(['a,b', 'a', 'b', 'a,b']);
});

it('a publisher reaches whoever has its id now', () => {
  const { channel, got, subscribe } = setUp();
  const publisher = channel.to('a');
  const send = () => times(2, () => publisher.broadcast('x').delivered);
  expect(send()).toEqual([0, 0]);
  const first = subscribe('a', 'first');
  expect(send()).toEqual([1, 1]);
  first.unsubscribe();
  expect(send()).toEqual([0, 0]);
  subscribe('a', 'second');
  expect([send(), got]).toEqual([
    [1, 1],
    ['first', 'first', 'second', 'second'],
  ]);
});

it('a publisher follows the state and the middleware of its channel', () => {
  const { center, channel, subscribe } = setUp();
  subscribe('a');
  const send = (message = 'x') => channel.to('a').broadcast(message);
  expect(send().delivered).toBe(1);
  expect(() => send(null)).toThrow(InvalidArgumentError);
  const blocking = channel.use(() => null);
  expect(send().status).toBe('cancelled');
  blocking.remove();
  channel.stop();
  expect(send).toThrow(IllegalChannelStateError);
  channel.reopen();
  expect(send().delivered).toBe(1);
  channel.terminate();
  center.createPublicChannel('c');
  expect(send).toThrow(IllegalChannelStateError);
});

it('there is room for a publisher for each member', () => {
  const { channel, subscribe } = setUp();
  const ids = times(500, (n) => subscribe(n).id);
  const publishers = ids.map((id) => channel.to(id));
  expect(ids.filter((id) => channel.to(id) !== publishers[id])).toEqual([]);
});

it('the publishers of ids that nobody has do not pile up, and one that was dropped still works', async () => {
  const { channel, got, subscribe } = setUp();
  subscribe('a');
  const kept = channel.to('a');
  const refs = times(1000, (n) => new WeakRef(channel.to(`nobody ${n}`)));
  await collectGarbage();
  expect(refs.filter((ref) => ref.deref()).length).toBeLessThan(100);
  for (const publisher of [kept, channel.to('a')]) publisher.broadcast('x');
  expect(got).toEqual(['a', 'a']);
});
