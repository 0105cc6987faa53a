import { spawn, type SpawnOptionsWithoutStdio } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

/** The root of the repository. */
export const root = fileURLToPath(new URL('..', import.meta.url)).slice(0, -1);

const resolve = createRequire(import.meta.url).resolve;

/** Starts a process. `output` grows as it prints, and `ended` resolves with all of it and the exit code. */
export function start(command: string, args: string[], options: SpawnOptionsWithoutStdio = {}) {
  const env = { ...process.env, FORCE_COLOR: undefined, ...options.env };
  const child = spawn(command, args, { cwd: root, timeout: 100_000, killSignal: 'SIGKILL', ...options, env });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** Starts a TypeScript program of this repository. */
export const startTs = (file: string, ...args: string[]) => start(process.execPath, ['--import', 'tsx', file, ...args]);

/** Runs the compiler on a project. */
export const typeCheck = (project: string) =>
  start(process.execPath, [resolve('typescript/bin/tsc'), '--project', project]).ended;
