import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { install, pack } from '../packing.js';
import { startWorker, type WorkerSettings } from './workerd.js';

/** The first compatibility date that has `WeakRef`. */
const FIRST_DATE = '2025-05-05';

let packed;
let project;

beforeAll(async () => {
  packed = await pack();
  project = packed.project('workerd');
  await install(project, packed.tarball);
});
afterAll(() => packed?.remove());

async function serve(file: string, settings: WorkerSettings) {
  const worker = await startWorker(project, file, settings);
  onTestFinished(async () => void (await worker.stop()));
  return worker;
}

it('an earlier compatibility date needs the flag for WeakRef', async () => {
  const date = '2025-05-04';
  await expect(serve('module-level.js', { date, flags: [] })).rejects.toThrow('WeakRef is not defined');
  const worker = await serve('module-level.js', { date, flags: ['enable_weak_ref'] });
  expect(await worker.fetch('/')).toMatchObject({ idLength: 21 });
});

describe.for([
  { date: FIRST_DATE, flags: [] },
  { date: FIRST_DATE, flags: ['nodejs_compat'] },
  { date: '2026-01-01', flags: ['nodejs_compat'] },
])('on $date with the flags $flags', (settings) => {
  it('a worker subscribes at module level, and broadcasts in each request', async () => {
    const worker = await serve('module-level.js', settings);
    expect(await worker.fetch('/')).toEqual({ heard: ['start', 'center', 'port', 'emitter'], idLength: 21 });
    expect(await worker.fetch('/')).toEqual({ heard: ['center', 'port', 'emitter'], idLength: 21 });
  });

  it('waitUntil lets a job finish after the response', async () => {
    const worker = await serve('first.js', settings);
    expect(await worker.fetch('/home')).toBe('Hello');
    await expect.poll(() => worker.output.stdout).toContain('counted /home');
  });

  it.for(['per-request.js', 'loaded-late.js'])(
    'requests with a center each leave each other alone: %s',
    async (file) => {
      const worker = await serve(file, settings);
      const abandoned = expect.objectContaining({ running: 1, waiting: 1 });
      expect(await worker.fetch('/abandon')).toEqual(abandoned);

      const names = Array.from({ length: 50 }, (_, index) => `user${index}`);
      const visit = (name) =>
        Promise.all(['nested', 'abandon', 'ask'].map((route) => worker.fetch(`/${route}/${name}`)));
      expect(await Promise.all(names.map(visit))).toEqual(
        names.map((name) => [[1, 2, 3, 4].map((n) => `${name}-${n}`), abandoned, [name.toUpperCase(), 'TimeoutError']]),
      );
      expect(worker.output.stdout + worker.output.stderr).not.toMatch(/different request|uncaught/i);
    },
  );

  it('a handler is followed across an await only with nodejs_compat', async () => {
    const worker = await serve('per-request.js', settings);
    expect(await worker.fetch('/followed')).toBe(settings.flags.includes('nodejs_compat'));
  });

  it('a module-level center runs the jobs of requests that come one after the other, and await them', async () => {
    const worker = await serve('shared-center.js', settings);
    for (const path of ['/hit', '/slow', '/slow', '/hit', '/hit']) expect(await worker.fetch(path)).toBe('done');
  });

  it('a module-level center is blocked by jobs that their requests do not wait for', async () => {
    const worker = await serve('shared-center.js', settings);
    for (let slot = 0; slot < 4; slot++) expect(await worker.fetch('/abandon')).toBe('sent');
    expect((await worker.fetch('/pool')).waiting).toBeGreaterThan(0);
  });
});

it('a long timeout fires in its own request, while other requests set theirs and end', async () => {
  const ask = async (flags) => {
    const worker = await serve('loaded-late.js', { date: FIRST_DATE, flags });
    await worker.fetch('/abandon');
    const rounds = Array.from({ length: 20 }, () => Promise.all(['/askForLong', '/abandon'].map(worker.fetch)));
    return (await Promise.all(rounds)).map(([outcome]) => outcome);
  };
  const outcomes = await Promise.all([ask([]), ask(['nodejs_compat'])]);
  expect(outcomes.flat()).toEqual(Array(40).fill('TimeoutError'));
});
