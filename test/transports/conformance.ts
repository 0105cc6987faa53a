// What every transport must do. `connect` resolves with a client as `clients.js` describes it.
import { collect, request, TimeoutError, TransportError } from 'broadcast-center';
import { expect, it } from 'vitest';
import { Closed, Saved } from '../messages.js';
import { never } from '../support.js';
import { network, sendNumbered, upTo } from './network.js';

export function conformance(reach: 'one' | 'all' | 'durable', connect) {
  it("keeps each sender's order both ways, and nothing echoes", async () => {
    const { peer } = network(connect);
    const [a, b] = await Promise.all([peer(), peer()]);
    for (const n of upTo(1500))
      for (const [from, { channel }] of [a, b].entries()) channel.broadcast({ type: 'numbered', from, n });
    await expect.poll(() => Math.min(a.got.length, b.got.length)).toBeGreaterThanOrEqual(3000);
    await Promise.all([a, b].map(({ channel }) => channel.broadcastAsync('end')));
    await expect.poll(() => [a, b].map(({ got }) => got.filter((message) => message === 'end').length)).toEqual([2, 2]);
    for (const { got, errors } of [a, b]) {
      for (const sender of [0, 1])
        expect(got.filter(({ from }) => from === sender).map(({ n }) => n)).toEqual(upTo(1500));
      expect(errors).toEqual([]);
    }
  });

  it('carries instances, targets, flows and ids, and only the listed types', async () => {
    const { peer, sender } = network(connect);
    const calls = [];
    const prepare = (channel) => {
      for (const id of ['left', 7])
        channel.on(Object, (message, { flow, messageId }) => calls.push({ id, message, flow, messageId }), { id });
    };
    const [{ channel }] = await Promise.all([sender(), peer({ prepare })]);
    const rich = Object.assign(new Saved('ä \0 \ud800 😀'), {
      at: new Date(0),
      tags: new Set([1n]),
      inner: new Closed(),
    });
    const flow = { id: 'f', parent: 'p', data: new Map([[1, 2]]) };
    channel.broadcast({ type: 'unlisted' });
    expect(await channel.broadcastAsync(rich, { to: [7], flow })).toEqual({
      status: 'done',
      delivered: 0,
      failed: 0,
      errors: [],
    });
    channel.broadcast('for left', { except: [7] });
    await expect.poll(() => calls.length).toBe(2);
    expect(calls[0]).toStrictEqual({ id: 7, message: rich, flow, messageId: expect.any(String) });
    expect(calls[1]).toMatchObject({ id: 'left', message: 'for left' });
    expect(calls[1].messageId).not.toBe(calls[0].messageId);
  });

  it('carries an envelope of the largest size', async () => {
    const { peer, sender } = network(connect);
    const [{ channel }, { got }] = await Promise.all([sender(), peer()]);
    expect((await channel.broadcastAsync('€'.repeat(333_200))).errors).toEqual([]);
    await expect.poll(() => got[0]?.length).toBe(333_200);
  });

  it('keeps channels apart, whatever their ids', async () => {
    const { topic, peer, sender, client } = network(connect);
    const ids = ['', '.b', '.*', '.>', '.#', ' b', '_b', '_002eb', '.B', '.чат', '.log', '.set-aside'].map(
      (end) => topic + end,
    );
    // Two ends can share one port for all their channels.
    const ends = reach === 'one' ? [await client(), await client()] : [];
    const at = (end) => (reach === 'one' ? network(() => ({ ...ends[end], close() {} })) : { peer, sender });
    const receivers = await Promise.all(ids.map((id) => at(0).peer({ id })));
    for (const id of ids) await (await at(1).sender({ id })).channel.broadcastAsync(id);
    await expect.poll(() => receivers.map(({ got }) => got)).toEqual(ids.map((id) => [id]));
  });

  it('lets a closed bridge go quiet, after what was sent has gone out', async () => {
    const { peer, sender } = network(connect);
    const [{ channel, center, link, errors }, { got }] = await Promise.all([sender(), peer()]);
    for (const n of upTo(300)) channel.broadcast({ type: 'numbered', n });
    await center.shutdown();
    await link.close();
    channel.broadcast('after the close');
    await expect.poll(() => got.map(({ n }) => n)).toEqual(upTo(300));
    expect(errors).toEqual([]);
  });

  if (reach !== 'one') {
    it('gives every message to each of several receivers', async () => {
      const { peer, sender } = network(connect);
      const [{ channel }, ...receivers] = await Promise.all([sender(), peer(), peer(), peer()]);
      await sendNumbered(channel, 200);
      await expect
        .poll(() => receivers.map(({ got }) => got.map(({ n }) => n)))
        .toEqual(receivers.map(() => upTo(200)));
    });

    it('lets a plain client write and read envelopes, and goes on after one that is malformed', async () => {
      const { topic, client, peer } = network(connect);
      const { channel, got, errors } = await peer();
      const plain = await client();
      await plain.write(topic, 'not JSON');
      await plain.write(topic, '{"v":1,"id":"p-1","origin":"plain","type":"saved","body":[{"path":1},"b.ts"]}');
      await expect.poll(() => got).toStrictEqual([new Saved('b.ts')]);
      expect(errors.map(({ code }) => code)).toEqual(['ERR_ENVELOPE']);

      const read = [];
      await plain.read(topic, (text) => read.push(text));
      await channel.broadcastAsync(new Saved('c.ts'), { to: ['x'] });
      await expect.poll(() => read.join()).toContain('c.ts');
      expect(JSON.parse(read.find((text) => text.includes('c.ts')))).toMatchObject({
        v: 1,
        type: 'saved',
        to: ['x'],
        body: [{ path: 1 }, 'c.ts'],
      });
    });
  }

  const answering = (channel) => {
    channel.on(Saved, ({ path }, { reply }) => reply(new Saved(`${path}!`)));
    channel.on(Closed, () => Promise.reject(new RangeError('out of range')));
    channel.on(String, never);
  };

  if (reach === 'durable') {
    it('refuses a request at once, unless it is answered locally', async () => {
      const { channel } = await network(connect).sender();
      await expect(request(channel, new Saved())).rejects.toThrow(/is durable, and carries no requests/);
      answering(channel);
      expect(await request(channel, new Saved('a'))).toEqual(new Saved('a!'));
      await expect(collect(channel, new Saved())).rejects.toThrow(TransportError);
    });
    return;
  }

  it('carries requests, their replies and their errors', async () => {
    const { peer, sender } = network(connect);
    const [{ channel, link }] = await Promise.all([sender(), peer({ prepare: answering })]);
    expect(await request(channel, new Saved('a'))).toStrictEqual(new Saved('a!'));
    await expect(request(channel, new Closed())).rejects.toMatchObject({ name: 'RangeError', message: 'out of range' });
    await expect(request(channel, 'never', { timeout: 50 })).rejects.toThrow(TimeoutError);
    if (reach === 'all') await expect(collect(channel, new Saved())).rejects.toThrow(/cannot carry collect/);
    else expect(await collect(channel, new Saved('b'))).toEqual([new Saved('b!')]);

    const waiting = expect(request(channel, 'never', { timeout: Infinity })).rejects.toThrow(/bridge .* was closed/);
    await link.close();
    await waiting;
  });
}
