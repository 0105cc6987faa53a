// Keeps README.md and docs/*.md true.
//
// - Each ```js or ```ts block is a whole program. It runs in a process of its own, with --expose-gc, against the built
//   package, and must exit with 0 and leave stderr empty. It may import what the repository has installed.
// - A ```text block right after it is its exact output.
// - The ts blocks are type-checked, strictly.
// - Code that needs a broker or a browser belongs in a file that another test runs. Quote it by putting
//
//       <!-- excerpt: examples/some-file.ts -->
//
//   just before the block, with the path from the repository's root. Such a block is not run here. It must be
//   consecutive whole lines of that file, verbatim but for their common indentation.
// - Relative links must lead to a file, and to a heading if they name one.
//
// For one page only: npx vitest run test/project/docs.test.ts -t docs/async.md
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { transform } from 'esbuild';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { root, start, typeCheck } from '../programs.js';

const FENCE = /^( *)(`{3,})(\w*).*\n([^]*?)^\1\2$/gm;
const LANGUAGES = { js: 'js', ts: 'ts', json: 'json' };

const read = (path) => fs.readFileSync(resolve(root, path), 'utf8');
const proseOf = (page) => read(page).replace(FENCE, '');

function dedent(text: string) {
  const indent = Math.min(...(text.match(/^ *(?=\S)/gm) ?? []).map((spaces) => spaces.length));
  return text.replace(/^ +/gm, (spaces) => spaces.slice(indent));
}

function blocksOf(page: string) {
  const text = read(page);
  const fences = [...text.matchAll(FENCE)];
  return fences.flatMap((fence, index) => {
    const language = LANGUAGES[fence[3]];
    if (!language) return [];
    const unindent = (block) => block[4].replace(new RegExp(`^${block[1]}`, 'gm'), '');
    const before = text.slice(0, fence.index);
    const next = fences[index + 1];
    const hasOutput = next?.[3] === 'text' && text.slice(fence.index + fence[0].length, next.index).trim() === '';
    const line = before.split('\n').length;
    return {
      line,
      language,
      name: `${page.replace(/\W/g, '-')}-line-${line}`,
      code: unindent(fence),
      output: hasOutput ? unindent(next) : undefined,
      excerptOf: /<!-- excerpt: (\S+) -->\s*$/.exec(before)?.[1],
    };
  });
}

function isExcerpt(code: string, file: string) {
  const lines = read(file).split('\n');
  const length = code.trimEnd().split('\n').length;
  return lines.some((_, at) => dedent(lines.slice(at, at + length).join('\n')) === dedent(code.trimEnd()));
}

function linksOf(page: string) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)/gm)]
    .map(([, inline, reference]) => inline ?? reference)
    .filter((link) => !/^[a-z]+:/.test(link));
}

function leadsSomewhere(link: string, page: string) {
  const [path, anchor] = link.split('#');
  const target = path ? resolve(root, dirname(page), decodeURIComponent(path)) : resolve(root, page);
  if (!fs.existsSync(target)) return false;
  if (!anchor || !target.endsWith('.md')) return true;
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
  return [...proseOf(target).matchAll(/^#+ (.*)/gm)].some(([, heading]) => slug(heading) === anchor);
}

const manual = fs.readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
const pages = ['README.md', ...manual.map((name) => `docs/${name}`)];

// A user's project: its own node_modules has the package, and the one above it has all that the repository installed.
let project: string;
beforeAll(() => {
  const scratch = fs.mkdtempSync(join(tmpdir(), 'docs-test-'));
  project = join(scratch, 'project');
  fs.mkdirSync(join(project, 'node_modules'), { recursive: true });
  fs.symlinkSync(root, join(project, 'node_modules/broadcast-center'), 'junction');
  fs.symlinkSync(join(root, 'node_modules'), join(scratch, 'node_modules'), 'junction');
});
afterAll(() => fs.rmSync(dirname(project), { recursive: true }));

describe.concurrent.for(pages)('%s', (page) => {
  for (const { line, language, name, code, output, excerptOf } of blocksOf(page)) {
    if (excerptOf) {
      it(`line ${line} is a part of ${excerptOf}`, ({ expect }) => expect(isExcerpt(code, excerptOf)).toBe(true));
      continue;
    }
    it(`line ${line} runs`, async ({ expect }) => {
      // Compiled here, since a loader in each process would cost more than the programs do.
      const program = language === 'ts' ? (await transform(code, { loader: 'ts', target: 'node20' })).code : code;
      fs.writeFileSync(join(project, `${name}.mjs`), program);
      const { ended } = start(process.execPath, ['--expose-gc', `${name}.mjs`], { cwd: project, timeout: 25_000 });
      expect(await ended).toEqual({ code: 0, stdout: output ?? expect.any(String), stderr: '' });
    });
  }

  it('has no broken link', ({ expect }) => {
    expect(linksOf(page).filter((link) => !leadsSomewhere(link, page))).toEqual([]);
  });
});

it('the reference names every export and error code', async ({ expect }) => {
  const entries = Object.values(JSON.parse(read('package.json')).exports).flatMap(
    (entry) => entry.require?.types ?? [],
  );
  const names = entries.flatMap((file) =>
    [...read(file).matchAll(/^export (?:type )?\{(.*)\}/gm)].flatMap(([, list]) => list.match(/\w+(?=,| *$)/g)),
  );
  const codes = read('lib/core/base/errors.ts').match(/ERR_\w+/g);
  expect(names).toEqual(expect.arrayContaining(['BroadcastCenter', 'Receipt', 'kafkaTransport']));
  expect([...names, ...codes].filter((name) => !read('docs/reference.md').includes(`\`${name}\``))).toEqual([]);
});

it('the README lists every page', ({ expect }) => {
  expect(pages.slice(1).filter((page) => !linksOf('README.md').includes(page))).toEqual([]);
});

it('the ts blocks type-check', { timeout: 120_000 }, async ({ expect }) => {
  const blocks = pages.flatMap(blocksOf).filter(({ language, excerptOf }) => language === 'ts' && !excerptOf);
  for (const { name, code } of blocks) fs.writeFileSync(join(project, `${name}.mts`), code);
  const config = {
    extends: join(root, 'examples/tsconfig.json'),
    compilerOptions: { rootDir: '.' },
    include: ['*.mts'],
  };
  fs.writeFileSync(join(project, 'tsconfig.json'), JSON.stringify(config));
  expect(await typeCheck(project)).toEqual({ code: 0, stdout: '', stderr: '' });
});
