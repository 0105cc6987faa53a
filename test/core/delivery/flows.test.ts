import { BroadcastCenter, request, schedule, waitFor } from 'broadcast-center';
import { expect, it } from 'vitest';
import { nextTurn } from '../../support.js';

it('a flow is carried through cascades, other channels, the pool, requests and timers', async () => {
  const center = new BroadcastCenter();
  const other = center.createPublicChannel('other');
  const flows = [];
  const steps = [
    (context) => context.broadcast(1),
    () => other.broadcastAsync(2),
    async (context) => (await nextTurn(), request(context, 3)),
    (context) => (context.reply(), schedule(context, 4, { delay: 1 })),
    () => center.broadcast('end'),
  ];
  for (const channel of [center, other])
    channel.on(Number, (n, context) => (flows.push(context.flow), steps[n](context)));
  const end = waitFor(center.defaultChannel, String);
  center.defaultChannel.broadcast(0, { flow: { data: { user: 7 } } });
  await end;
  expect(flows).toEqual(Array(5).fill({ id: flows[0].id, parent: undefined, data: { user: 7 } }));
});

it('is made on first reading, for the whole cascade, and differs from the next', () => {
  const center = new BroadcastCenter();
  const ids = [];
  center.on(Number, (_, context) => ids.push(context.flow.id));
  center.on(String, (_, context) => (context.broadcast(1), ids.push(context.flow.id)));
  center.broadcast('a');
  center.broadcast('b');
  expect(ids).toEqual([ids[0], ids[0], ids[2], ids[2]]);
  expect(ids[0]).not.toBe(ids[2]);
});

it('can start inside another, and go on from one that was kept', () => {
  const center = new BroadcastCenter();
  const flows = [];
  center.on(Object, (_, { flow }) => flows.push(flow));
  center.on(String, (_, context) => context.broadcast(1, { flow: { data: 'inner' } }));
  center.broadcast('outer');
  center.defaultChannel.broadcast(2, { flow: flows[1] });
  expect(flows[1]).toEqual({ id: expect.not.stringContaining(flows[0].id), parent: flows[0].id, data: 'inner' });
  expect(flows[2]).toEqual(flows[1]);
});
