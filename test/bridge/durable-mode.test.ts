// The default mode of a durable bridge, together with the bus's other features.
import { setImmediate, setTimeout } from 'node:timers/promises';
import { BroadcastCenter } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { deferred } from '../support.js';
import { upTo } from '../transports/network.js';

/** A durable transport that brings each envelope back in the next turn, and notes the ids that are acknowledged. */
async function looped(centerOptions = {}, connection = {}, options = {}) {
  const errors = [];
  const center = new BroadcastCenter({ onError: (error) => errors.push(error), ...centerOptions });
  const channel = center.createPublicChannel('c');
  const acknowledged = [];
  let receiver;
  const hand = (text) => receiver.receive(text, { acknowledge: () => acknowledged.push(JSON.parse(text).id) });
  const send = async ({ text }) => void setImmediate(text).then(hand);
  const open = (given) => ((receiver = given), { send, close() {}, ...connection });
  const link = await bridge(channel, { reach: 'durable', open }, { types: ['*'], ...options });
  const arrive = (id, type = 'job') => hand(JSON.stringify({ v: 1, id, origin: 'x', type, body: { id } }));
  return { center, channel, link, errors, acknowledged, arrive };
}

it.each([
  ['an async handler', {}, {}],
  ["runOn: 'pool'", { runOn: 'pool' }, {}],
  ["runOn: 'mailbox'", { runOn: 'mailbox' }, {}],
  ['a retry', { retry: { delay: 1 } }, {}],
  ["nested: 'queue'", {}, { nested: 'queue' }],
])('acknowledges a synchronous broadcast only after %s', async (_name, options, centerOptions) => {
  const { channel, acknowledged } = await looped(centerOptions);
  const gate = deferred();
  let calls = 0;
  channel.on('job', () => (++calls === 1 && options.retry ? JSON.parse('{') : gate.promise), options);
  channel.on(String, () => channel.broadcast({ type: 'job' }));
  channel.broadcast('outer');
  await setTimeout(30);
  expect(acknowledged).toEqual([]);
  gate.resolve();
  await expect.poll(() => acknowledged).toHaveLength(1);
  expect(calls).toBe(options.retry ? 2 : 1);
});

it('holds 10,000 messages of several types, and starts them in order', async () => {
  const { channel, acknowledged, arrive } = await looped({}, {}, { types: ['a', 'b', 'c'] });
  const ids = upTo(10_000).map(String);
  const got = [];
  for (const id of ids) arrive(id, 'abc'[id % 3]);
  await setTimeout(50);
  channel.on(['a', 'b', 'c'], ({ id }) => got.push(id));
  await expect.poll(() => acknowledged.length).toBe(10_000);
  expect(got).toEqual(ids);
});

it('drops a repeat and nothing else, whatever the ids', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.stringMatching(/^[019a.]{1,3}$/), { size: 'large' }), async (ids) => {
      const { channel, center, arrive, acknowledged } = await looped();
      const got = [];
      channel.on('job', ({ id }) => got.push(id));
      for (const [index, id] of ids.entries()) {
        arrive(id);
        if (index % 5 === 0) await center.whenIdle();
      }
      await center.whenIdle();
      expect([got, acknowledged.length]).toEqual([[...new Set(ids)], ids.length]);
    }),
    { seed: 13, numRuns: 50 },
  ));

it('closes after its timeout when the transport does not', async () => {
  const { link, errors } = await looped({}, { close: () => deferred().promise }, { timeout: 10 });
  await link.close();
  expect(errors).toMatchObject([{ message: expect.stringContaining('could not close cleanly') }]);
});
