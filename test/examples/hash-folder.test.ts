import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { onInterrupts } from '../../examples/hash-folder/interrupts.js';
import { root, start, startTs } from '../programs.js';

const MAIN = 'examples/hash-folder/main.ts';
const patiently = { timeout: 25_000, interval: 10 };

let folder: string;
beforeEach(() => void (folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'hash-folder-')))));
afterEach(() => fs.rmSync(folder, { recursive: true }));

const linesOf = (text) => text.split('\n').filter(Boolean).sort();
const lineFor = (name, content) => `${createHash('sha256').update(content).digest('hex')}  ${name}`;

function write(name, content: string | Buffer = '') {
  const path = join(folder, name);
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
  return path;
}

/** A sparse file: slow to hash, though it takes no room. */
const writeZeros = (name, size) => fs.truncateSync(write(name), size);

function hash(...args) {
  const program = startTs(MAIN, ...args);
  onTestFinished(() => void program.child.kill('SIGKILL'));
  return program;
}

const hasGnuTools = process.platform === 'linux';

/** Runs a command line in the folder, as a user would type it. */
const shell = (line) =>
  start('sh', ['-c', line], { cwd: folder, env: { REPO: root, npm_config_loglevel: 'notice' } }).ended;

describe('results', () => {
  it('hashes each file once, with more files than the pool takes', async () => {
    const files = Array.from({ length: 100 }, (_, i) => [`d${i % 7}/e/f${i}`, randomBytes(i * 2000)] as const);
    for (const [name, content] of files) write(name, content);
    const { code, stdout, stderr } = await hash(folder).ended;
    expect(linesOf(stdout)).toEqual(files.map(([name, content]) => lineFor(name, content)).sort());
    expect(stderr).toBe(
      `Hashing ${folder} with 4 workers.\nFiles: 100 hashed (9,900,000 bytes), 0 skipped, 0 unreadable.\n` +
        'Audit: 100 assigned, none unfinished.\n',
    );
    expect(code).toBe(0);
  });

  it('hashes the repository when it is given no folder', async () => {
    const { stdout, stderr } = await hash().ended;
    expect(linesOf(stdout)).toContain(lineFor('LICENSE', fs.readFileSync(join(root, 'LICENSE'))));
    expect(stderr).toContain('Skipped node_modules: always left out.');
  });

  it('takes a relative folder from where `npm start` was typed', async () => {
    write('docs/mine', 'text');
    const { code, stdout } = await start('npm', ['--silent', '--prefix', root, 'start', 'docs'], { cwd: folder }).ended;
    expect({ code, stdout }).toEqual({ code: 0, stdout: `${lineFor('mine', 'text')}\n` });
  });

  it('says that an empty folder has no files', async () => {
    expect(await hash(folder).ended).toEqual({
      code: 0,
      stdout: '',
      stderr: expect.stringContaining('Files: 0 hashed'),
    });
  });

  it('skips .git, node_modules, links and pipes, and says so', async () => {
    for (const name of ['.git/HEAD', 'sub/node_modules/x', 'kept']) write(name);
    fs.symlinkSync(folder, join(folder, 'up'));
    fs.symlinkSync('loop', join(folder, 'loop'));
    execFileSync('mkfifo', [join(folder, 'pipe')]);
    const { code, stdout, stderr } = await hash(folder).ended;
    expect({ code, stdout }).toEqual({ code: 0, stdout: `${lineFor('kept', '')}\n` });
    expect(linesOf(stderr).filter((line) => line.startsWith('Skipped'))).toEqual([
      'Skipped .git: always left out.',
      'Skipped loop: symbolic link.',
      'Skipped pipe: not a regular file.',
      'Skipped sub/node_modules: always left out.',
      'Skipped up: symbolic link.',
    ]);
  });

  it.runIf(hasGnuTools)('prints no control characters from a name on a terminal', async () => {
    const shownAs = {
      'a b': 'a b',
      '-%s': '-%s',
      日本: '日本',
      'a\nb': 'a\\x0ab',
      '\x1b[2J': '\\x1b[2J',
      'a\\b': 'a\\x5cb',
    };
    for (const name of Object.keys(shownAs)) write(name, name);
    const expected = Object.entries(shownAs).map(([name, shown]) => lineFor(shown, name));
    fs.writeFileSync(Buffer.concat([Buffer.from(`${folder}/bad`), Buffer.of(0xff)]), 'not UTF-8');
    expected.push(lineFor('bad\\xff', 'not UTF-8'));
    // `script` gives the command a terminal.
    const { stdout } = await shell(
      `script -qec 'npm start --silent --no-progress --prefix "$REPO" . 2>/dev/null' /dev/null`,
    );
    expect(linesOf(stdout.replaceAll('\r\n', '\n'))).toEqual(expected.sort());
  });
});

