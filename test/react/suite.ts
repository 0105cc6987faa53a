import { expect, it } from 'vitest';
import { start } from '../programs.js';

/** Runs the programs of test/fixtures/react-hooks in `folder()`, where React of version `major` is installed. */
export function testHooks(major: number, folder: () => string) {
  const node = (...args) => start(process.execPath, args, { cwd: folder() }).ended;

  it(`the hooks pass their tests in jsdom, with React ${major}`, async () => {
    const { code, stdout, stderr } = await node('--expose-gc', '--test-reporter=tap', 'in-a-dom.mjs');
    expect({ code, stderr }, stdout).toEqual({ code: 0, stderr: '' });
    expect(stdout).toMatch(/^# pass [1-9]/m);
    expect(stdout.includes('Activity')).toBe(major >= 19);
  });

  it(`the hooks warn of nothing on a server, with React ${major}`, async () => {
    expect(await node('on-a-server.mjs')).toEqual({ code: 0, stdout: `${major} retained false\n`, stderr: '' });
  });
}
