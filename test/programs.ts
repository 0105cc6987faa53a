import { spawn, type SpawnOptionsWithoutStdio } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The root of the repository. */
export const root = fileURLToPath(new URL('..', import.meta.url)).slice(0, -1);

/** The files of the package's source, as paths from the root. */
export const sourceFiles = () =>
  ['lib', 'channels'].flatMap((folder) =>
    fs
      .readdirSync(join(root, folder), { recursive: true })
      .map((name) => join(folder, name))
      .filter((name) => name.endsWith('.ts')),
  );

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

/** A user's project: its own node_modules has the package, and the one above it has all that the repository installed. */
export function createLinkedProject() {
  const scratch = fs.mkdtempSync(join(tmpdir(), 'linked-project-'));
  const project = join(scratch, 'project');
  fs.mkdirSync(join(project, 'node_modules'), { recursive: true });
  fs.symlinkSync(root, join(project, 'node_modules/broadcast-center'), 'junction');
  fs.symlinkSync(join(root, 'node_modules'), join(scratch, 'node_modules'), 'junction');
  return project;
}

export const removeLinkedProject = (project: string) => fs.rmSync(dirname(project), { recursive: true });

/** Type-checks files of a linked project as strictly as the examples. */
export function typeCheckAsExamples(project: string, pattern: string, compilerOptions = {}) {
  const config = {
    extends: join(root, 'examples/tsconfig.json'),
    compilerOptions: { rootDir: '.', ...compilerOptions },
    include: [pattern],
  };
  fs.writeFileSync(join(project, 'tsconfig.json'), JSON.stringify(config));
  return typeCheck(project);
}
