import { describe, expect, it } from 'vitest';
import { expectJobRunnerToResume } from '../transports/job-runner.js';
import { network } from '../transports/network.js';
import { startNats } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';

describe('core NATS', () => {
  const { connect, server } = testTransport('nats', startNats, { reach: 'all' });

  it('delivers locally while the broker is down, tells of what was not sent, and recovers', async () => {
    const { peer } = network(connect);
    const [a, b] = [await peer({ options: { timeout: 2000 } }), await peer()];
    await server().kill();
    expect(await a.channel.broadcastAsync('down')).toMatchObject({ delivered: 1, failed: 1 });
    expect(a.errors).toHaveLength(1);
    await server().restart();
    await expect.poll(() => (a.channel.broadcast('up'), b.got), { interval: 200 }).toContain('up');
  });

  it('closes with its client', async () => {
    const client = await connect();
    const { link } = await network(() => client).peer();
    await client.close();
    await expect(link.closed).resolves.toBeUndefined();
  });
});

describe('JetStream', () => {
  const { connect, server } = testTransport('jetstream', startNats, { restarts: true });

  it('the job runner resumes after being killed', () => expectJobRunnerToResume('--nats', server().address));

  it('closes with its client', async () => {
    const client = await connect();
    const { link } = await network(() => client).peer();
    await client.close();
    await expect(link.closed).resolves.toBeUndefined();
  });
});
