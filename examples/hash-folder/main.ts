// npm start [folder]: prints the SHA-256 of each file in a folder, or in this repository.
// The paths are relative to the folder, so check them from there:
//
//   npm start docs > sums
//   cd docs && sha256sum -c ../sums
//
// The modules, and their messages:
//
//   Scanner --FileFound--> Coordinator --HashFile, by id--> Workers --FileHashed--> Reporter   public channel "files"
//   Coordinator --Assigned--> Auditor <--Finished-- Workers                                    private channel "audit"
//
// Only this file knows all the modules.
import { opendir } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { BroadcastCenter } from 'broadcast-center';
import { Auditor } from './auditor.js';
import { Coordinator } from './coordinator.js';
import { onInterrupts } from './interrupts.js';
import type { FilesMessage } from './messages.js';
import { handleNpmBanner } from './npm-banner.js';
import { explain, show } from './paths.js';
import { Reporter } from './reporter.js';
import { Scanner } from './scanner.js';
import { Worker } from './worker.js';

const WORKER_IDS = ['worker-1', 'worker-2', 'worker-3', 'worker-4'];
const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));
const EXIT = { done: 0, incomplete: 1, badArgument: 2, interrupted: 130 };

async function hashFolder(root: Buffer): Promise<number> {
  // A short queue keeps memory flat, and leaves a clean shutdown little to finish.
  const center = new BroadcastCenter({ concurrency: WORKER_IDS.length, maxPending: 4 * WORKER_IDS.length });
  const files = center.createPublicChannel<FilesMessage>('files');
  const stopping = new AbortController();

  const scanner = new Scanner(files, () => center.whenReady(), stopping.signal);
  const coordinator = new Coordinator(center, WORKER_IDS);
  const reporter = new Reporter(root);
  const auditor = new Auditor();

  // These modules last as long as the center does, so it may as well hold them.
  files.addSubscriber(reporter, { weak: false });
  files.addSubscriber(coordinator, { weak: false });
  coordinator.audit.addSubscriber(auditor, { weak: false });
  for (const id of WORKER_IDS) {
    const worker = new Worker(id, center);
    files.addSubscriber(worker, { id, weak: false });
    coordinator.audit.addSubscriber(worker, { id });
  }

  let stoppedWith: number | undefined;
  function stop(how: 'shutdown' | 'haltAndShutdown', exitCode: number, notice: string): void {
    stoppedWith = exitCode;
    stopping.abort();
    void center[how]();
    reporter.say(notice);
  }
  onInterrupts(
    () => stop('shutdown', EXIT.interrupted, 'Finishing the files already accepted. Press Ctrl-C again to halt.'),
    () => stop('haltAndShutdown', EXIT.interrupted, 'Halted.'),
  );
  process.stdout.on('error', (error) => {
    if (stoppedWith !== EXIT.incomplete) stop('haltAndShutdown', EXIT.incomplete, `Cannot write: ${explain(error)}.`);
  });

  reporter.say(`Hashing ${show(root)} with ${WORKER_IDS.length} workers.`);
  await scanner.scan(root);
  await center.shutdown();
  reporter.say(reporter.summary());
  reporter.say(auditor.verdict());
  return stoppedWith ?? (reporter.unreadable > 0 ? EXIT.incomplete : EXIT.done);
}

async function main([folder, ...rest]: string[]): Promise<number> {
  if (folder === '' || rest.length > 0) {
    console.error('Usage: npm start [folder]');
    return EXIT.badArgument;
  }
  if (process.env.npm_lifecycle_event === 'start') {
    // npm runs a script in the package's folder, and keeps the user's own in INIT_CWD.
    process.chdir(process.env.INIT_CWD ?? '.');
    await handleNpmBanner();
  }
  const root = Buffer.from(folder ?? REPOSITORY);
  try {
    await (await opendir(root)).close();
  } catch (error) {
    console.error(`Cannot read the folder ${show(root)}: ${explain(error)}.`);
    return EXIT.badArgument;
  }
  return hashFolder(root);
}

process.exitCode = await main(process.argv.slice(2));
