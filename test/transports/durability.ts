// What every durable transport must do besides. `server()` gives the running server of this `kind`.
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { start } from '../programs.js';
import { deferred, never } from '../support.js';
import { clients } from './clients.js';
import { network, sendNumbered, upTo } from './network.js';

const COUNT = 10_000;
const LONG = { timeout: 150_000, interval: 50 };

const numbersOf = (got) => [...new Set(got.map(({ n }) => n))].sort((a, b) => a - b);

/** Starts `peer.js`. `lines()` gives what it has written down, split into words. */
function startPeer(settings) {
  const folder = mkdtempSync(join(tmpdir(), 'peer-'));
  const log = join(folder, 'log');
  const { child, ended } = start(process.execPath, ['test/transports/peer.js', JSON.stringify({ ...settings, log })], {
    timeout: 0,
  });
  const kill = () => (child.kill('SIGKILL'), ended);
  onTestFinished(() => kill().then(() => rmSync(folder, { recursive: true })));
  const lines = () =>
    (existsSync(log) ? readFileSync(log, 'utf8').split('\n').slice(0, -1) : []).map((line) => line.split(' '));
  return { kill, lines };
}

export function durability(kind, server, { restarts = false } = {}) {
  const connect = () => clients[kind](server().address);
  const peerOf = (topic, settings) => startPeer({ kind, address: server().address, topic, ...settings });

  it('shares the work within one name', async () => {
    const { peer, sender } = network(connect);
    const handled = [[], []];
    const worker = (own) =>
      peer({
        consumer: 'workers',
        prefetch: 4,
        prepare: (channel) => channel.on('numbered', (message) => setTimeout(2).then(() => own.push(message))),
      });
    const [{ channel }] = await Promise.all([sender(), ...handled.map(worker)]);
    await sendNumbered(channel, 200, (n) => ({ key: n }));
    await expect.poll(() => numbersOf(handled.flat())).toEqual(upTo(200));
    expect(handled.flat()).toHaveLength(200);
    expect(handled.map((own) => own.length > 0)).toEqual([true, true]);
  });

  it('goes on where a consumer left off, and repeats nothing after a clean shutdown', async () => {
    const { peer, sender } = network(connect);
    const [{ channel }, first] = await Promise.all([sender(), peer({ consumer: 'one' })]);
    await sendNumbered(channel, 50);
    await expect.poll(() => first.got.length).toBe(50);
    await first.center.shutdown();
    await first.link.close();
    await channel.broadcastAsync('while away');
    const second = await peer({ consumer: 'one' });
    await expect.poll(() => second.got).toEqual(['while away']);
  });

  it('retries a message whose handler always fails, sets it aside, and blocks nothing', async () => {
    const { topic, client, peer, sender } = network(connect);
    const calls = [];
    const prepare = (channel) =>
      channel.on('numbered', ({ n }, { messageId }) => {
        calls.push({ n, messageId });
        if (n === 0) throw new RangeError('always\nfails');
      });
    const options = { attempts: 3, retryDelay: 300 };
    const [{ channel }, worker] = await Promise.all([
      sender(),
      peer({ consumer: 'one', prefetch: 8, prepare, options }),
    ]);
    await sendNumbered(channel, 20);
    const plain = await client();
    await expect
      .poll(() => plain.setAside(topic, 'one'), { interval: 200 })
      .toEqual([
        {
          text: expect.stringContaining(calls[0]?.messageId ?? ''),
          reason: expect.stringMatching(/RangeError: always\sfails/),
        },
      ]);
    const tries = calls.filter(({ n }) => n === 0);
    expect(tries).toEqual([tries[0], tries[0], tries[0]]);
    expect([calls.length, calls.at(-1).n]).toEqual([22, 0]);

    await worker.link.close();
    await channel.broadcastAsync('next');
    const successor = await peer({ consumer: 'one' });
    await expect.poll(() => successor.got).toEqual(['next']);
  });

  it('acknowledges nothing whose job was halted, whose channel was stopped, or that no handler took', async () => {
    const { peer, sender } = network(connect);
    const started = deferred();
    const [{ channel }, ...idle] = await Promise.all([
      sender(),
      peer({ consumer: 'halted', prepare: (own) => own.on('numbered', () => (started.resolve(), never())) }),
      peer({ consumer: 'stopped', prepare: (own) => (own.on('numbered', () => {}), own.stop()) }),
      peer({ consumer: 'no-handler', prepare() {} }),
      peer({ consumer: 'paused', prepare: (own) => own.on('numbered', () => {}).pause() }),
    ]);
    await sendNumbered(channel, 40);
    await started.promise;
    await setTimeout(300);
    await idle[0].center.haltAndShutdown();
    await setTimeout(300);
    await Promise.all(idle.map(({ link }) => link.close()));
    const heirs = await Promise.all(
      ['halted', 'stopped', 'no-handler', 'paused'].map((consumer) => peer({ consumer })),
    );
    await expect.poll(() => heirs.map(({ got }) => numbersOf(got))).toEqual(heirs.map(() => upTo(40)));
  });

  it('keeps a job that its own sender was handling', async () => {
    const { peer } = network(connect);
    const ids = [];
    const prepare = (finish) => (channel) => channel.on(String, (_, { messageId }) => (ids.push(messageId), finish()));
    const first = await peer({ consumer: 'one', prepare: prepare(never) });
    void first.channel.broadcastAsync('job');
    await setTimeout(500);
    await first.link.close();
    await first.center.haltAndShutdown();
    await peer({ consumer: 'one', prepare: prepare(() => {}) });
    await expect.poll(() => ids).toEqual([expect.any(String), ids[0]]);
  });

  it('lets a slow consumer hold no more than its prefetch', async () => {
    const { peer, sender } = network(connect);
    const gate = deferred();
    const got = [];
    const prepare = (channel) => channel.on('numbered', (message) => gate.promise.then(() => got.push(message)));
    const [{ channel }, { center }] = await Promise.all([sender(), peer({ prefetch: 50, prepare })]);
    await sendNumbered(channel, COUNT);
    const held = () => center.inspect().pool.waiting + center.inspect().pool.running;
    await expect.poll(held).toBe(50);
    // Longer than the clients' ackWait: what is being worked on is not delivered again.
    await setTimeout(3500);
    expect(held()).toBe(50);
    gate.resolve();
    await expect.poll(() => got.length, LONG).toBe(COUNT);
    expect(numbersOf(got)).toEqual(upTo(COUNT));
  }, 200_000);

  it('loses nothing when the consumer is killed, and repeats carry the same messageId', async () => {
    const { topic, peer, sender } = network(connect);
    await (await peer({ consumer: 'workers' })).link.close();
    await sendNumbered((await sender()).channel, COUNT);
    const killed = peerOf(topic, { role: 'consumer', pauseAt: 3000 });
    await expect.poll(() => killed.lines().length, LONG).toBeGreaterThan(3000);
    await killed.kill();

    const heir = peerOf(topic, { role: 'consumer' });
    const all = () => [...killed.lines(), ...heir.lines()];
    await expect.poll(() => new Set(all().map(([n]) => n)).size, LONG).toBe(COUNT);
    await expect.poll(() => all().filter(([n]) => n === '3000').length, LONG).toBeGreaterThan(1);
    expect(new Set(all().map(String)).size).toBe(COUNT);
  }, 300_000);

  it('loses nothing confirmed when the sender is killed', async () => {
    const { topic, peer } = network(connect);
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
    const { peer, sender } = network(connect);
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
    expect(local).toEqual(['while it is down']);
  }, 300_000);
}
