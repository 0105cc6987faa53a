// Adds and drops weak subscribers on a channel that broadcasts every turn, and prints what became of them.
// It forces no collection itself, since that would hide the effect.
//
//   node bench/busy-channel.js [--reclaim] [--seconds 10] [--rate 2000] [--heap 1000000] [--gap 0]
import { setImmediate, setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { BroadcastCenter, declareHandlers } from 'broadcast-center';
import { reclaimUnderLoad } from 'broadcast-center/node';

const number = (value) => ({ type: 'string', default: String(value) });
const { values } = parseArgs({
  options: { reclaim: { type: 'boolean' }, seconds: number(10), rate: number(2000), heap: number(1e6), gap: number(0) },
});

class Listener {
  calls = 0;
  tick() {
    this.calls++;
  }
}
declareHandlers(Listener, { tick: Number });

export const appState = Array.from({ length: Number(values.heap) }, (_, index) => ({ index }));
const center = new BroadcastCenter();
const reclaiming = values.reclaim ? reclaimUnderLoad(center) : undefined;
const kept = Array.from({ length: 100 }, () => new Listener());
for (const listener of kept) center.addSubscriber(listener);

const garbage = new Array(3000);
const start = performance.now();
const seconds = () => (performance.now() - start) / 1000;
let [added, turns, peak, alive] = [0, 0, 0, 0];
while (seconds() < Number(values.seconds)) {
  for (; added < seconds() * Number(values.rate); added++) center.addSubscriber(new Listener());
  for (let piece = 0; piece < 5; piece++) garbage[(turns * 5 + piece) % garbage.length] = new Array(1000).fill(turns);
  alive = center.broadcast(++turns).delivered - kept.length;
  peak = Math.max(peak, alive);
  await (Number(values.gap) > 0 ? setTimeout(Number(values.gap)) : setImmediate());
}

const { collections = 0, pausedFor = 0 } = reclaiming ?? {};
const lost = kept.filter(({ calls }) => calls !== turns).length;
console.log(JSON.stringify({ added, alive, peak, lost, collections, pausedShare: pausedFor / 1000 / seconds() }));
