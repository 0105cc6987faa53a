import { expect, onTestFinished } from 'vitest';
import { start } from '../programs.js';
import { upTo } from './network.js';

function runnerWith(flags) {
  return (...args) => {
    const started = start(process.execPath, ['examples/job-runner/main.js', ...flags, ...args]);
    onTestFinished(() => void started.child.kill('SIGKILL'));
    return { ...started, done: () => (started.output.stdout.match(/(?<=^done )\d+/gm) ?? []).map(Number) };
  };
}

/** Stores jobs with the example, kills its worker, and expects the next one to do the rest. */
export async function expectJobRunnerToResume(...flags) {
  const run = runnerWith(flags);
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
  await expectRedrive(run);
}

/** Has some jobs fail, and expects the example to show them, and to have them done after a redrive. */
async function expectRedrive(run) {
  const output = async (...args) => (await run(...args).ended).stdout;
  await output('add', '20');
  const broken = run('work', '--broken');
  await expect
    .poll(() => output('stats'))
    .toMatch(
      /^0 waiting, 0 in flight, 2 dead letters\n(\S+ derive-key, 3 attempts: Error: job [12]0 has failed\n){2}$/,
    );
  broken.child.kill('SIGTERM');
  expect(await broken.ended).toMatchObject({ code: 0 });
  expect([await output('redrive'), await output('stats')]).toEqual([
    'redrove 2 jobs\n',
    '2 waiting, 0 in flight, 0 dead letters\n',
  ]);
  const mended = run('work');
  await expect.poll(() => mended.done().sort()).toEqual([10, 20]);
}
