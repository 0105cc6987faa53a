import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { launchChromium } from '../browser/chromium.js';
import { firstExample, install, pack, run } from '../packing.js';
import { root, start } from '../programs.js';

let packed;
beforeAll(async () => (packed = await pack()) && undefined);
afterAll(() => packed?.remove());

it('publint finds nothing', async () => {
  expect(await run(root, 'npx', 'publint', 'run', packed.tarball, '--strict')).toContain('All good');
});

it('attw finds nothing, in any mode of resolution', async () => {
  const report = await run(root, 'npx', 'attw', packed.tarball, '--profile', 'strict', '--format', 'ascii');
  expect(report).toContain('broadcast-center/bridge');
});

it('installs from a git URL', { timeout: 600_000 }, async () => {
  const project = packed.project('from-git');
  await install(project, `git+${pathToFileURL(root)}`);
  fs.writeFileSync(join(project, 'example.mjs'), firstExample.code);
  expect(await run(project, process.execPath, '--expose-gc', 'example.mjs')).toBe(firstExample.output);
});

it('a Jest project of ES modules works with the settings of the manual', async () => {
  const project = packed.project('jest');
  await install(project, packed.tarball, 'jest@30');
  const report = JSON.parse(await run(project, 'npm', 'test', '--silent', '--', '--json'));
  expect(report).toMatchObject({ numPassedTests: 2, numFailedTests: 0 });
});

it('a Vite 8 project works with the plugin of the manual', async ({ onTestFinished }) => {
  const project = packed.project('vite');
  await install(project, packed.tarball, 'vite@8', 'esbuild');
  await run(project, 'npx', 'vite', 'build');
  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  for (const command of ['dev', 'preview']) {
    const args = ['node_modules/vite/bin/vite.js', command, '--host', '127.0.0.1', '--port', '0'];
    const server = start(process.execPath, args, { cwd: project, env: { NO_COLOR: '1' } });
    onTestFinished(() => server.child.kill());
    await expect.poll(() => server.output.stdout).toMatch(/http:\S+\/\n/);
    const page = await browser.newPage();
    await page.goto(/http:\S+/.exec(server.output.stdout)![0]);
    await expect.poll(() => page.textContent('output')).toBe('saved a.ts');
  }
});
