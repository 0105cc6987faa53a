import { syncBuses } from '../buses.js';
import { fanOut } from '../fan-out.js';
import { onePerTurn } from '../pacing.js';
import { MESSAGES } from '../workload.js';

const { 'broadcast-center': ours, 'node:events': events } = syncBuses;

/** The least that any bus with weak subscribers must do: in each new turn, it needs a `deref()` for each of them. */
function derefLoop(subscribers) {
  const refs = subscribers.map((subscriber) => new WeakRef(subscriber));
  return (type) => {
    for (const ref of refs) ref.deref()?.handle(MESSAGES[type]);
  };
}

const row = (hold, buses, peer) => ({
  id: `turn-1000-${hold}`,
  title: `One broadcast per turn to 1,000 ${hold} subscribers`,
  per: 'message',
  order: 20,
  contenders: fanOut({ 'broadcast-center': ours, ...buses }, { reach: 1000, pace: onePerTurn, weak: hold === 'weak' }),
  targets: [{ peer, atMost: 1.15 }],
});

export default [
  row('weak', { 'deref() loop': derefLoop, 'node:events': events }, 'deref() loop'),
  row('strong', { 'node:events': events }, 'node:events'),
];
