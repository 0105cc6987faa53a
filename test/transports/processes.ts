import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { start } from '../programs.js';

/** Starts `peer.js`. `lines()` gives what it has written down, split into words. */
export function startPeer({ nodeFlags = [], ...settings }) {
  const folder = mkdtempSync(join(tmpdir(), 'peer-'));
  const log = join(folder, 'log');
  const { child, ended } = start(
    process.execPath,
    [...nodeFlags, 'test/transports/peer.js', JSON.stringify({ ...settings, log })],
    {
      timeout: 0,
    },
  );
  const kill = () => (child.kill('SIGKILL'), ended);
  onTestFinished(() => kill().then(() => rmSync(folder, { recursive: true })));
  const lines = () =>
    (existsSync(log) ? readFileSync(log, 'utf8').split('\n').slice(0, -1) : []).map((line) => line.split(' '));
  return { child, ended, kill, lines };
}
