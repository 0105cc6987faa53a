import { expect, onTestFinished } from 'vitest';
import { start } from '../programs.js';
import { upTo } from './network.js';

/** Stores jobs with the example, kills its worker, and expects the next one to do the rest. */
export async function expectJobRunnerToResume(...flags) {
  const run = (...args) => {
    const started = start(process.execPath, ['examples/job-runner/main.js', ...flags, ...args]);
    onTestFinished(() => void started.child.kill('SIGKILL'));
    return { ...started, done: () => (started.output.stdout.match(/(?<=^done )\d+/gm) ?? []).map(Number) };
  };
  expect(await run('add', '100').ended).toEqual({ code: 0, stdout: 'stored 100 jobs\n', stderr: '' });
  const first = run('work');
  await expect.poll(() => first.done().length).toBeGreaterThan(20);
  first.child.kill('SIGKILL');
  await first.ended;

  const second = run('work');
  await expect.poll(() => new Set([...first.done(), ...second.done()])).toEqual(new Set(upTo(100).map((n) => n + 1)));
  second.child.kill('SIGINT');
  expect(await second.ended).toMatchObject({ code: 0, stderr: '' });
  expect(second.done().length).toBeLessThan(100);
}
