import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { root, start } from '../programs.js';
import { expectJobRunnerToResume } from '../transports/job-runner.js';

let folder;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'example-'))));
afterEach(() => rmSync(folder, { recursive: true }));

const host = (...args) => start(process.execPath, ['examples/plugin-host/main.js', ...args]).ended;

it('the plugin host runs a plugin in a worker, and revokes the one that oversteps', async () => {
  const { code, stdout, stderr } = await host();
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout.trimEnd().split('\n')).toEqual([
    'loaded primes in a worker',
    'loaded snoop',
    'loaded word-count',
    expect.stringMatching(/^revoked snoop: .* may not send an instance of DeleteDocument/),
    'snoop failed: PermissionError',
    '"a bus for modular programs": 5 words; 100021 primes below 1300000',
    '"and their plugins": 3 words; 67617 primes below 850000',
  ]);
});

it('the plugin host skips a plugin that is broken, and says why', async () => {
  const plugins = {
    'a-bad-json': ['{'],
    'b-bad-grant': ['{ "send": ["everything"] }'],
    'c-crashes': ['{ "inWorker": true }', 'throw new Error("at start");'],
    'd-saved-on-windows': ['\uFEFF{\r\n"receive": ["analyse"], "send": ["finding"]\r\n}'],
  };
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  for (const [name, [manifest, code]] of Object.entries(plugins)) {
    mkdirSync(join(folder, name));
    cpSync(join(root, 'examples/plugin-host/plugins/word-count'), join(folder, name), { recursive: true });
    writeFileSync(join(folder, name, 'manifest.json'), manifest);
    if (code) writeFileSync(join(folder, name, 'index.js'), code);
  }
  const { code, stdout } = await host(folder);
  expect(stdout).toMatch(
    /^skipped a-bad-json: .*JSON.*\nskipped b-bad-grant: .*"everything"\nskipped c-crashes: at start\nloaded d-.*\n.*: 5 words\n/,
  );
  expect(code).toBe(0);
  expect(await host(join(folder, 'missing'))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Cannot read'),
  });
});

it('the job runner resumes on the journal after being killed', () =>
  expectJobRunnerToResume('--journal', join(folder, 'jobs.db')));
