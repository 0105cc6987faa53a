import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect } from 'vitest';
import { start } from '../programs.js';

export interface WorkerSettings {
  flags: string[];
  date: string;
}

/** Its only socket is on loopback, at a port of the system's choosing, and it may connect to nothing. */
const configOf = ({ flags, date }: WorkerSettings) => `
  using Workerd = import "/workerd/workerd.capnp";
  const config :Workerd.Config = (
    services = [
      (name = "main", worker = (
        modules = [(name = "worker.js", esModule = embed "worker.js")],
        compatibilityDate = "${date}",
        compatibilityFlags = ${JSON.stringify(flags)},
      )),
      (name = "internet", network = (allow = [])),
    ],
    sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
  );`;

/** Bundles a file of `project` with Wrangler's conditions, and runs it in workerd. */
export async function startWorker(project: string, file: string, settings: WorkerSettings) {
  const folder = fs.mkdtempSync(join(project, 'worker-'));
  const conditions = ['workerd', 'worker', 'browser'];
  const outfile = join(folder, 'worker.js');
  await build({ entryPoints: [join(project, file)], outfile, bundle: true, format: 'esm', conditions });
  fs.writeFileSync(join(folder, 'config.capnp'), configOf(settings));

  const program = createRequire(import.meta.url)('workerd').default;
  const { child, output, ended } = start(program, ['serve', '--verbose', '--control-fd=1', 'config.capnp'], {
    cwd: folder,
  });
  const port = () => /"port":(\d+)/.exec(output.stdout)?.[1];
  await expect.poll(() => port() ?? child.exitCode).not.toBeNull();
  if (!port()) throw new Error(`The worker did not start:\n${(await ended).stderr}`);

  return {
    output,
    /** Resolves with the JSON or the text of the answer, or with its status if it is a failure. */
    async fetch(path: string) {
      const response = await fetch(`http://127.0.0.1:${port()}${path}`);
      if (!response.ok) return response.status;
      return response.headers.get('content-type')?.includes('json') ? response.json() : response.text();
    },
    stop: () => (child.kill('SIGKILL'), ended),
  };
}
