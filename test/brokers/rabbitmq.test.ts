import { expect, it } from 'vitest';
import { network } from '../transports/network.js';
import { startRabbitMq } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';

const { connect } = testTransport('rabbitmq', startRabbitMq, { restarts: true });

it('does not call a message confirmed that no queue took', async () => {
  const { channel } = await network(connect).sender();
  expect((await channel.broadcastAsync('too early')).errors).toMatchObject([
    { message: expect.stringContaining('No queue takes it') },
  ]);
});

it('declares a deleted queue again', async () => {
  const { topic, client, peer, sender } = network(connect);
  const [{ channel }, { got }] = [await sender(), await peer({ consumer: 'one' })];
  await (await (await client()).bare.createChannel()).deleteQueue(`broadcast-center.${topic}.one`);
  await expect.poll(() => (channel.broadcast('back'), got), { interval: 200 }).toContain('back');
});

it('closes with its client', async () => {
  const client = await connect();
  const { link } = await network(() => client).peer();
  await client.close();
  await expect(link.closed).resolves.toBeUndefined();
});
