import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { blocksOf } from './manual.js';
import { root, start } from './programs.js';

export const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));

/** The README's first program, and what it prints. */
export const [firstExample] = blocksOf('README.md');

/** Runs a program to its end, and returns what it printed. It throws if the program fails. */
export async function run(cwd: string, command: string, ...args: string[]) {
  // What npm tells a script of this repository must not reach the npm of another project.
  const env = { npm_config_local_prefix: undefined, npm_package_json: undefined, NO_COLOR: '1' };
  const { code, stdout, stderr } = await start(command, args, { cwd, env, timeout: 600_000 }).ended;
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** A folder outside the checkout, with the tarball in it. */
export async function pack() {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'packed-')));
  // Packed from a copy with no scripts, since `prepare` would rebuild dist under the other tests.
  const copy = join(folder, 'copy');
  for (const name of [...manifest.files, 'README.md', 'LICENSE'])
    fs.cpSync(join(root, name), join(copy, name), { recursive: true });
  fs.writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const tarball = join(folder, (await run(copy, 'npm', 'pack', '--silent', '--pack-destination', folder)).trim());
  return {
    tarball,
    /** Makes an empty project, or one from a folder of test/fixtures. */
    project(name: string, fixtureName = name) {
      const path = join(folder, name);
      const fixture = join(root, 'test/fixtures', fixtureName);
      fs.mkdirSync(path);
      fs.writeFileSync(join(path, 'package.json'), '{ "private": true }');
      if (fs.existsSync(fixture)) fs.cpSync(fixture, path, { recursive: true });
      return path;
    },
    remove: () => fs.rmSync(folder, { recursive: true }),
  };
}

export const install = (project: string, ...args: string[]) =>
  run(project, 'npm', 'install', '--no-audit', '--no-fund', ...args);
