import { bridge } from 'broadcast-center/bridge';
import { describe, expect, it, onTestFinished } from 'vitest';
import { node } from '../bridge/support.js';
import { clients } from '../transports/clients.js';
import { expectJobRunnerToResume } from '../transports/job-runner.js';
import { network } from '../transports/network.js';
import { startNats } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';

describe('core NATS', () => {
  const { connect, server } = testTransport('nats', startNats, { reach: 'all' });

  it("reads another program's bytes, and refuses those that are in no encoding that it knows", async () => {
    const client = await connect();
    const { channel, got, errors } = node();
    await bridge(channel, client.transport(), { types: ['note'] });
    for (const [id, encoding] of ['utf8', 'latin1', 'utf16le'].entries()) {
      const text = JSON.stringify({ v: 1, id: `${id}`, origin: 'python', type: 'note', body: { text: 'é' } });
      await client.write('c', Buffer.from(encoding === 'latin1' ? text : `\uFEFF${text}`, encoding));
    }
    await expect.poll(() => got).toEqual(Array(2).fill({ type: 'note', text: 'é' }));
    expect(errors).toMatchObject([{ message: expect.stringContaining('not valid UTF-8') }]);
    await client.close();
  });

  it('delivers locally while the broker is down, tells of what was not sent, and recovers', async () => {
    const { peer } = network(connect);
    const [a, b] = [await peer({ options: { timeout: 2000 } }), await peer()];
    await server().kill();
    expect(await a.channel.broadcastAsync('down')).toMatchObject({ delivered: 1, failed: 1 });
    expect(a.errors).toHaveLength(1);
    await server().restart();
    await expect.poll(() => (a.channel.broadcast('up'), b.got), { interval: 200 }).toContain('up');
  });

  it('fails a publish that the server denies, and no other on the same connection', async () => {
    const user = '{ user: app, password: secret, permissions: { publish: { deny: "broadcast-center.denied" } } }';
    const guarded = await startNats({ config: `authorization { users: [${user}] }` });
    onTestFinished(() => guarded.stop());
    const client = await clients.nats(guarded.address, { user: 'app', pass: 'secret' });
    const { sender } = network(() => client);
    const senders = [await sender({ id: 'denied' }), await sender({ id: 'allowed' })];
    for (let round = 0; round < 20; round++) {
      expect(await Promise.all(senders.map(({ channel }) => channel.broadcastAsync('text')))).toMatchObject([
        { failed: 1, errors: [{ message: expect.stringContaining('denied a publish to broadcast-center.denied') }] },
        { failed: 0 },
      ]);
    }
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
