// What every durable transport must do in queue mode. `server()` gives the running server of this `kind`.
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { deferred } from '../support.js';
import { clients } from './clients.js';
import { LONG, network, numbersOf, sendNumbered, upTo } from './network.js';
import { startPeer } from './processes.js';

const SLOWLY = { interval: 100 };
const EMPTY = { connected: true, waiting: 0, inFlight: 0, deadLetters: 0 };
const onlyOut = { types: { numbered: { type: 'numbered', direction: 'out' } } };

export function queueMode(it, kind, server) {
  const connect = () => clients[kind](server().address);

  /** Replicas of one consumer. `handle` takes the numbered messages. */
  function replicas(shared = {}) {
    const { peer, ...rest } = network(connect, { mode: 'queue', ...shared });
    const replica = (handle, { handlerOptions = {}, ...more } = {}) =>
      peer({ consumer: 'workers', prepare: (own) => handle && own.on('numbered', handle, handlerOptions), ...more });
    const startFaulty = () =>
      startPeer({
        kind,
        address: server().address,
        topic: rest.topic,
        role: 'faulty',
        options: { mode: 'queue', ...shared },
      });
    return { ...rest, replica, startFaulty, producer: () => replica(undefined, { options: onlyOut }) };
  }

  it('runs each job once among replicas that both send and handle', async () => {
    const { replica } = replicas();
    const ran = [];
    const all = await Promise.all(upTo(3).map(() => replica((job) => setTimeout(2).then(() => ran.push(job)))));
    for (const n of upTo(30)) all[n % 3].channel.broadcast({ type: 'numbered', n });
    for (let n = 30; n < 60; n++)
      expect(await all[n % 3].channel.broadcastAsync({ type: 'numbered', n })).toMatchObject({
        delivered: 0,
        failed: 0,
      });
    await expect.poll(() => numbersOf(ran)).toEqual(upTo(60));
    await expect.poll(all[0].link.stats, SLOWLY).toEqual(EMPTY);
    expect([ran.length, all.flatMap(({ errors }) => errors)]).toEqual([60, []]);
  });

  it('leaves a new type to the replica that takes it, as in a rolling deploy', async () => {
    const { replica, producer } = replicas();
    const ran = [];
    const [{ channel, link }, ...old] = await Promise.all([
      producer(),
      replica(undefined, { options: { types: { text: String } } }),
      replica(undefined),
    ]);
    await sendNumbered(channel, 100);
    await setTimeout(300);
    await replica((job) => void ran.push(job));
    await expect.poll(() => numbersOf(ran), LONG).toEqual(upTo(100));
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    expect([ran.length, old.flatMap(({ errors }) => errors)]).toEqual([100, []]);
  }, 200_000);

  it('brings a targeted message to the replica that has its recipient', async () => {
    const { replica, producer } = replicas();
    const ran = [[], [], []];
    const [{ channel }] = await Promise.all([
      producer(),
      ...ran.map((own, id) => replica(({ n }) => void own.push(n), { handlerOptions: { id } })),
    ]);
    await sendNumbered(channel, 60, (n) => ({ to: [n % 3] }));
    await expect
      .poll(() => ran.map((own) => own.toSorted((a, b) => a - b)), LONG)
      .toEqual(upTo(3).map((id) => upTo(60).filter((n) => n % 3 === id)));
  }, 200_000);

  it('makes a dead letter of what no replica takes in time', async () => {
    const { replica } = replicas({ unhandledTimeout: 200 });
    const { channel, link, errors } = await replica(() => {}, { handlerOptions: { id: 'here' } });
    await channel.broadcastAsync({ type: 'numbered', n: 0 }, { to: ['gone'] });
    await channel.broadcastAsync('no handler', { key: 'k' });
    await expect.poll(link.deadLetters.list, SLOWLY).toHaveLength(2);
    expect((await link.deadLetters.list()).sort((a, b) => a.type.localeCompare(b.type))).toMatchObject([
      { type: 'numbered', attempts: 0, reason: expect.stringMatching(/no replica has taken it in 200 ms.*"gone"/) },
      { type: 'text', attempts: 0, reason: expect.stringContaining('no handler takes "text"') },
    ]);
    expect(errors).toHaveLength(2);
  });

  it('lets no message that waits for a retry or a replica block another', async () => {
    const { replica } = replicas({ retryDelay: 600_000 });
    const [failed, ran] = [[], []];
    const handle = ({ n }) => (n < 1200 ? (failed.push(n), JSON.parse('{')) : ran.push(n));
    const { channel, link } = await replica(handle, { prefetch: 32 });
    await Promise.all(upTo(40).map(() => channel.broadcastAsync('for another replica')));
    await sendNumbered(channel, 1220);
    await expect.poll(() => ran.length, LONG).toBe(20);
    await expect.poll(() => failed.length).toBe(1200);
    const { waiting, deadLetters } = await link.stats();
    expect([waiting > 1100, deadLetters]).toEqual([true, 0]);
  }, 200_000);

  it("keeps a key's order through retries, and lets other keys go on", async () => {
    const { replica } = replicas({ attempts: 1000, retryDelay: 20 });
    let isBroken = true;
    const ran = [];
    const handle = ({ n }) => (n === 0 && isBroken ? JSON.parse('{') : void ran.push(n));
    const { channel } = await replica(handle, { prefetch: 8 });
    await sendNumbered(channel, 130, (n) => ({ key: n < 100 ? 'stuck' : `key-${n % 3}` }));
    await expect.poll(() => ran.length).toBe(30);
    expect(ran.filter((n) => n < 100)).toEqual([]);
    isBroken = false;
    await expect.poll(() => ran.slice(30), LONG).toEqual(upTo(100));
  }, 200_000);

  it('holds a key across replicas, where the transport says so', async ({ skip }) => {
    const { replica, producer, client } = replicas({ retryDelay: 20 });
    skip((await client()).transport().keyOrder === 'process');
    const [steps, failed, workers] = [upTo(12).map(() => []), new Set(), new Set()];
    const handleAs =
      (worker) =>
      async ({ n }) => {
        workers.add(worker);
        if (n % 25 === 0 && !failed.has(n)) throw (failed.add(n), new Error('once'));
        steps[n % 12].push(n);
        await setTimeout(3);
        steps[n % 12].push(n);
      };
    const [{ channel }] = await Promise.all([
      producer(),
      ...upTo(3).map((id) => replica(handleAs(id), { prefetch: 4 })),
    ]);
    await sendNumbered(channel, 240, (n) => ({ key: `key-${n % 12}` }));
    await expect.poll(() => steps.flat().length).toBe(480);
    expect(steps).toEqual(upTo(12).map((key) => upTo(20).flatMap((step) => Array(2).fill(step * 12 + key))));
    expect(workers.size).toBeGreaterThan(1);
  });

  it('at a shutdown finishes what runs, and gives the rest to another replica at once', async () => {
    const { replica, producer } = replicas();
    const gate = deferred();
    const [started, inherited] = [[], []];
    const patient = kind === 'rabbitmq' || kind === 'kafka' ? {} : { ackWait: 600_000 };
    const [{ channel, link }, first] = await Promise.all([
      producer(),
      replica((job) => (started.push(job), gate.promise), { center: { concurrency: 4 }, ...patient }),
    ]);
    await sendNumbered(channel, 300);
    await expect.poll(() => first.center.inspect().pool.waiting).toBe(252);
    const stopped = first.center.shutdown().then(first.link.close);
    let [running, mostAtOnce] = [0, 0];
    const inherit = async (job) => {
      mostAtOnce = Math.max(mostAtOnce, ++running);
      await setTimeout(5);
      running--;
      inherited.push(job);
    };
    const heir = replica(inherit, patient);
    // A partition moves as a whole, so there the rest waits for what runs.
    if (kind !== 'kafka') await expect.poll(() => inherited.length).toBe(296);
    gate.resolve();
    await Promise.all([stopped, heir]);
    await expect.poll(() => numbersOf([...started, ...inherited])).toEqual(upTo(300));
    await expect.poll(link.stats, SLOWLY).toEqual(EMPTY);
    // They were not taken for the remains of a crash, which run one at a time.
    expect([started.length, inherited.length, mostAtOnce > 4]).toEqual([4, 296, true]);
  });

  for (const key of [undefined, 'a key']) {
    it(`counts the attempts of a message with ${key ?? 'no key'} through a crash`, async () => {
      const { producer, startFaulty } = replicas({ attempts: 4, retryDelay: 400 });
      const { channel, link } = await producer();
      await channel.broadcastAsync({ type: 'numbered', n: 0, fault: 'always' }, { key });
      const killed = startFaulty();
      await expect.poll(() => killed.lines().length).toBeGreaterThanOrEqual(3);
      await killed.kill();
      const heir = startFaulty();
      await expect.poll(link.deadLetters.list, LONG).toMatchObject([{ attempts: 4, reason: 'Error: always' }]);
      // The attempt that the kill has cut short may be made again.
      expect(heir.lines().length).toBeLessThanOrEqual(2);
    }, 200_000);
  }

  it('retries a message that kills the process alone, and makes a dead letter of no other', async () => {
    const { producer, startFaulty } = replicas({ attempts: 3 });
    const { channel, link } = await producer();
    for (const n of upTo(24))
      await channel.broadcastAsync({ type: 'numbered', n, fault: n === 5 ? 'kill' : undefined });
    const workers = [startFaulty()];
    const linesOf = (word) => workers.flatMap(({ lines }) => lines()).flatMap(([own, n]) => (own === word ? +n : []));
    const restartAndCount = async () => {
      if (workers.at(-1).child.signalCode) workers.push(startFaulty());
      return { ...(await link.stats()), done: new Set(linesOf('done')).size };
    };
    await expect.poll(restartAndCount, { ...LONG, ...SLOWLY }).toEqual({ ...EMPTY, deadLetters: 1, done: 23 });
    expect(new Set(linesOf('done'))).toEqual(new Set(upTo(24).filter((n) => n !== 5)));
    expect(linesOf('kill')).toEqual([expect.toSatisfy((running) => running > 1), 1, 1]);
    expect(await link.deadLetters.list()).toMatchObject([
      { attempts: 3, reason: expect.stringContaining('ended 3 times'), envelope: expect.stringContaining('kill') },
    ]);
  }, 200_000);
}
