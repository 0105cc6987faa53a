import { STALL_WARNING_MS, type Cycle } from '../pool/stall-watch.js';
import type { Task } from '../pool/task.js';

const MAX_NAMED_JOBS = 10;

/** Tells the console that no job finishes, and of the deadlock if one was found. */
export function warnOfStall(cycle: Cycle | undefined): void {
  const seconds = STALL_WARNING_MS / 1000;
  console.warn(
    cycle
      ? `broadcast-center: jobs have waited for each other for ${seconds} s.\n${describeCycle(cycle)}\n` +
          'Do not await one of these jobs, or give it another key or mailbox.'
      : `broadcast-center: no job has finished for ${seconds} s, and more work waits. Unless the handlers are just slow, ` +
          'one waits for work that needs its own slot or key. Send such work with context.broadcastAsync(), ' +
          'and await it, or give the handler a timeout.',
  );
}

function describeCycle({ limit, tasks }: Cycle): string {
  const lineOf = ({ work, waitingAt }: Task, index: number): string => {
    const holder = waitingAt === limit ? 'the first job' : 'the next job';
    const state = waitingAt ? `needs ${waitingAt.describe()}, which ${holder} holds` : 'waits for the next job';
    return `  ${index + 1}. The job with ${work!.describe()} ${state}.`;
  };
  const lines = tasks.map(lineOf);
  lines.splice(1, lines.length - MAX_NAMED_JOBS);
  return lines.join('\n');
}