describe.runIf(hasGnuTools)('sha256sum -c', () => {
  const NPM_START = 'npm start --prefix "$REPO"';
  const CHECK = 'sha256sum -c --strict';

  it('accepts every odd name, and notices a change in each of those files', async () => {
    const names = [
      ...['a\nb', '\n', 'a\rb', 'end\r', 'end\n', 'a\\b', '\\', 'a\\nb', 'a\\\nb', 'a\tb', '\x1b[2J'],
      ...[' lead', 'trail ', ' ', '  ', '*', '*star', '-', '--', '-c', '#hash', 'SHA256 (a) = b', '日本', 'e\u0301'],
      ...['sub\n\\dir/-', ' sub/ '],
    ].map((name) => Buffer.from(name));
    names.push(Buffer.of(0xff), Buffer.of(0x61, 0xc3), Buffer.of(0xe9, 0x5c, 0x0a, 0x85));
    const paths = names.map((name) => Buffer.concat([Buffer.from(`${folder}/data/`), name]));
    for (const name of ['sub\n\\dir', ' sub']) fs.mkdirSync(join(folder, 'data', name), { recursive: true });
    for (const path of paths) fs.writeFileSync(path, path);

    const accepted = await shell(`cd data && ${NPM_START} . > ../sums 2> ../log && ${CHECK} ../sums < /dev/null`);
    expect(accepted).toMatchObject({ code: 0, stderr: '' });
    expect(accepted.stdout.match(/: OK$/gm)).toHaveLength(names.length);

    for (const path of paths) fs.appendFileSync(path, 'changed');
    const { stderr } = await shell(`cd data && ${CHECK} ../sums < /dev/null`);
    expect(stderr).toBe(`sha256sum: WARNING: ${names.length} computed checksums did NOT match\n`);
  });

  it.each(['data', 'data/', '../here/data', 'link', 'link/../data', '-', '"$PWD/data"'])(
    'finds the files of `npm start -- %s` from within that folder',
    async (argument) => {
      for (const name of ['here/data/file', 'here/-/file', 'there/data/file']) write(name, name);
      fs.symlinkSync('../there/data', join(folder, 'here/link'));
      const check = `env --chdir=${argument} ${CHECK} < sums`;
      const { code, stdout } = await shell(`cd here && ${NPM_START} -- ${argument} > sums && ${check}`);
      expect({ code, stdout }).toEqual({ code: 0, stdout: 'file: OK\n' });
    },
  );

  it('finds the files of the repository, when no folder is given', async () => {
    // Other tests write in the checkout, so only one line is checked.
    const { stdout } = await shell(`cd "$REPO" && npm start | grep ' LICENSE$' | ${CHECK}`);
    expect(stdout).toBe('LICENSE: OK\n');
  });

  it('accepts output that was written into the hashed folder', async () => {
    write('file', 'text');
    const { code, stdout } = await shell(`${NPM_START} . > sums 2> log && ${CHECK} sums`);
    expect({ code, stdout }).toEqual({ code: 0, stdout: 'file: OK\n' });
    expect(fs.readFileSync(join(folder, 'log'), 'utf8')).toContain('Skipped sums: the output of this program.');
  });

  it("accepts two runs that append to one file, where only npm's banners become comments", async () => {
    write('a/file');
    write('sums', '# > mine\n');
    const { code, stdout } = await shell(
      `${NPM_START} a >> sums && ${NPM_START} a >> sums && cd a && ${CHECK} ../sums`,
    );
    expect({ code, stdout }).toEqual({ code: 0, stdout: 'file: OK\nfile: OK\n' });
    expect(fs.readFileSync(join(folder, 'sums'), 'utf8')).toMatch(/^# > mine\n(#> .*\n\w{64} {2}file\n){2}$/);
  });

  it('accepts a pipe, which needs --silent to be strict, as a hint says', async () => {
    write('file');
    const hint = 'run `npm start --silent`';
    const noisy = await shell(`${NPM_START} . | sha256sum -c`);
    expect(noisy).toEqual({ code: 0, stdout: 'file: OK\n', stderr: expect.stringContaining(hint) });
    const silent = await shell(`${NPM_START} --silent . | ${CHECK}`);
    expect(silent).toEqual({ code: 0, stdout: 'file: OK\n', stderr: expect.not.stringContaining(hint) });
  });
});

describe('failures', () => {
  it.each([
    ['missing', 'no such file or directory'],
    ['file', 'not a directory'],
    ['loop', 'too many symbolic links encountered'],
  ])('refuses "%s" as its folder', async (name, cause) => {
    write('file');
    fs.symlinkSync('loop', join(folder, 'loop'));
    const stderr = `Cannot read the folder ${folder}/${name}: ${cause}.\n`;
    expect(await hash(join(folder, name)).ended).toEqual({ code: 2, stdout: '', stderr });
  });

  it('refuses two folders', async () => {
    expect(await hash(folder, folder).ended).toEqual({ code: 2, stdout: '', stderr: 'Usage: npm start [folder]\n' });
  });

  it('names what it cannot read, and hashes the rest', async () => {
    // Root can read anything, so the program gives that up. It is bundled, as another user may not reach the checkout.
    const outfile = join(folder, 'main.mjs');
    const banner = { js: 'if (process.getuid() === 0) process.setuid(65534);' };
    const target = { platform: 'node', format: 'esm', target: 'node20' } as const;
    await build({ entryPoints: [join(root, MAIN)], bundle: true, outfile, banner, ...target });
    fs.chmodSync(write('data/open', 'text'), 0o644);
    fs.chmodSync(write('data/secret'), 0);
    fs.mkdirSync(join(folder, 'data/locked'), 0);
    for (const path of [folder, join(folder, 'data')]) fs.chmodSync(path, 0o755);

    const { code, stdout, stderr } = await start(process.execPath, [outfile, 'data'], { cwd: folder }).ended;
    fs.chmodSync(join(folder, 'data/locked'), 0o700);
    expect({ code, stdout }).toEqual({ code: 1, stdout: `${lineFor('open', 'text')}\n` });
    expect(stderr).toContain('Cannot read secret: permission denied.');
    expect(stderr).toContain('Cannot read locked: permission denied.');
    expect(stderr).toContain('0 skipped, 2 unreadable.');
  });

  it('halts when nobody reads its output', async () => {
    write('a');
    writeZeros('endless', 2 ** 39);
    const { child, ended } = hash(folder);
    child.stdout.destroy();
    expect(await ended).toMatchObject({ code: 1, stderr: expect.stringContaining('Cannot write: broken pipe.') });
  });
});

describe('Ctrl-C', () => {
  it('finishes the accepted files on the first, and takes no more', async () => {
    const zeros = Buffer.alloc(2 ** 23);
    for (let i = 0; i < 1000; i++) writeZeros(`f${i}`, zeros.length);
    const { child, ended } = hash(folder);
    child.stdout.once('data', () => child.kill('SIGINT'));
    const { code, stdout, stderr } = await ended;
    const hashes = linesOf(stdout).map((line) => line.replace(/f\d+$/, ''));
    expect(new Set(hashes)).toEqual(new Set([lineFor('', zeros)]));
    expect(hashes.length).toBeLessThan(1000);
    expect(stderr).toContain(`Audit: ${hashes.length} assigned, none unfinished.`);
    expect(code).toBe(130);
  });

  it('halts in the middle of a file on the second', async () => {
    write('a');
    writeZeros('endless', 2 ** 39);
    const { child, output, ended } = hash(folder);
    await vi.waitUntil(() => output.stdout, patiently);
    child.kill('SIGINT');
    await vi.waitUntil(() => output.stderr.includes('Press Ctrl-C again'), patiently);
    await new Promise((resolve) => setTimeout(resolve, 400)); // Any sooner, and it would count as the same key press.
    child.kill('SIGINT');
    const { code, stdout, stderr } = await ended;
    expect({ code, stdout }).toEqual({ code: 130, stdout: `${lineFor('a', '')}\n` });
    expect(stderr).toMatch(/Halted\.\n.*0 unreadable\.\nAudit: 2 assigned, unfinished: worker-2 \(1\)\.\n$/);
  });

  it('counts a signal that a wrapper repeats as one', () => {
    const on = vi.spyOn(process, 'on').mockReturnValue(process);
    const now = vi.spyOn(performance, 'now');
    onTestFinished(() => void vi.restoreAllMocks());
    const steps: string[] = [];
    onInterrupts(
      () => steps.push(`first at ${performance.now()}`),
      () => steps.push(`second at ${performance.now()}`),
    );
    for (const time of [0, 20, 1000, 1020]) {
      now.mockReturnValue(time);
      on.mock.calls[0][1]();
    }
    expect(steps).toEqual(['first at 0', 'second at 1000']);
  });
});
