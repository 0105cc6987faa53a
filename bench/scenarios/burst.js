import { syncBuses } from '../buses.js';
import { fanOut } from '../fan-out.js';
import { inBurst } from '../pacing.js';
import { thousands } from '../workload.js';

const { 'broadcast-center': ours, 'node:events': events } = syncBuses;

const burst = (reach, atMost) => ({
  id: `burst-${reach}-weak`,
  title: `Burst to ${thousands(reach)} weak subscriber${reach === 1 ? '' : 's'}`,
  per: 'message',
  order: 10,
  contenders: fanOut(syncBuses, { reach, pace: inBurst }),
  targets: [{ peer: 'node:events', atMost }],
});

export default [
  burst(1, 2),
  burst(10, 1.15),
  burst(1000, 1.15),
  {
    id: 'burst-private',
    title: 'Burst to 10 weak members of a private channel',
    per: 'message',
    order: 10,
    contenders: fanOut(
      { 'broadcast-center': ours, 'node:events': events },
      { reach: 10, pace: inBurst, isPrivate: true },
    ),
  },
];
