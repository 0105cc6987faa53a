import { openChannel } from '../buses.js';
import { since } from '../pacing.js';
import { callsOf, CLASSES, makeSubscribers, MESSAGES, shareOfTypes, thousands } from '../workload.js';

const endings = {
  drain: { status: 'done', callsPerJob: 1, end: (center) => center.shutdown() },
  halt: { status: 'halted', callsPerJob: 0, end: (center) => center.haltAndShutdown() },
};

function trial({ status, callsPerJob, end }) {
  const { center, channel } = openChannel({ typesOf: shareOfTypes });
  const subscribers = makeSubscribers(CLASSES.length);
  for (const subscriber of subscribers) channel.addSubscriber(subscriber);
  return {
    async run(count) {
      center.reboot();
      const jobs = [];
      const start = performance.now();
      for (let sent = 0; sent < count; sent++) jobs.push(channel.broadcastAsync(MESSAGES[sent % MESSAGES.length]));
      await end(center);
      const cost = since(start);
      for (const job of jobs) {
        const receipt = await job;
        if (receipt.status !== status) throw new Error(`Expected a job to end as ${status}, got ${receipt.status}.`);
      }
      return { cost };
    },
    delivered: () => callsOf(subscribers),
    expected: (count) => count * callsPerJob,
  };
}

export default Object.entries(endings).flatMap(([verb, ending]) =>
  [100_000, 1_000_000].map((count) => ({
    id: `queue-then-${verb}-${count}`,
    title: `Queue ${thousands(count)} jobs, then ${verb}`,
    per: 'job',
    order: 60,
    count,
    contenders: { 'broadcast-center': () => trial(ending) },
    // Ten times the work in at most 15 times the time.
    targets: count === 100_000 ? [] : [{ row: `queue-then-${verb}-100000`, atMost: 1.5 }],
  })),
);
