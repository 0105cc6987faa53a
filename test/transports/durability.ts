// What every durable transport must do besides. `server()` gives the running server of this `kind`.
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { deferred, never } from '../support.js';
import { clients } from './clients.js';
import { LONG, network, numbersOf, sendNumbered, upTo } from './network.js';
import { startPeer } from './processes.js';

const COUNT = 10_000;

export function durability(it, kind, server) {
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

  it('repeats nothing after a shutdown in the middle of its work, and strands nothing', async () => {
    const { peer, sender } = network(connect);
    const done = [];
    const prepare = (channel) => channel.on('numbered', (message) => setTimeout(2).then(() => done.push(message)));
    const patient = kind === 'rabbitmq' || kind === 'kafka' ? {} : { ackWait: 600_000 };
    const worker = () => peer({ consumer: 'one', prefetch: 32, prepare, ...patient });
    const [{ channel }, first] = await Promise.all([sender(), worker()]);
    const sent = sendNumbered(channel, 1000);
    await expect.poll(() => done.length, { interval: 1 }).toBeGreaterThan(100);
    await first.center.shutdown();
    await first.link.close();
    await Promise.all([sent, worker()]);
    await expect.poll(() => numbersOf(done)).toEqual(upTo(1000));
    expect(done).toHaveLength(1000);
  });

  it('repeats nothing that its own sender has handled just before a shutdown', async () => {
    const { peer } = network(connect);
    const first = await peer({ consumer: 'one' });
    await sendNumbered(first.channel, 5);
    await first.center.shutdown();
    await first.link.close();
    const second = await peer({ consumer: 'one' });
    await (await network(connect).sender({ id: first.channel.id })).channel.broadcastAsync('end');
    await expect.poll(() => second.got).toContain('end');
    expect(second.got).toEqual(['end']);
  });

  it('acknowledges a synchronous broadcast only when its async handler has settled', async () => {
    const { peer } = network(connect);
    const calls = [];
    const handler = async (text) => {
      calls.push(text);
      await (text === 'hangs' ? never() : setTimeout(200));
      if (text === 'fails' && calls.lastIndexOf(text) === 1) throw new Error('once');
    };
    const first = await peer({ consumer: 'one', prepare: (channel) => channel.on(String, handler) });
    for (const text of ['works', 'fails', 'hangs']) first.channel.broadcast(text);
    await expect.poll(() => calls).toEqual(['works', 'fails', 'hangs', 'fails']);
    await first.center.whenIdle();
    await first.link.close();
    const second = await peer({ consumer: 'one' });
    await expect.poll(() => second.got).toEqual(['hangs']);
  });

  it('opens on a backlog that starts with a refused envelope', async () => {
    const { topic, client, peer, sender } = network(connect);
    await (await peer({ consumer: 'one' })).link.close();
    await (await client()).write(topic, 'not JSON');
    await (await sender()).channel.broadcastAsync('good');
    const { got, errors, link } = await peer({ consumer: 'one' });
    await expect.poll(() => got).toEqual(['good']);
    await expect.poll(() => link.deadLetters.list()).toMatchObject([{ envelope: 'not JSON', attempts: 0 }]);
    expect(errors.map(({ code }) => code)).toEqual(['ERR_ENVELOPE']);
  });

  it('works through 300 messages of 900 kB in a heap of 256 MB', async () => {
    const { topic, peer, sender } = network(connect);
    await (await peer({ consumer: 'workers' })).link.close();
    const { channel } = await sender();
    const padding = 'x'.repeat(900_000);
    await sendNumbered(channel, 500);
    for (let n = 500; n < 800; n++)
      expect((await channel.broadcastAsync({ type: 'numbered', n, padding })).errors).toEqual([]);
    const worker = peerOf(topic, { role: 'consumer', waitsFirst: 2000, nodeFlags: ['--max-old-space-size=256'] });
    await expect.poll(() => worker.child.signalCode ?? new Set(worker.lines().map(String)).size, LONG).toBe(800);
  }, 200_000);
}
