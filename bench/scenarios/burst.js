import { BroadcastCenter } from 'broadcast-center';
import { emitters, listen, NAMES, syncBuses } from '../buses.js';
import { fanOut } from '../fan-out.js';
import { inBurst } from '../pacing.js';
import { callsOf, makeSubscribers, OBJECTS, thousands } from '../workload.js';

const { 'broadcast-center': ours, 'node:events': events } = syncBuses;

const burst = (reach, atMost) => ({
  id: `burst-${reach}-weak`,
  title: `Burst to ${thousands(reach)} weak subscriber${reach === 1 ? '' : 's'}`,
  per: 'message',
  order: 10,
  contenders: fanOut(syncBuses, { reach, pace: inBurst }),
  targets: [{ peer: 'node:events', atMost }],
});

/** Three functions on each type's name. */
const toFunctions = (open, senderOn) => async () => {
  const [bus, subscribers] = [await open(), makeSubscribers(3)];
  listen(subscribers, {}, (name, listener) => bus.on(name, listener));
  return { run: inBurst(senderOn(bus)), delivered: () => callsOf(subscribers), expected: (count) => 3 * count };
};

export default [
  burst(1, 3),
  burst(10, 1.15),
  burst(1000, 1.3),
  {
    id: 'burst-objects',
    title: 'Burst of { type } objects to 3 functions',
    per: 'message',
    order: 10,
    contenders: {
      'broadcast-center': toFunctions(
        () => new BroadcastCenter().createPublicChannel('bench'),
        (channel) => (type) => channel.broadcast(OBJECTS[type]),
      ),
      'node:events': toFunctions(
        emitters['node:events'],
        (emitter) => (type) => emitter.emit(NAMES[type], OBJECTS[type]),
      ),
    },
    targets: [{ peer: 'node:events', atMost: 1.5 }],
  },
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
