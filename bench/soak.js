// Churns everything at once, and fails unless the heap ends flat and every accepted job has settled.
//
//   npm run soak [seconds]
import { setImmediate } from 'node:timers/promises';
import { BroadcastCenter, declareHandlers, messages, request, savePoint, schedule, waitFor } from 'broadcast-center';
import { bridge, messagePortTransport } from 'broadcast-center/bridge';
import { reclaimUnderLoad } from 'broadcast-center/node';
import { median } from './harness/figures.js';

const seconds = Number(process.argv[2] ?? 120);
const READINGS = 24;
const ALLOWED_GROWTH = 1_000_000;

class Tick {
  constructor(n) {
    this.n = n;
  }
}
class Question {}

class View {
  payload = new Array(100).fill(0);
  tick() {}
  async answer(_question, { reply }) {
    await setImmediate();
    reply(new Tick(0));
  }
}
declareHandlers(
  View,
  { tick: { type: Tick, sticky: true }, answer: { type: Question, runOn: 'mailbox' } },
  { isCommonReceiver: true },
);

const center = new BroadcastCenter({ onError() {} });
reclaimUnderLoad(center);
const main = center.createPublicChannel('main');
const host = center.createPrivateChannel({}, 'plugins');
const lifelong = new AbortController();
center.match('room.*').on(Tick, ({ n }) => n % 7 || JSON.parse('{'));

const tally = { rounds: 0, begun: 0, settled: 0 };
function track(promise) {
  const settled = () => tally.settled++;
  tally.begun++;
  promise.then(settled, settled);
}

function churnMain(n) {
  const { id } = main.addSubscriber(new View(), { signal: lifelong.signal });
  const owner = {};
  main.on(Tick, () => owner, { tiedTo: owner });
  main.broadcast(new Tick(n), { sticky: true });
  main.broadcast(new Tick(n), { to: [id], sticky: { ttl: 20 } });
  main.broadcast({ type: `unique-${n}` });
  track(main.broadcastAsync(new Tick(n), { to: [id], key: n % 1000, priority: n % 3, signal: lifelong.signal }));
  track(request(main, new Question(), { to: [id] }));
}

function churnRoom(n) {
  const room = center.createPublicChannel(`room.${n}`);
  const view = new View();
  savePoint(room.addSubscriber(view)).restore(new View());
  schedule(room, new Tick(n), { every: 1 });
  track(messages(room, 'never').next());
  track(waitFor(room, 'never'));
  for (const message of [new Tick(n), new Question()]) track(room.broadcastAsync(message));
  if (n % 20 === 0) {
    const { port1, port2 } = new MessageChannel();
    const far = new BroadcastCenter({ onError() {} }).defaultChannel;
    const options = { types: { tick: Tick }, topic: 'room' };
    for (const [channel, port] of [
      [room, port1],
      [far, port2],
    ])
      track(bridge(channel, messagePortTransport(port), options).then(({ closed }) => closed.then(() => port.close())));
    track(room.broadcastAsync(new Tick(n)));
  }
  setTimeout(() => room.terminate(), n % 5);
}

function churnPort(n) {
  const port = host.invite({ send: [Tick], receive: [Tick, Question], timeout: 3 });
  port.on(Question, () => new Promise(() => {}));
  port.broadcast(new Tick(n), { sticky: true });
  track(port.broadcastAsync(new Tick(n)));
  track(port.broadcastAsync(new Question()));
  track(request(host, new Question(), { to: [port.id] }));
  setTimeout(() => host.revoke(port.id), n % 6);
}

async function heapAtRest() {
  await center.whenIdle();
  await new Promise((resolve) => setTimeout(resolve, 50));
  for (let round = 0; round < 3; round++) await setImmediate().then(globalThis.gc);
  return process.memoryUsage().heapUsed;
}

const heap = [];
while (heap.length < READINGS) {
  for (const end = performance.now() + (seconds * 1000) / READINGS; performance.now() < end; await setImmediate()) {
    const n = ++tally.rounds;
    for (const churn of [churnMain, churnRoom, churnPort]) churn(n);
    if (n % 5000 === 0) await center.haltAndShutdown().then(() => center.reboot());
  }
  heap.push(await heapAtRest());
}
await center.shutdown();
await setImmediate();

// The first third is left out, since code is still being compiled then.
const third = READINGS / 3;
const [before, after] = [median(heap.slice(third, 2 * third)), median(heap.slice(2 * third))];
const megabytes = (bytes) => (bytes / 1e6).toFixed(2);
console.log(`Heap, in MB: ${heap.map(megabytes).join(' ')}`);
console.log(`Middle third ${megabytes(before)} MB, last third ${megabytes(after)} MB.`);
console.log(`${tally.rounds} rounds; ${tally.settled} of ${tally.begun} jobs, requests and waits settled.`);
if (after - before > ALLOWED_GROWTH || tally.settled !== tally.begun) process.exitCode = 1;
