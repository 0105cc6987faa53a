// What an operator can do on every durable transport, in either mode.
import { expect } from 'vitest';
import { deferred } from '../support.js';
import { clients } from './clients.js';
import { LONG, network, numbersOf, sendNumbered, upTo } from './network.js';

const SLOWLY = { interval: 100 };
const onlyOut = { mode: 'queue', types: { numbered: { type: 'numbered', direction: 'out' } } };

export function operations(it, kind, server, { mode, restarts }) {
  const connect = () => clients[kind](server().address);

  it('counts what waits, what is in flight and the dead letters', async () => {
    const { peer, sender } = network(connect, { mode, attempts: 1 });
    const gate = deferred();
    const prepare = (channel) =>
      channel.on('numbered', ({ n }) => gate.promise.then(() => n % 10 === 0 && Promise.reject(new Error('tenth'))));
    const [{ channel }, { link }] = await Promise.all([sender(), peer({ consumer: 'one', prefetch: 5, prepare })]);
    expect(await link.stats()).toEqual({ connected: true, waiting: 0, inFlight: 0, deadLetters: 0 });
    await sendNumbered(channel, 30);
    await expect.poll(link.stats, SLOWLY).toEqual({ connected: true, waiting: 25, inFlight: 5, deadLetters: 0 });
    gate.resolve();
    await expect.poll(link.stats, SLOWLY).toEqual({ connected: true, waiting: 0, inFlight: 0, deadLetters: 3 });
    await link.close();
    expect(await link.stats()).toMatchObject({ connected: false, deadLetters: 3 });
  });

  it('lists, redrives and purges dead letters, for their consumer alone', async () => {
    const { peer, sender } = network(connect, { mode, attempts: 2, retryDelay: 1 });
    let isBroken = true;
    const [ids, handled] = [new Map(), []];
    const prepare = (channel) =>
      channel.on(Object, (message, { messageId }) => {
        ids.set(message.n ?? message, messageId);
        if (isBroken) throw new RangeError(`no päper for ${message.n ?? message}`);
        handled.push([message.n ?? message, messageId]);
      });
    const failing = (channel) => channel.on(Object, (message) => (seen.push(message), JSON.parse('{')));
    const seen = [];
    const [{ channel }, { link }, other] = await Promise.all([
      sender(),
      peer({ consumer: 'one', prepare }),
      peer({ consumer: 'other', prepare: failing, options: { attempts: 1 } }),
    ]);
    const { list, redrive, purge } = link.deadLetters;
    await sendNumbered(channel, 4);
    await channel.broadcastAsync('text');
    await expect.poll(list, SLOWLY).toHaveLength(5);
    await expect.poll(other.link.deadLetters.list, SLOWLY).toHaveLength(5);
    expect(await list({ messageId: ids.get(2) })).toEqual([
      {
        messageId: ids.get(2),
        type: 'numbered',
        reason: 'RangeError: no päper for 2',
        attempts: 2,
        envelope: expect.stringContaining(ids.get(2)),
      },
    ]);
    expect(await list({ type: 'numbered', limit: 3 })).toHaveLength(3);

    // One that fails again has had all its attempts again, and is listed once.
    expect(await redrive({ type: 'text' })).toBe(1);
    await expect.poll(() => list({ type: 'text' }), SLOWLY).toMatchObject([{ attempts: 2 }]);

    isBroken = false;
    expect(await purge({ reason: 'for 0' })).toBe(1);
    expect(await redrive(({ type }) => type === 'text')).toBe(1);
    await expect.poll(() => handled).toEqual([['text', ids.get('text')]]);
    expect(await redrive()).toBe(3);
    await expect.poll(() => handled.map(([n]) => n).sort()).toEqual([1, 2, 3, 'text']);
    await expect.poll(link.stats, SLOWLY).toEqual({ connected: true, waiting: 0, inFlight: 0, deadLetters: 0 });
    expect([await list(), await redrive(), await purge()]).toEqual([[], 0, 0]);
    expect(seen).toHaveLength(5);
    expect(await other.link.deadLetters.purge()).toBe(5);
  });

  it('lets an operator who takes no messages count and redrive, while no worker runs', async () => {
    const { peer } = network(connect, { mode, attempts: 1 });
    const prepare = (channel) => channel.on('numbered', () => JSON.parse('{'));
    const broken = await peer({ consumer: 'one', prepare });
    const { channel, link } = await peer({ consumer: 'one', prepare() {}, options: onlyOut });
    await sendNumbered(channel, 1200);
    await expect.poll(link.stats, LONG).toEqual({ connected: true, waiting: 0, inFlight: 0, deadLetters: 1200 });
    await broken.link.close();
    await channel.broadcastAsync({ type: 'numbered', n: 1200 });
    expect(await link.deadLetters.list()).toHaveLength(1000);
    expect(await link.deadLetters.redrive()).toBe(1200);
    await expect.poll(link.stats, SLOWLY).toEqual({ connected: true, waiting: 1201, inFlight: 0, deadLetters: 0 });
    const { got } = await peer({ consumer: 'one' });
    await expect.poll(() => got.length, LONG).toBe(1201);
    expect(numbersOf(got)).toEqual(upTo(1201));
  }, 200_000);

  if (!restarts || mode !== 'queue') return;

  it('says when the server is out of reach, and when it is back', async () => {
    const { link } = await network(connect, { mode }).peer();
    await server().kill();
    try {
      expect(await link.stats()).toMatchObject({ connected: false });
    } finally {
      await server().restart();
    }
    await expect.poll(link.stats, SLOWLY).toMatchObject({ connected: true });
  });
}
