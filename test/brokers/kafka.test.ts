import { expect, it } from 'vitest';
import { network, sendNumbered } from '../transports/network.js';
import { startKafka } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';

const { connect } = testTransport('kafka', startKafka);

it("uses a job's key as the partition key", async () => {
  const { topic, client, sender } = network(connect);
  await sendNumbered((await sender()).channel, 100, (n) => ({ key: `key-${n % 10}` }));
  const places = [];
  await (
    await client()
  ).follow(`broadcast-center.${topic}`, ({ key }, partition) => places.push([`${key}`, partition]));
  await expect.poll(() => places.length).toBe(100);
  expect(new Set(places.map(String)).size).toBe(10);
  expect(new Set(places.map(([, partition]) => partition)).size).toBeGreaterThan(1);
});
