// What a durable transport must keep through the death of a consumer, a sender or the broker, in either mode.
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { clients } from './clients.js';
import { LONG, network, numbersOf, sendNumbered, upTo } from './network.js';
import { startPeer } from './processes.js';

const COUNT = 10_000;

export function kills(it, kind, server, { mode, restarts }) {
  const connect = () => clients[kind](server().address);
  const peerOf = (topic, settings) =>
    startPeer({ kind, address: server().address, topic, options: { mode }, ...settings });

  it('loses nothing when the consumer is killed, and repeats carry the same messageId', async () => {
    const { topic, peer, sender } = network(connect, { mode });
    await (await peer({ consumer: 'workers' })).link.close();
    await sendNumbered((await sender()).channel, COUNT);
    const killed = peerOf(topic, { role: 'consumer', pauseAt: 3000 });
    await expect.poll(() => killed.lines().length, LONG).toBeGreaterThan(3000);
    await killed.kill();
    const [unfinished] = killed.lines()[3000];

    const heir = peerOf(topic, { role: 'consumer' });
    const all = () => [...killed.lines(), ...heir.lines()];
    await expect.poll(() => new Set(all().map(([n]) => n)).size, LONG).toBe(COUNT);
    await expect.poll(() => all().filter(([n]) => n === unfinished).length, LONG).toBeGreaterThan(1);
    expect(new Set(all().map(String)).size).toBe(COUNT);
  }, 300_000);

  it('loses nothing confirmed when the sender is killed', async () => {
    const { topic, peer } = network(connect, { mode });
    const { got } = await peer();
    const killed = peerOf(topic, { role: 'sender', count: COUNT });
    await expect.poll(() => killed.lines().length, { ...LONG, interval: 5 }).toBeGreaterThan(3000);
    await killed.kill();
    const confirmed = killed.lines().map(Number);
    await expect
      .poll(() => confirmed.filter(Set.prototype.has, new Set(numbersOf(got))).length, LONG)
      .toBe(confirmed.length);
  }, 300_000);

  if (!restarts) return;

  it('loses nothing confirmed when the broker restarts, and recovers by itself', async () => {
    const { peer, sender } = network(connect, { mode });
    const got = [];
    const prepare = (own) => own.on('numbered', ({ n }, { messageId }) => void got.push({ n, messageId }));
    const [{ channel }] = await Promise.all([sender(), peer({ prepare })]);
    const local = [];
    channel.on(String, (text) => local.push(text));

    let next = 0;
    let restarted;
    const sendAll = async () => {
      for (let n = next++; n < COUNT; n = next++) {
        if (n === 3000)
          restarted = server()
            .kill()
            .then(() => (channel.broadcast('while it is down'), server().restart()));
        // What was not confirmed is the sender's to send again.
        while ((await channel.broadcastAsync({ type: 'numbered', n })).failed > 0) await setTimeout(100);
      }
    };
    await Promise.all(upTo(100).map(sendAll));
    await restarted;
    await expect.poll(() => numbersOf(got).length, LONG).toBe(COUNT);
    // In queue mode it is handled only if the transport has stored it, and then by the consumer.
    expect(local).toEqual(mode === 'queue' ? [] : ['while it is down']);
  }, 300_000);
}
