// Adds and drops weak subscribers on a busy channel, in any runtime. It forces no collection, which would hide the effect.
import { BroadcastCenter, declareHandlers } from 'broadcast-center';

class Listener {
  calls = 0;
  tick() {
    this.calls++;
  }
}
declareHandlers(Listener, { tick: Number });

/**
 * Adds `rate` subscribers a second, drops each after `life` ms, and broadcasts each turn, or each `gap` ms.
 * `alive` and `peak` count those that were dropped and still receive. `prepare` gets the center first.
 */
export async function churn({ seconds, rate, life, heap, gap }, nextTurn, prepare) {
  const appState = Array.from({ length: heap }, (_, index) => ({ index }));
  const center = new BroadcastCenter();
  prepare?.(center);
  const kept = Array.from({ length: 100 }, () => new Listener());
  for (const listener of kept) center.addSubscriber(listener);

  const held = [];
  const garbage = new Array(3000);
  const start = performance.now();
  const elapsed = () => performance.now() - start;
  let [added, turns, sent, sentAt, peak, alive] = [0, 0, 0, 0, 0, 0];
  for (; elapsed() < seconds * 1000; await nextTurn()) {
    for (; added < (elapsed() / 1000) * rate; added++) center.addSubscriber(held[held.push(new Listener()) - 1]);
    held.splice(0, held.length - (life / 1000) * rate);
    for (let piece = 0; piece < 5; piece++) garbage[turns++ % garbage.length] = new Array(1000).fill(turns);
    if (elapsed() - sentAt < gap) continue;
    alive = center.broadcast(++sent).delivered - kept.length - held.length;
    sentAt = elapsed();
    peak = Math.max(peak, alive);
  }
  const lost = kept.filter(({ calls }) => calls !== sent).length;
  return { added, alive, peak, lost, heap: appState.length, milliseconds: Math.round(elapsed()) };
}
